import { normCacheFor } from "../../bm25.ts";
import type { TextEntry } from "../../codec/directory.ts";
import type { Segment } from "../../codec/segment.ts";
import type { Address } from "../../kernels/exports.ts";
import { heap, kernels, keyOf } from "../../kernels/runtime.ts";

/** A kernel's state for turning frequencies in one segment's field into scores. */
export type Scorer = Address;
export const NO_SCORER: Scorer = 0;

/** By average length. Most searches use the same few fields of the same snapshot as the last one. */
const normCaches = new Map<number, Float64Array>();
const MOST_NORM_CACHES = 32;

/** A field's statistics over all the segments searched, deleted rows included, as in Lucene. */
export class FieldStatistics {
  readonly rowCount: number;
  readonly normCache: Float64Array;
  readonly #averageLength: number;
  readonly #normCacheAt = kernels.allocate(256 * Float64Array.BYTES_PER_ELEMENT);

  constructor(rowCount: number, occurrences: number) {
    const averageLength = rowCount > 0 ? occurrences / rowCount : 1;
    if (normCaches.size > MOST_NORM_CACHES) normCaches.clear();
    if (!normCaches.has(averageLength)) normCaches.set(averageLength, normCacheFor(averageLength));
    this.rowCount = rowCount;
    this.normCache = normCaches.get(averageLength)!;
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
