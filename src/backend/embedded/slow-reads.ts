import { FtiError } from "../../model/errors.ts";
import { LONGEST_TIMER_MS } from "../../util/units.ts";
import type { SearchThreadClient, ReadJob } from "./search-thread-client.ts";
import type { ReadKind, ReadResult } from "./reads.ts";

/** About 30 ms: what a read may take on a thread that others are waiting for. */
export const THREAD_TRIAL_WORK = 3_000_000;

interface Ticket {
  job: ReadJob;
  /** It is known to need more than `THREAD_TRIAL_WORK`. */
  failedTrial: boolean;
  /** While a thread runs it: whether it may take as long as it needs. */
  isUnlimited?: boolean;
  /** Why the caller no longer wants the result. */
  dropped?: FtiError;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/**
 * The queue of reads that are too long for the main thread. A search thread runs one of them at a time. All threads but
 * one may do so without a limit; the last only gives a read a trial, so that slow searches never take every thread.
 */
export class SlowReads {
  readonly #threads: readonly SearchThreadClient[];
  readonly #running = new Map<SearchThreadClient, Ticket>();
  readonly #queue = new Set<Ticket>();
  readonly #mostQueued: number;

  constructor(threads: readonly SearchThreadClient[], mostQueued: number) {
    this.#threads = threads;
    this.#mostQueued = mostQueued;
  }

  occupies(thread: SearchThreadClient): boolean {
    return this.#running.has(thread);
  }

  /** Settles only when no thread is using the job's files any longer. */
  async run<Kind extends ReadKind>(
    job: ReadJob<Kind>,
    failedTrial: boolean,
    signal?: AbortSignal,
  ): Promise<ReadResult<Kind>> {
    if (signal?.aborted) throw cancelled();
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    const ticket: Ticket = { job, failedTrial, resolve, reject };
    this.#admit(ticket);
    const onAbort = (): void => this.#drop(ticket, cancelled());
    const onDeadline = (): void => this.#drop(ticket, new FtiError("timeout", "The search ran out of time"));
    const timer = setTimeout(onDeadline, Math.min(Math.max(0, job.read.deadline - Date.now()), LONGEST_TIMER_MS));
    signal?.addEventListener("abort", onAbort);
    try {
      return (await promise) as ReadResult<Kind>;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", onAbort);
    }
  }

  #admit(ticket: Ticket): void {
    this.#queue.add(ticket);
    this.#dispatch();
    if (this.#queue.size > this.#mostQueued && this.#queue.delete(ticket)) throw this.#busy();
  }

  #busy(): FtiError {
    return new FtiError("busy", `${this.#mostQueued} searches are waiting already`, { retryAfterSeconds: 1 });
  }

  #drop(ticket: Ticket, reason: FtiError): void {
    ticket.dropped ??= reason;
    if (this.#queue.delete(ticket)) ticket.reject(reason);
    for (const [thread, running] of this.#running) if (running === ticket) thread.cancel();
  }

  #dispatch(): void {
    for (const ticket of this.#queue) {
      const free = this.#threads.filter((thread) => !this.occupies(thread));
      if (free.length === 0) return;
      const unlimited = [...this.#running.values()].filter(({ isUnlimited }) => isUnlimited).length;
      ticket.isUnlimited = unlimited < Math.max(1, this.#threads.length - 1);
      if (ticket.failedTrial && !ticket.isUnlimited) continue;
      this.#queue.delete(ticket);
      void this.#execute(free.find((thread) => thread.isRunning) ?? free[0], ticket);
    }
  }

  async #execute(thread: SearchThreadClient, ticket: Ticket): Promise<void> {
    this.#running.set(thread, ticket);
    try {
      const workLimit = ticket.isUnlimited ? undefined : THREAD_TRIAL_WORK;
      const result = await thread.read(ticket.job, { workLimit, isCancellable: true });
      if (result) ticket.resolve(result);
      else this.#requeue(ticket);
    } catch (thrown) {
      ticket.reject(ticket.dropped ?? thrown);
    }
    this.#running.delete(thread);
    this.#dispatch();
  }

  #requeue(ticket: Ticket): void {
    if (ticket.dropped) throw ticket.dropped;
    if (this.#queue.size >= this.#mostQueued) throw this.#busy();
    ticket.failedTrial = true;
    this.#queue.add(ticket);
  }
}

function cancelled(): FtiError {
  return new FtiError("cancelled", "The caller has gone");
}
