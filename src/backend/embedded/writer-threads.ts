import { isMarkedAsUntransferable } from "node:worker_threads";
import type { BuildJob, Built, Jobs, MergeJob } from "../../engine/write/jobs.ts";
import { mergeSize } from "../../engine/write/merge-policy.ts";
import { Semaphore } from "../../util/semaphore.ts";
import type { Log } from "../../model/log.ts";
import type { Updates } from "../../model/row.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import { MB } from "../../util/units.ts";
import type { EmbeddedSettings } from "./options.ts";
import { SegmentThread } from "./segment-thread.ts";
import type { WriterApi } from "./writer-thread.ts";

/** Writers share no cache with searches, since they read each page about once. */
const TABLE_BYTES = 2 * MB;
const LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 1024 };
/** A batch of this size takes a few milliseconds. */
const LIGHT_BATCH_BYTES = 64 * 1024;
const FIELD_BYTES = 40;
/** The merging and spare threads give their memory back sooner than the one that every update needs. */
const HELPER_IDLE_MS = 3000;

function isLight(updates: Updates): boolean {
  if (!Array.isArray(updates)) return updates.length <= LIGHT_BATCH_BYTES;
  let bytes = updates.length * FIELD_BYTES;
  for (const update of updates) {
    if (bytes > LIGHT_BATCH_BYTES) break;
    for (const { fields } of update.deleted ? [] : update.rows) {
      for (const { value } of fields) bytes += FIELD_BYTES + (typeof value === "string" ? value.length : 0);
    }
  }
  return bytes <= LIGHT_BATCH_BYTES;
}

/** The same bytes in a buffer of their own, which can be moved to a thread. */
function movable(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const { buffer } = bytes;
  const isOwn =
    buffer instanceof ArrayBuffer && buffer.byteLength === bytes.length && !isMarkedAsUntransferable(buffer);
  return isOwn ? new Uint8Array(buffer) : new Uint8Array(bytes);
}

/**
 * Does all indexes' `Jobs` on up to three threads. The builder takes every batch and the small merges, and keeps what is
 * held back. The merger takes the long merges. The spare takes light work while the builder is busy with heavy work.
 */
export class WriterThreads implements Jobs {
  #builder: SegmentThread<WriterApi>;
  #merger: SegmentThread<WriterApi>;
  readonly #spare: SegmentThread<WriterApi>;
  readonly #longMerges = new Semaphore();
  readonly #cancelFlag = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  readonly #drafts = new Set<string>();
  #heavyJobs = 0;
  #hasJustEndedBuild = false;

  constructor(root: string, { writeBufferBytes, threadIdleMs }: EmbeddedSettings, log: Log) {
    const newThread = (): SegmentThread<WriterApi> => {
      const thread = new SegmentThread<WriterApi>({
        module: siblingModule(import.meta.url, "writer-thread"),
        data: { root, tableBytes: TABLE_BYTES, writeBufferBytes },
        limits: LIMITS,
        idleMs: (): number => (thread === this.#builder ? threadIdleMs : Math.min(threadIdleMs, HELPER_IDLE_MS)),
        isNeeded: (): boolean => thread === this.#builder && this.#drafts.size > 0,
        log,
      });
      return thread;
    };
    this.#builder = newThread();
    this.#merger = newThread();
    this.#spare = newThread();
  }

  async build(job: BuildJob): Promise<Built | undefined> {
    const isHeavy = job.more || job.continues || !isLight(job.updates);
    this.#hasJustEndedBuild = isHeavy && !job.more;
    const updates = Array.isArray(job.updates) ? job.updates : movable(job.updates);
    const transfer = Array.isArray(updates) ? [] : [updates.buffer];
    const built = await this.#run(isHeavy, (thread) =>
      thread.callOn("build", { ...job, updates }, [job.path, ...job.older], transfer),
    );
    if (built) this.#drafts.delete(job.draft);
    else this.#drafts.add(job.draft);
    return built;
  }

  discard(draft: string): void {
    if (this.#drafts.delete(draft)) this.#builder.tell("discard", draft);
  }

  merge(job: MergeJob, signal: AbortSignal): Promise<Int32Array[]> {
    const size = mergeSize(job.bytes);
    const paths = job.views.map(({ path }) => path);
    if (size === "small" || (size === "medium" && this.#longMerges.isFull)) {
      return this.#run(size !== "small", (thread) => thread.callOn("merge", job, paths));
    }
    return this.#longMerges.run(async () => {
      const cancel = (): number => Atomics.store(this.#cancelFlag, 0, 1);
      Atomics.store(this.#cancelFlag, 0, Number(signal.aborted));
      signal.addEventListener("abort", cancel);
      this.#reuseBuilderAsMerger();
      try {
        return await this.#merger.callOn("merge", { ...job, cancelFlag: this.#cancelFlag }, paths);
      } finally {
        signal.removeEventListener("abort", cancel);
      }
    }, signal);
  }

  closeSegment(path: string): void {
    for (const thread of [this.#builder, this.#merger, this.#spare]) thread.closeSegment(path);
  }

  async close(): Promise<void> {
    await Promise.all([this.#builder.end(), this.#merger.end(), this.#spare.end()]);
  }

  /** After a build, its thread is large and idle. Merging there saves starting a second, and ends it sooner. */
  #reuseBuilderAsMerger(): void {
    const isFree = this.#builder.isIdle && this.#heavyJobs === 0 && this.#drafts.size === 0;
    if (!this.#hasJustEndedBuild || !isFree || this.#merger.isRunning) return;
    [this.#builder, this.#merger] = [this.#merger, this.#builder];
  }

  async #run<Result>(isHeavy: boolean, call: (thread: SegmentThread<WriterApi>) => Promise<Result>): Promise<Result> {
    if (!isHeavy) return call(this.#heavyJobs > 0 ? this.#spare : this.#builder);
    this.#heavyJobs++;
    try {
      return await call(this.#builder);
    } finally {
      this.#heavyJobs--;
    }
  }
}
