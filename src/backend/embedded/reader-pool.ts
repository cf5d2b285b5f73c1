import { FtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import { LONGEST_TIMER_MS } from "../../util/units.ts";
import type { EmbeddedSettings } from "./options.ts";
import type { ReaderApi, ReadJob } from "./reader-thread.ts";
import type { ReadKind, ReadResult } from "./reads.ts";
import { SegmentThread } from "./segment-thread.ts";

const LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 1024 };
/** About 30 ms: what a read may take on the last free thread before it has to queue with the slow ones. */
const QUICK_WORK = 3_000_000;
/** A thread that overruns a deadline by this much is stuck, and is replaced. */
const OVERRUN_MS = 2000;

interface Reader {
  thread: SegmentThread<ReaderApi>;
  cancelFlag: Int32Array;
  /** What it is doing. */
  ticket?: Ticket;
  isUnlimited: boolean;
}

interface Ticket {
  job: ReadJob;
  isSlow: boolean;
  /** Why the caller no longer wants the result. */
  dropped?: FtiError;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * The threads that search, one read at a time each. All but one may run without a limit. The last only tries a read, and
 * hands it back if it proves slow, so that slow searches never take every thread.
 */
export class ReaderPool {
  readonly #readers: Reader[];
  readonly #queue = new Set<Ticket>();
  readonly #mostQueued: number;
  readonly #log: Log;

  constructor(root: string, settings: EmbeddedSettings, log: Log) {
    const module = siblingModule(import.meta.url, "reader-thread");
    const data = { root, cacheBytes: settings.cacheBytes, writeBufferBytes: 0 };
    this.#mostQueued = settings.queuedSearches;
    this.#log = log;
    this.#readers = Array.from({ length: settings.readerThreads }, () => ({
      thread: new SegmentThread<ReaderApi>({ module, data, limits: LIMITS, idleMs: () => settings.threadIdleMs, log }),
      cancelFlag: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)),
      isUnlimited: false,
    }));
  }

  /** Settles only when no thread is using the job's files any longer. */
  async run<Kind extends ReadKind>(job: ReadJob<Kind>, signal?: AbortSignal): Promise<ReadResult<Kind>> {
    if (signal?.aborted) throw cancelled();
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    const ticket: Ticket = { job, isSlow: false, resolve, reject };
    this.#admit(ticket);
    const onAbort = (): void => this.#drop(ticket, cancelled());
    const onDeadline = (): void => {
      this.#drop(ticket, new FtiError("timeout", "The search ran out of time"));
      timer = setTimeout(() => this.#replaceStuck(ticket), OVERRUN_MS);
    };
    let timer = setTimeout(onDeadline, Math.min(Math.max(0, job.read.deadline - Date.now()), LONGEST_TIMER_MS));
    signal?.addEventListener("abort", onAbort);
    try {
      return (await promise) as ReadResult<Kind>;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
    }
  }

  closeSegment(path: string): void {
    for (const { thread } of this.#readers) thread.closeSegment(path);
  }

  async close(): Promise<void> {
    await Promise.all(this.#readers.map(({ thread }) => thread.end()));
  }

  #admit(ticket: Ticket): void {
    this.#queue.add(ticket);
    this.#dispatch();
    if (this.#queue.size > this.#mostQueued && this.#queue.delete(ticket)) throw this.#busy();
  }

  #busy(): FtiError {
    return new FtiError("busy", `${this.#mostQueued} searches are waiting already`, { retryAfterSeconds: 1 });
  }

  #readerOf(ticket: Ticket): Reader | undefined {
    return this.#readers.find((reader) => reader.ticket === ticket);
  }

  #replaceStuck(ticket: Ticket): void {
    this.#log.warn({}, "A search did not stop at its deadline, so its thread is replaced");
    void this.#readerOf(ticket)?.thread.end();
  }

  #drop(ticket: Ticket, reason: FtiError): void {
    ticket.dropped ??= reason;
    const reader = this.#readerOf(ticket);
    if (reader) Atomics.store(reader.cancelFlag, 0, 1);
    else if (this.#queue.delete(ticket)) ticket.reject(reason);
  }

  #dispatch(): void {
    for (const ticket of this.#queue) {
      const free = this.#readers.filter((reader) => !reader.ticket);
      if (free.length === 0) return;
      const unlimited = this.#readers.filter((reader) => reader.ticket && reader.isUnlimited).length;
      const isUnlimited = unlimited < Math.max(1, this.#readers.length - 1);
      if (ticket.isSlow && !isUnlimited) continue;
      this.#queue.delete(ticket);
      void this.#execute(free.find(({ thread }) => thread.isRunning) ?? free[0], ticket, isUnlimited);
    }
  }

  async #execute(reader: Reader, ticket: Ticket, isUnlimited: boolean): Promise<void> {
    reader.ticket = ticket;
    reader.isUnlimited = isUnlimited;
    Atomics.store(reader.cancelFlag, 0, 0);
    const limits = { cancelFlag: reader.cancelFlag, workLimit: isUnlimited ? undefined : QUICK_WORK };
    const paths = ticket.job.indexes.flat().map(({ path }) => path);
    try {
      const result = await reader.thread.callOn("read", { ...ticket.job, limits }, paths);
      if (result) ticket.resolve(result);
      else this.#requeue(ticket);
    } catch (thrown) {
      ticket.reject(ticket.dropped ?? thrown);
    }
    reader.ticket = undefined;
    this.#dispatch();
  }

  #requeue(ticket: Ticket): void {
    if (ticket.dropped) throw ticket.dropped;
    if (this.#queue.size >= this.#mostQueued) throw this.#busy();
    ticket.isSlow = true;
    this.#queue.add(ticket);
  }
}

function cancelled(): FtiError {
  return new FtiError("cancelled", "The caller has gone");
}
