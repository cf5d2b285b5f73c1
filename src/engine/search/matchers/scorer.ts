import { bm25 } from "../../bm25.ts";
import type { TextEntry } from "../../codec/directory.ts";
import type { Segment } from "../../codec/segment.ts";

/** A field's statistics over all the segments searched, deleted rows included, as in Lucene. */
export interface FieldStatistics {
  rowCount: number;
  averageLength: number;
  /** See `normCacheFor`. */
  normCache: Float64Array;
}

/** Turns frequencies in one segment's field into scores. */
export class Scorer {
  readonly weight: number;
  readonly normCache: Float64Array;
  readonly lengths: Uint8Array;
  readonly boosts: Float32Array | undefined;
  /** Turns a peak impact at the segment's reference length into a bound at the true average. */
  readonly #peakFactor: number;

  constructor(segment: Segment, text: TextEntry, statistics: FieldStatistics, weight: number) {
    this.weight = weight;
    this.normCache = statistics.normCache;
    this.lengths = segment.lengths(text);
    this.boosts = segment.boosts(text);
    this.#peakFactor = Math.max(1, statistics.averageLength / text.referenceLength);
  }

  score(row: number, frequency: number): number {
    const weight = this.boosts === undefined ? this.weight : this.weight * this.boosts[row];
    return bm25(weight, frequency * this.normCache[this.lengths[row]]);
  }

  /** No row of a block with this peak scores more. */
  bound(peak: number): number {
    if (this.boosts !== undefined || this.weight < 0) return Infinity;
    return peak === Infinity ? Math.fround(this.weight) : bm25(this.weight, peak * this.#peakFactor);
  }
}
