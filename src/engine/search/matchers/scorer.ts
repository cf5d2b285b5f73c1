import { normCacheFor } from "../../bm25.ts";
import type { TextEntry } from "../../codec/directory.ts";
import type { Segment } from "../../codec/segment.ts";
import type { Address } from "../../kernels/exports.ts";
import { heap, kernels, keyOf } from "../../kernels/runtime.ts";

/** A kernel's state for turning frequencies in one segment's field into scores. */
export type Scorer = Address;
export const NO_SCORER: Scorer = 0;

/** Most searches use the same field of the same snapshot as the last one. */
let latest = { averageLength: 1, normCache: normCacheFor(1) };

/** A field's statistics over all the segments searched, deleted rows included, as in Lucene. */
export class FieldStatistics {
  readonly rowCount: number;
  readonly normCache: Float64Array;
  readonly #averageLength: number;
  readonly #normCacheAt = kernels.allocate(latest.normCache.byteLength);

  constructor(rowCount: number, occurrences: number) {
    const averageLength = rowCount > 0 ? occurrences / rowCount : 1;
    if (latest.averageLength !== averageLength) latest = { averageLength, normCache: normCacheFor(averageLength) };
    this.rowCount = rowCount;
    this.normCache = latest.normCache;
    this.#averageLength = averageLength;
    heap.doubles.set(this.normCache, this.#normCacheAt >> 3);
  }

  scorer(segment: Segment, text: TextEntry, weight: number): Scorer {
    // The segment's peak impacts are for its own average length, and would be too low for a greater one.
    const peakFactor = Math.max(1, this.#averageLength / text.referenceLength);
    const { source, offset } = segment.lengths(text);
    const boosts = segment.boosts(text);
    return kernels.newScorer(weight, peakFactor, this.#normCacheAt, keyOf(source), offset, boosts ? keyOf(boosts) : 0);
  }
}
