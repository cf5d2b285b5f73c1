// The parser process: it answers each job with what it extracted, and ends when its parent disconnects.
import { Worker } from "node:worker_threads";
import { siblingModule } from "../util/sibling-module.ts";
import { unread } from "./extraction.ts";
import { type Extracted, packText, takeSlices } from "./long-text.ts";
import type { ParserJob, ParserReply } from "./parser-process.ts";
import { readFile } from "./read-file.ts";
import { fromTikaReply } from "./tika-reply.ts";

const [parent, memoryMB] = process.argv.slice(2).map(Number);
const watchdog = new Worker(siblingModule(import.meta.url, "parser-watchdog"), { workerData: { parent, memoryMB } });
const received: Uint8Array[] = [];

function send(reply: ParserReply): void {
  process.send?.(reply);
}

async function extract(job: ParserJob, bytes: Buffer): Promise<Extracted> {
  const extraction = job.isTikaReply
    ? (fromTikaReply(bytes.toString(), job.maxTextLength) ?? unread("tika_unavailable", "got no text from Tika"))
    : await readFile({ ...job, bytes });
  return { ...extraction, text: packText(extraction.text) };
}

async function onMessage(message: Uint8Array | ParserJob): Promise<void> {
  if (message instanceof Uint8Array) return void received.push(message);
  const { rest, slices } = takeSlices(await extract(message, Buffer.concat(received.splice(0))));
  for (const slice of slices) send(slice);
  send(rest);
}

// A terminal or a service manager signals the whole group; the parent decides when this process ends.
process.on("SIGINT", () => {});
process.on("SIGTERM", () => {});
process.on("disconnect", () => process.exit());
// PDF.js leaves some of a damaged file's errors unhandled, as well as reporting them.
process.on("unhandledRejection", () => {});
process.on("message", (message: Uint8Array | ParserJob) => {
  // Without an answer, the parent would wait out the time limit.
  onMessage(message).catch(() => process.exit(1));
});
watchdog.once("online", () => send("ready"));
