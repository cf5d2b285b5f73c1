import { type ChildProcess, fork } from "node:child_process";
import { getPriority, setPriority } from "node:os";
import { FtiError } from "../model/errors.ts";
import { siblingModule } from "../util/sibling-module.ts";
import { type Extraction, tooSlow, unread } from "./extraction.ts";
import { remedy } from "./limits.ts";
import { type Extracted, withSlices } from "./long-text.ts";
import type { ReadRequest } from "./read-file.ts";

const START_TIMEOUT_MS = 60_000;
/** Parsers give way to searches, but only once started: on a busy machine, searches would wait long for that. */
const NICENESS = 5;
/** What Node may need in order to start. The rest of the server's environment may hold passwords. */
const INHERITED = ["PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "NODE_ICU_DATA"];

/** A job follows the slices of its bytes. They go one by one, since a message is copied in one step. */
export interface ParserJob extends Omit<ReadRequest, "bytes"> {
  /** The bytes are what Tika made of a file. */
  isTikaReply?: boolean;
}

/** The slices of a long text come before the rest. */
export type ParserReply = "ready" | Uint8Array | Extracted;

/** One child process, which reads one file at a time. */
export class ParserProcess {
  /** Resolves once the process has gone. */
  readonly ended: Promise<void>;
  readonly #child: ChildProcess;
  readonly #memoryMB: number;
  readonly #slices: Uint8Array[] = [];
  #ready = false;
  #alive = true;
  #errorOutput = "";
  #onReply: ((reply: Extracted | "ready" | "ended") => void) | undefined;

  constructor(memoryMB: number) {
    this.#memoryMB = memoryMB;
    const child = (this.#child = fork(
      siblingModule(import.meta.url, "parser-child"),
      [`${process.pid}`, `${memoryMB}`],
      {
        execArgv: [`--max-old-space-size=${memoryMB}`, "--max-semi-space-size=8", "--no-warnings"],
        env: { ...Object.fromEntries(INHERITED.map((name) => [name, process.env[name]])), TZ: "UTC" },
        serialization: "advanced",
        stdio: ["ignore", "ignore", "pipe", "ipc"],
      },
    ));
    child.stderr?.on("data", (chunk) => (this.#errorOutput = (this.#errorOutput + chunk).slice(-16_000)));
    child.on("message", (reply: ParserReply) => {
      if (reply instanceof Uint8Array) this.#slices.push(reply);
      else this.#onReply?.(reply);
    });
    child.on("error", (error) => (this.#errorOutput += error.message));
    this.ended = new Promise((resolve) => {
      child.once("close", () => {
        this.#alive = false;
        this.#onReply?.("ended");
        resolve();
      });
    });
  }

  get alive(): boolean {
    return this.#alive;
  }

  /** Undefined if the process died for a reason that need not be the file's fault. Throws `busy` if it cannot start. */
  async read(job: ParserJob, slices: Uint8Array[], timeoutMs: number): Promise<Extracted | undefined> {
    this.#ready ||= (await this.#nextReply(START_TIMEOUT_MS)) === "ready";
    if (!this.#ready) {
      throw new FtiError("busy", `The process that reads attachments did not start. ${this.#errorOutput}`.trim());
    }
    lowerPriority(this.#child.pid!);
    this.#errorOutput = "";
    void this.#send([...slices, job]);
    const reply = await this.#nextReply(timeoutMs);
    if (typeof reply === "object") return withSlices(reply, this.#slices.splice(0));
    if (reply === "late") return tooSlow(timeoutMs);
    return this.#ranOutOfMemory() ? this.#tooLarge() : undefined;
  }

  kill(): void {
    this.#alive = false;
    this.#child.kill("SIGKILL");
  }

  /** A failed send shows as the end of the process. */
  async #send(messages: (Uint8Array | ParserJob)[]): Promise<void> {
    for (const message of messages) {
      const error = await new Promise((resolve) => this.#child.send(message, resolve));
      if (error) return;
    }
  }

  #ranOutOfMemory(): boolean {
    return /out of memory|invalid (?:table|array) (?:size|length)|invalid size/i.test(this.#errorOutput);
  }

  #tooLarge(): Extraction {
    return unread("attachment_too_large", `needs too much memory to read; ${remedy("memoryMB", this.#memoryMB)}`);
  }

  #nextReply(timeoutMs: number): Promise<Extracted | "ready" | "ended" | "late"> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => {
        this.kill();
        resolve("late");
      }, timeoutMs);
      this.#onReply = (reply) => {
        clearTimeout(timer);
        this.#onReply = undefined;
        resolve(reply);
      };
    });
  }
}

function lowerPriority(pid: number): void {
  try {
    setPriority(pid, Math.min(19, getPriority() + NICENESS));
  } catch {
    // Some containers forbid it, and parsing works without.
  }
}
