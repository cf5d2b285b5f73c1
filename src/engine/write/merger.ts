import { FtiError, isFtiError } from "../../model/errors.ts";
import { Semaphore } from "../../util/semaphore.ts";
import type { SegmentSet } from "./segment-set.ts";
import type { Jobs } from "./jobs.ts";
import { type MergeCandidate, dueMerges, type MergeSize, mergeSize, QUIET_MS, quietMerge } from "./merge-policy.ts";
import { isDeleted, type Part, portable, Snapshot, sumOf, withDeleted } from "./snapshot.ts";

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 300_000;
/** After a batch that says `more` are to come, merges treat the index as being built for this long. */
const MORE_EXPECTED_MS = 10_000;

export interface MergerContext {
  segmentSet: SegmentSet;
  jobs: Jobs;
  /** The index's writes. A build in flight names documents by their numbers, so a merge lands only between builds. */
  writes: Semaphore;
  onMerged(size: MergeSize): void;
  onFailed(thrown: unknown): void;
}

interface RunningMerge {
  inputs: Part[];
  size: MergeSize;
  cancel: AbortController;
  settled: Promise<unknown>;
}

function sizeOf(parts: readonly Part[]): number {
  return sumOf(parts, ({ file }) => file.bytes);
}

/** Runs one index's merges in the background. */
export class Merger {
  readonly #context: MergerContext;
  readonly #running = new Set<RunningMerge>();
  readonly #demands = new Semaphore();
  /** By size, since a disk with no room for a large merge may have room for small ones. */
  readonly #setbacks = new Map<MergeSize, { delayMs: number; retryAt: number }>();
  #quietFrom = performance.now();
  #isBulk = false;
  #quietTimer?: NodeJS.Timeout;
  #isMakingWay = false;
  #isStopped = false;

  constructor(context: MergerContext) {
    this.#context = context;
  }

  get hasSetbacks(): boolean {
    return this.#setbacks.size > 0;
  }

  /** A write in bulk is one of a run of batches; `more` says that the run goes on. */
  noteWrite({ isBulk, more }: { isBulk: boolean; more: boolean }): void {
    this.#quietFrom = performance.now() + (more ? MORE_EXPECTED_MS : 0);
    this.#isBulk = isBulk;
    this.startDue();
  }

