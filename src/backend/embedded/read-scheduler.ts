import { Budget } from "../../engine/search/budget.ts";
import type { Log } from "../../model/log.ts";
import type { EmbeddedSettings } from "./options.ts";
import { SearchThreadClient, type ReadJob } from "./search-thread-client.ts";
import { type ReadKind, type ReadResult, tryRead } from "./reads.ts";
import type { ThreadData } from "./serve.ts";
import { SlowReads, THREAD_TRIAL_WORK } from "./slow-reads.ts";

/** About 6 ms: the longest that one read may hold the main thread up. */
const MAIN_THREAD_LIMITS = { workLimit: 600_000 };
const THREAD_LIMITS = { workLimit: THREAD_TRIAL_WORK };
/** A try that only ran out while filling the cache is repeated, after other requests have had their turn. */
const MOST_TRIES = 8;
/** The server counts as busy for this long after two reads were under way at once. */
const BUSY_MS = 50;
/** Enough that a thread does not run dry while the main thread is at other work. */
const MOST_BACKLOG = 4;
/** A new thread costs memory, and seconds of compiling, so one starts only if the main thread hardly rested for this long. */
const SATURATED_MS = 200;
const SATURATED_UTILIZATION = 0.92;

/**
 * Decides where each read runs. A lone one runs on the main thread, since most cost less than the hop to another. While
 * the server is busy they go to search threads, and the main thread takes only what those have no room for. Either way
 * a read has a limit of work, and one that needs more starts again among the `SlowReads`.
 */
export class ReadScheduler {
  readonly #threads: SearchThreadClient[];
  readonly #slowReads: SlowReads;
  /** The main thread has one core, and these have the others. */
  readonly #mostHelpers: number;
  #underWay = 0;
  #waitingForMainThread = 0;
  #busyUntil = 0;
  #lastLook = { at: performance.now(), loop: performance.eventLoopUtilization() };

  constructor(data: ThreadData, { searchThreads, queuedSearches, threadIdleMs, cores }: EmbeddedSettings, log: Log) {
    this.#threads = Array.from({ length: searchThreads }, () => new SearchThreadClient(data, threadIdleMs, log));
    this.#slowReads = new SlowReads(this.#threads, queuedSearches);
    this.#mostHelpers = Math.min(searchThreads, cores) - 1;
  }

  /** A read that `isLarge` never runs on the main thread. It settles only when no thread is using the job's files. */
  async run<Kind extends ReadKind>(
    job: ReadJob<Kind>,
    isLarge: boolean,
    signal?: AbortSignal,
  ): Promise<ReadResult<Kind>> {
    if (isLarge) return this.#slowReads.run(job, false, signal);
    let helper: SearchThreadClient | undefined;
    this.#noteArrival();
    try {
      for (let tries = 0; tries < MOST_TRIES && !signal?.aborted; tries++) {
        helper = this.#helperWithRoom();
        if (!helper) {
          // Requests that have arrived together are all seen before any is run, or the server would never look busy.
          this.#waitingForMainThread++;
          await new Promise(setImmediate);
          this.#waitingForMainThread--;
          helper = this.#helperWithRoom();
        }
        if (helper) {
          const result = await helper.read(job, THREAD_LIMITS);
          if (result) return result;
          break;
        }
        this.#addHelperIfSaturated();
        const budget = new Budget(job.read.deadline, MAIN_THREAD_LIMITS);
        const indexes = job.indexes.map(({ snapshot, analyzer }) => ({ views: snapshot.parts, analyzer }));
        const result = await tryRead(indexes, job.read, budget);
        if (result) return result;
        if (!budget.wasWarmingUp) break;
      }
    } finally {
      this.#underWay--;
    }
    return this.#slowReads.run(job, helper !== undefined, signal);
  }

  closeSegment(path: string): void {
    for (const thread of this.#threads) thread.closeSegment(path);
  }

  forgetIndex(key: number): void {
    for (const thread of this.#threads) thread.forgetIndex(key);
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.end()));
  }

  get #isBusy(): boolean {
    return performance.now() < this.#busyUntil;
  }

  #noteArrival(): void {
    if (this.#underWay++ > 0) this.#busyUntil = performance.now() + BUSY_MS;
  }

  /** The thread with the least to do. A read queues there only if the main thread has one waiting too. */
  #helperWithRoom(): SearchThreadClient | undefined {
    if (!this.#isBusy) return undefined;
    let best: SearchThreadClient | undefined;
    let room = this.#waitingForMainThread > 0 ? MOST_BACKLOG : 1;
    let helpers = 0;
    for (const thread of this.#threads) {
      if (!thread.isReady || this.#slowReads.occupies(thread)) continue;
      if (++helpers > this.#mostHelpers) break;
      const { backlog } = thread;
      if (backlog < room) [best, room] = [thread, backlog];
    }
    return best;
  }

  #addHelperIfSaturated(): void {
    if (!this.#isBusy || performance.now() < this.#lastLook.at + SATURATED_MS) return;
    const before = this.#lastLook.loop;
    this.#lastLook = { at: performance.now(), loop: performance.eventLoopUtilization() };
    if (!(performance.eventLoopUtilization(this.#lastLook.loop, before).utilization >= SATURATED_UTILIZATION)) return;
    const free = this.#threads.filter((thread) => !this.#slowReads.occupies(thread));
    if (free.filter((thread) => thread.isRunning).length >= this.#mostHelpers) return;
    free.find((thread) => !thread.isRunning)?.start();
  }
}
