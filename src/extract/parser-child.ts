// The main thread of a parser process. It gathers what the reader thread finds, so when that thread passes the limit on
// time or memory, the text so far is still the answer.
import { Worker } from "node:worker_threads";
import { siblingModule } from "../util/sibling-module.ts";
import type { Heartbeat } from "../util/supervised-child.ts";
import { MB } from "../util/units.ts";
import { takeSlices } from "./extraction.ts";
import { corrupt, type FileFailure, outOfMemory, tooSlow } from "./failure.ts";
import { Findings } from "./findings.ts";
import type { FromParser, FromReaderThread, ParserJob, ToParser, ToReaderThread } from "./parser-protocol.ts";

const CHECK_EVERY_MS = 50;
const CHECKS_PER_HEARTBEAT = 40;
/** Readers wait for nothing outside the process, so one that is idle for this many checks will never go on. */
const MOST_IDLE_CHECKS = 600;
/** After this much text the process is replaced, which frees its memory just when indexing the text needs some. */
const SPENT_AFTER_BYTES = 4 * MB;

// The first argument is the server's process id, for whoever reads the list of processes.
const memoryMB = Number(process.argv[3]);
const thread = new Worker(siblingModule(import.meta.url, "reader-thread"), {
  resourceLimits: { maxOldGenerationSizeMb: memoryMB, maxYoungGenerationSizeMb: 12 },
});
const received: Uint8Array[] = [];
let mostBytes = Infinity;
let current: { findings: Findings; watchdog: NodeJS.Timeout } | undefined;

function send(message: FromParser | Heartbeat): void {
  process.send?.(message);
}

function begin(job: ParserJob): void {
  const slices = received.splice(0);
  const bytes = Buffer.allocUnsafeSlow(slices.reduce((sum, slice) => sum + slice.length, 0));
  let at = 0;
  for (const slice of slices) bytes.set(slice, (at += slice.length) - slice.length);
  current = { findings: new Findings(), watchdog: startWatchdog(job.timeoutMs) };
  thread.postMessage({ ...job, bytes } satisfies ToReaderThread, [bytes.buffer]);
}

/** The process does one job at a time, so its CPU time is the file's, and a busy machine costs the file nothing. */
function startWatchdog(timeoutMs: number): NodeJS.Timeout {
  const began = process.cpuUsage();
  let checks = 0;
  let lastActive = { check: 0, ms: 0 };
  return setInterval(() => {
    if (++checks % CHECKS_PER_HEARTBEAT === 0) send("alive");
    const { user, system } = process.cpuUsage(began);
    const { active } = thread.performance.eventLoopUtilization();
    if (active > lastActive.ms + 1) lastActive = { check: checks, ms: active };
    // V8's limit on the heap does not cover buffers.
    if (process.memoryUsage.rss() > mostBytes) stop(outOfMemory(memoryMB));
    else if ((user + system) / 1000 > timeoutMs) stop(tooSlow(timeoutMs));
    else if (checks - lastActive.check > MOST_IDLE_CHECKS) stop(corrupt("its reader came to a standstill"));
  }, CHECK_EVERY_MS);
}

function stop(failure: FileFailure): void {
  void thread.terminate();
  finish(failure, true);
}

function finish(failure: FileFailure | undefined, wasStopped: boolean): void {
  if (!current) return;
  clearInterval(current.watchdog);
  const { head, slices } = takeSlices(current.findings.finish(failure));
  current = undefined;
  for (const slice of slices) send(slice);
  send({ head, isSpent: wasStopped || slices.reduce((sum, slice) => sum + slice.length, 0) > SPENT_AFTER_BYTES });
}

/** `process.exit` would wait for a reader that is inside native code. */
function die(): void {
  process.kill(process.pid, "SIGKILL");
}

thread.on("message", (message: FromReaderThread) => {
  if (message === "ready") {
    mostBytes = process.memoryUsage.rss() + memoryMB * MB;
    send("alive");
  } else if ("done" in message) finish(message.failure, false);
  else current?.findings.add(message);
});
thread.on("error", (error: NodeJS.ErrnoException) => {
  if (current && error.code === "ERR_WORKER_OUT_OF_MEMORY") return stop(outOfMemory(memoryMB));
  process.stderr.write(`${error.message}\n`, die);
});
// A terminal or a service manager signals the whole group; the parent decides when this process ends.
process.on("SIGINT", () => {});
process.on("SIGTERM", () => {});
process.on("disconnect", die);
process.on("message", (message: ToParser) => {
  if (message instanceof Uint8Array) received.push(message);
  else begin(message);
});
