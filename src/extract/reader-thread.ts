// The thread of a parser process that runs the readers. A reader may never yield, so the main thread only watches.
import { getPriority, setPriority } from "node:os";
import { parentPort } from "node:worker_threads";
import type { FromReaderThread, ToReaderThread } from "./parser-protocol.ts";
import { readFile } from "./read-file.ts";
import { readTikaReply } from "./tika-reply.ts";

/** Readers give way to searches, but only once started: on a busy machine, searches would wait long for that. */
const NICENESS = 5;

const port = parentPort!;
const post = (message: FromReaderThread): void => port.postMessage(message);

// PDF.js leaves some of a damaged file's errors unhandled, as well as reporting them.
process.on("unhandledRejection", () => {});
port.on("message", async (job: ToReaderThread) => {
  const failure = job.isTikaReply ? readTikaReply(job.bytes, job.maxTextLength, post) : await readFile(job, post);
  post({ done: true, failure });
});
try {
  // On Linux this changes the calling thread alone, so it cannot be done from outside.
  setPriority(Math.min(19, getPriority() + NICENESS));
} catch {
  // Some containers forbid it, and reading works without.
}
post("ready");
