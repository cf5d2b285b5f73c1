import { availableParallelism } from "node:os";
import { Semaphore } from "../util/semaphore.ts";
import { unread } from "./extraction.ts";
import type { ExtractorOptions } from "./extractor.ts";
import type { Extracted } from "./long-text.ts";
import { type ParserJob, ParserProcess } from "./parser-process.ts";

/** At least two, so that one slow file does not hold up the rest. */
const MOST_PROCESSES = Math.max(2, Math.min(4, Math.floor(availableParallelism() / 2)));

type Source = Pick<ParserJob, "contentType" | "isTikaReply">;

/** Starts parser processes as files come, and ends those that are idle. */
export class ParserPool {
  readonly #options: ExtractorOptions;
  readonly #closing: AbortSignal;
  readonly #semaphore = new Semaphore(MOST_PROCESSES);
  readonly #running = new Set<ParserProcess>();
  readonly #idle: { parser: ParserProcess; timer: NodeJS.Timeout }[] = [];

  constructor(options: ExtractorOptions, closing: AbortSignal) {
    this.#options = options;
    this.#closing = closing;
  }

  read(slices: Uint8Array[], source: Source): Promise<Extracted> {
    return this.#semaphore.run(async () => {
      const rested = this.#takeIdle();
      const first = await this.#readIn(rested, slices, source);
      // A process may have been killed from outside, or still hold the memory of earlier files.
      if (first && !(rested && !rested.alive && first.failure?.error === "attachment_too_large")) return first;
      const second = await this.#readIn(undefined, slices, source);
      return second ?? unread("attachment_corrupt", "stopped its reader twice");
    });
  }

  async close(): Promise<void> {
    for (const { timer } of this.#idle.splice(0)) clearTimeout(timer);
    for (const parser of this.#running) parser.kill();
    await Promise.all([...this.#running].map((parser) => parser.ended));
  }

  async #readIn(
    rested: ParserProcess | undefined,
    slices: Uint8Array[],
    source: Source,
  ): Promise<Extracted | undefined> {
    this.#closing.throwIfAborted();
    const { maxBytes, maxTextLength, timeoutMs, idleMs } = this.#options;
    const parser = rested ?? this.#start();
    const extraction = await parser
      .read({ ...source, maxBytes, maxTextLength }, slices, timeoutMs)
      .finally(() => this.#closing.throwIfAborted());
    if (parser.alive) this.#idle.push({ parser, timer: setTimeout(() => parser.kill(), idleMs) });
    return extraction;
  }

  #start(): ParserProcess {
    const parser = new ParserProcess(this.#options.memoryMB);
    this.#running.add(parser);
    void parser.ended.then(() => this.#running.delete(parser));
    return parser;
  }

  /** The one used last, so that a spare process gets the time to end. */
  #takeIdle(): ParserProcess | undefined {
    for (let entry = this.#idle.pop(); entry; entry = this.#idle.pop()) {
      clearTimeout(entry.timer);
      if (entry.parser.alive) return entry.parser;
    }
    return undefined;
  }
}