  startDue(): void {
    if (this.#isStopped || this.#isMakingWay) return;
    for (let inputs = this.#nextDue(); inputs; inputs = this.#nextDue()) this.#merge(inputs).catch(() => {});
    this.#watchForQuiet();
  }

  /** Waits for the merges under way, then merges the parts that `choose` picks, if any. */
  demand(choose: (parts: Part[]) => Part[]): Promise<void> {
    return this.#demands.run(async () => {
      this.#isMakingWay = true;
      await this.#settled();
      this.#isMakingWay = false;
      const inputs = choose(this.#context.segmentSet.snapshot.parts);
      const merged = inputs.length > 0 && this.#merge(inputs);
      this.startDue();
      await merged;
    });
  }

  cancel(): void {
    for (const { cancel } of this.#running) cancel.abort(new FtiError("cancelled", "The merge was called off"));
  }

  /** Afterwards, merges run only on demand. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#quietTimer);
    this.cancel();
    await this.#settled();
  }

  async #settled(): Promise<void> {
    await Promise.all(Array.from(this.#running, ({ settled }) => settled));
  }

  #candidates(): (MergeCandidate & { part: Part })[] {
    const taken = new Set(Array.from(this.#running, ({ inputs }) => inputs.map(({ file }) => file)).flat());
    return this.#context.segmentSet.snapshot.parts
      .filter(({ file }) => !taken.has(file))
      .map((part) => ({
        part,
        bytes: part.file.bytes,
        deletedShare: 1 - (part.documentCount + part.rowCount) / (part.segment.documentCount + part.segment.rowCount),
      }));
  }

  #nextDue(): Part[] | undefined {
    const candidates = this.#candidates();
    const quietMs = performance.now() - this.#quietFrom;
    const isQuiet = quietMs >= QUIET_MS && !this.#context.writes.isFull;
    const quiet = isQuiet && this.#running.size === 0 ? quietMerge(candidates, quietMs) : undefined;
    return [...(quiet ? [quiet] : []), ...dueMerges(candidates, this.#isBulk && !isQuiet)]
      .map((merge) => merge.map(({ part }) => part))
      .find((inputs) => this.#mayStart(mergeSize(sizeOf(inputs))));
  }

  #mayStart(size: MergeSize): boolean {
    for (const running of this.#running) if (running.size === size) return false;
    return performance.now() >= (this.#setbacks.get(size)?.retryAt ?? 0);
  }

  /** Looks again at lengthening intervals, for as long as more quiet or a retry could bring a merge. */
  #watchForQuiet(): void {
    clearTimeout(this.#quietTimer);
    const candidates = this.#candidates();
    if (!quietMerge(candidates, Infinity) && dueMerges(candidates).length === 0) {
      if (this.#running.size === 0) this.#setbacks.clear();
      return;
    }
    const delayMs = Math.max(QUIET_MS + 1, (performance.now() - this.#quietFrom) / 2);
    this.#quietTimer = setTimeout(() => this.startDue(), Math.min(delayMs, LAST_RETRY_MS)).unref();
  }

  #merge(inputs: Part[]): Promise<void> {
    const size = mergeSize(sizeOf(inputs));
    const cancel = new AbortController();
    const held = new Snapshot(inputs);
    const done = this.#write(inputs, cancel.signal)
      .then(
        () => this.#succeed(size),
        (thrown: unknown) => this.#fail(size, thrown),
      )
      .finally(() => {
        held.release();
        this.#running.delete(running);
        this.startDue();
      });
    const running = { inputs, size, cancel, settled: done.catch(() => {}) };
    this.#running.add(running);
    return done;
  }

  #succeed(size: MergeSize): void {
    this.#setbacks.delete(size);
    this.#context.onMerged(size);
  }

  #fail(size: MergeSize, thrown: unknown): never {
    if (!isFtiError(thrown, "cancelled")) {
      const delayMs = Math.min(LAST_RETRY_MS, (this.#setbacks.get(size)?.delayMs ?? 0) * 2 || FIRST_RETRY_MS);
      this.#setbacks.set(size, { delayMs, retryAt: performance.now() + delayMs });
      this.#context.onFailed(thrown);
    }
    throw thrown;
  }

  #write(inputs: Part[], signal: AbortSignal): Promise<void> {
    const { segmentSet, jobs, writes } = this.#context;
    return segmentSet.withNewSegment(async (path, open) => {
      const numbers = await jobs.merge({ views: inputs.map(portable), bytes: sizeOf(inputs), path }, signal);
      await writes.run(() => {
        signal.throwIfAborted();
        this.#land(inputs, numbers, open());
      }, signal);
    });
  }

  #land(inputs: Part[], numbers: Int32Array[], output: Part): void {
    const { segmentSet } = this.#context;
    const current = new Map(segmentSet.snapshot.parts.map((part) => [part.file, part]));
    const deletedMeanwhile = inputs.flatMap((input, i) => deletedSince(input, current.get(input.file), numbers[i]));
    for (const { file } of inputs) current.delete(file);
    segmentSet.publish([...current.values(), withDeleted(output, deletedMeanwhile)], {
      checkpoint: segmentSet.stamp.checkpoint,
      // Deleted rows count in the statistics behind scores, until they are merged away.
      affectsResults: inputs.some(({ deletedRows }) => deletedRows !== undefined),
    });
  }
}

/** The new numbers of the documents that were live in `before` and are not `now`. A part with none left has gone. */
function deletedSince(before: Part, now: Part | undefined, numbers: Int32Array): number[] {
  const deleted: number[] = [];
  if (now === before) return deleted;
  for (let doc = 0; doc < numbers.length; doc++) {
    if (numbers[doc] >= 0 && (!now || isDeleted(now, doc))) deleted.push(numbers[doc]);
  }
  return deleted;
}
