/**
 * One server at a time may use a folder. Node has no `flock`, so each server puts an empty file there, whose name says
 * which process it is, and then looks for a living rival. An empty file needs no room on a full disk.
 */
import { hash, randomUUID } from "node:crypto";
import {
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { utimes } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FtiError } from "../../model/errors.ts";
import { systemReason } from "../../util/system-error.ts";
import { codeOf } from "./disk-store.ts";

/** `lock.<host>.<pid>.<start time>.<random>` */
const LOCK_FILE = /^lock\.([0-9a-f]+)\.(\d+)\.(\d*)\.[0-9a-f-]+$/;
const HEARTBEAT_MS = 1000;
/** A holder that cannot be looked up counts as dead once it has missed this many heartbeats. */
const MISSED_BEATS = 5;
/** A lock untouched for this long is not even watched. It leaves room for two machines' clocks to differ. */
const LONG_DEAD_MS = 60_000;

export interface Lock {
  release(): void;
}

function orEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return "";
  }
}

/** Equal for two processes only if they share this very folder and mean the same process by a pid. */
function hostIdOf(folder: string): string {
  const boot = orEmpty(() => readFileSync("/proc/sys/kernel/random/boot_id", "latin1"));
  const namespace = orEmpty(() => readlinkSync("/proc/self/ns/pid"));
  return hash("sha256", [hostname(), boot, namespace, statSync(folder).ino].join()).slice(0, 16);
}

/** Tells a process from a later one with its pid. Empty where the system does not say; "dead" for a zombie. */
function startTimeOf(pid: number): string {
  const stat = orEmpty(() => readFileSync(`/proc/${pid}/stat`, "latin1"));
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  return fields[0] === "Z" ? "dead" : (fields[19] ?? "");
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (thrown) {
    return codeOf(thrown) === "EPERM";
  }
}

async function hasHeartbeat(path: string, heartbeatMs: number): Promise<boolean> {
  const touchedAt = (): number | undefined => statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  const first = touchedAt();
  if (first === undefined || Date.now() - first > LONG_DEAD_MS) return false;
  for (let looks = 0; looks < MISSED_BEATS * 4; looks++) {
    await sleep(heartbeatMs / 4);
    const latest = touchedAt();
    if (latest !== first) return latest !== undefined;
  }
  return false;
}

/** Puts our file in place, clears away those of the dead, and throws if another's holder lives. */
async function claim(folder: string, own: string, heartbeatMs: number): Promise<void> {
  writeFileSync(join(folder, own), "");
  const ownHostId = LOCK_FILE.exec(own)![1];
  for (const name of readdirSync(folder)) {
    const [, hostId, pid, started] = LOCK_FILE.exec(name) ?? [];
    if (!hostId || name === own) continue;
    const isSameHost = hostId === ownHostId;
    const startedNow = isSameHost ? startTimeOf(Number(pid)) : "";
    let isAlive: boolean;
    if (isSameHost && !isRunning(Number(pid))) isAlive = false;
    else if (started && startedNow) isAlive = started === startedNow;
    else isAlive = await hasHeartbeat(join(folder, name), heartbeatMs);
    if (isAlive) {
      const holder = `process ${pid}${isSameHost ? "" : " of another container or machine"}`;
      throw new FtiError("storage_failed", `${folder} is in use by another couch-fti (${holder})`, {
        hint: "Stop that one, or give this one a dir of its own.",
      });
    }
    rmSync(join(folder, name), { force: true });
  }
}

function explain(folder: string, thrown: unknown): FtiError {
  if (thrown instanceof FtiError) return thrown;
  return new FtiError("storage_failed", `Cannot keep indexes in ${folder}: ${systemReason(thrown)}`, {
    hint: "Set dir to a folder that this user may write to.",
  });
}

/**
 * Makes `folder` and takes it, or throws one line that says why not. `onLost` is called if a rival took the folder
 * while this process stood still.
 */
export async function lockFolder(
  folder: string,
  onLost: (error: FtiError) => void,
  heartbeatMs = HEARTBEAT_MS,
): Promise<Lock> {
  let own = "";
  let isReleased = false;
  const release = (): void => {
    isReleased = true;
    clearInterval(timer);
    try {
      unlinkSync(join(folder, own));
    } catch {
      // It was never made, or the next server will find that its holder has gone.
    }
  };
  const beat = async (): Promise<void> => {
    try {
      const now = new Date();
      await utimes(join(folder, own), now, now);
    } catch (thrown) {
      if (codeOf(thrown) !== "ENOENT" || isReleased) return;
      await claim(folder, own, heartbeatMs).catch((refusal: unknown) => {
        if (!(refusal instanceof FtiError)) return;
        release();
        onLost(refusal);
      });
    }
  };
  const timer = setInterval(beat, heartbeatMs).unref();
  try {
    mkdirSync(folder, { recursive: true });
    own = `lock.${hostIdOf(folder)}.${process.pid}.${startTimeOf(process.pid)}.${randomUUID()}`;
    await claim(folder, own, heartbeatMs);
  } catch (thrown) {
    release();
    throw explain(folder, thrown);
  }
  return { release };
}
