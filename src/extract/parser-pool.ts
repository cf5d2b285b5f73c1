import { availableParallelism } from "node:os";
import { FtiError } from "../model/errors.ts";
import { Semaphore } from "../util/semaphore.ts";
import { siblingModule } from "../util/sibling-module.ts";
import { type SupervisedChild, Supervisor } from "../util/supervised-child.ts";
import { type Extraction, unread, withSlices } from "./extraction.ts";
import { outOfMemory } from "./failure.ts";
import type { ExtractorOptions } from "./options.ts";
import type { FromParser, ParserJob, ToParser } from "./parser-protocol.ts";

/** At least two, so that one slow file does not hold up the rest. */
const MOST_PROCESSES = Math.max(2, Math.min(4, Math.floor(availableParallelism() / 2)));
/** How V8 ends a process when one allocation is too large for it. */
const ABORTS = new Set<string | undefined>(["SIGABRT", "SIGTRAP", "SIGILL"]);

type Parser = SupervisedChild<ToParser, FromParser>;
type Source = Pick<ParserJob, "contentType" | "isTikaReply" | "reportsUnreadFiles">;

/** Starts parser processes as files come, and ends those that are idle. Each reads one file at a time. */
export class ParserPool {
  readonly #options: ExtractorOptions;
  readonly #closing: AbortSignal;
  readonly #semaphore = new Semaphore(MOST_PROCESSES);
  readonly #supervisor: Supervisor<ToParser, FromParser>;
  #idle: Parser[] = [];

  constructor(options: ExtractorOptions, closing: AbortSignal) {
    this.#options = options;
    this.#closing = closing;
    this.#supervisor = new Supervisor({
      module: siblingModule(import.meta.url, "parser-child"),
      args: [`${process.pid}`, `${options.memoryMB}`],
      nodeFlags: ["--no-warnings"],
      // glibc would otherwise keep large freed buffers.
      env: { TZ: "UTC", MALLOC_ARENA_MAX: "1", MALLOC_MMAP_THRESHOLD_: "131072" },
      longestSilenceMs: 120_000,
    });
  }

  /** Throws `busy` if no process can be started. */
  read(slices: Uint8Array[], source: Source): Promise<Extraction> {
    return this.#semaphore.run(async () => {
      this.#idle = this.#idle.filter((parser) => !parser.isEnded);
      // The one used last, so that a spare process gets the time to end.
      const used = this.#idle.pop();
      const first = await this.#readIn(used, slices, source);
      // A process may have been killed from outside, or still hold the memory of earlier files.
      if (first && !(used && first.failure?.limit?.name === "memoryMB")) return first;
      const second = await this.#readIn(undefined, slices, source);
      return second ?? unread({ error: "attachment_corrupt", reason: "stopped its reader twice" });
    });
  }

  close(): Promise<void> {
    return this.#supervisor.killAll();
  }

  /** Undefined if the process died for a reason that need not be the file's fault. */
  async #readIn(used: Parser | undefined, slices: Uint8Array[], source: Source): Promise<Extraction | undefined> {
    this.#closing.throwIfAborted();
    const { maxBytes, maxTextLength, timeoutMs, memoryMB, idleMs } = this.#options;
    const parser = used ?? this.#supervisor.start();
    const received: Uint8Array[] = [];
    const outcome = await parser.perform([...slices, { ...source, maxBytes, maxTextLength, timeoutMs }], (message) =>
      message instanceof Uint8Array ? void received.push(message) : message,
    );
    this.#closing.throwIfAborted();
    if (outcome.exit) {
      const { wasReady, signal, errorOutput } = outcome.exit;
      if (!wasReady)
        throw new FtiError("busy", `The process that reads attachments did not start. ${errorOutput}`.trim());
      return ABORTS.has(signal) ? unread(outOfMemory(memoryMB)) : undefined;
    }
    if (outcome.result.isSpent) parser.kill();
    else parser.killIfIdle(idleMs);
    this.#idle.push(parser);
    return withSlices(outcome.result.head, received);
  }
}
