/** BM25 for lists of rows. Each result equals that of bm25.ts, to the last bit. */
import { gather } from "./read";
import { allocate, doubleAt, intAt, setDouble, setInt, SLACK, WINDOW } from "./scratch";

/** The frequency in each row of the list that is to be scored. */
export const frequencies = memory.data(WINDOW * 4 + SLACK, 16);
const lengths = memory.data(WINDOW * 4 + SLACK, 16);
const boosts = memory.data(WINDOW * 4 + SLACK, 16);

@unmanaged
export class Scorer {
  weight: f64;
  /** Turns a peak impact at the segment's reference length into a bound at the true average. */
  peakFactor: f64;
  lengthsFile: f64;
  lengthsOffset: u64;
  /** A file that is one f32 for each row, or 0 if no row has a boost. */
  boostsFile: f64;
  /** See `normCacheFor`. */
  normCache: usize;
}

export function newScorer(
  weight: f64,
  peakFactor: f64,
  normCache: usize,
  lengthsFile: f64,
  lengthsOffset: f64,
  boostsFile: f64,
): Scorer {
  const scorer = changetype<Scorer>(allocate(<u32>offsetof<Scorer>()));
  scorer.weight = weight;
  scorer.peakFactor = peakFactor;
  scorer.normCache = normCache;
  scorer.lengthsFile = lengthsFile;
  scorer.lengthsOffset = <u64>lengthsOffset;
  scorer.boostsFile = boostsFile;
  return scorer;
}

function bm25(weight: f64, impact: f64): f64 {
  return <f64>(<f32>((weight * impact) / (1 + impact)));
}

/** No row of a block with this peak scores more. */
export function boundOfPeak(scorer: Scorer, peak: f32): f64 {
  if (scorer.boostsFile !== 0 || scorer.weight < 0) return Infinity;
  return peak === Infinity ? <f64>(<f32>scorer.weight) : bm25(scorer.weight, <f64>peak * scorer.peakFactor);
}

function addScore(scorer: Scorer, scores: usize, i: i32, frequency: f64): void {
  const boost = scorer.boostsFile === 0 ? 1 : <f64>load<f32>(boosts + (i << 2));
  const impact = frequency * doubleAt(scorer.normCache, intAt(lengths, i));
  setDouble(scores, i, doubleAt(scores, i) + bm25(scorer.weight * boost, impact));
}

function gatherNorms(scorer: Scorer, rows: usize, count: i32): void {
  gather(scorer.lengthsFile, scorer.lengthsOffset, 8, rows, count, lengths);
  if (scorer.boostsFile !== 0) gather(scorer.boostsFile, 0, 32, rows, count, boosts);
}

/** As `addScores`, for frequencies that are f64, since a sloppy phrase counts in fractions. */
export function scoreFractions(scorer: Scorer, fractions: usize, rows: usize, scores: usize, count: i32): void {
  gatherNorms(scorer, rows, count);
  for (let i = 0; i < count; i++) addScore(scorer, scores, i, doubleAt(fractions, i));
}

/** Adds to each row's score what its entry in `frequencies` is worth. */
export function addScores(scorer: Scorer, rows: usize, scores: usize, count: i32): void {
  gatherNorms(scorer, rows, count);
  if (scorer.boostsFile !== 0) {
    for (let i = 0; i < count; i++) addScore(scorer, scores, i, <f64>intAt(frequencies, i));
    return;
  }
  const normCache = scorer.normCache;
  // The second of the last pair may be no row's.
  setInt(lengths, count, 0);
  const weight = f64x2.splat(scorer.weight);
  const one = f64x2.splat(1);
  for (let i = 0; i < count; i += 2) {
    const first = v128.load64_zero(normCache + (intAt(lengths, i) << 3));
    const norms = v128.load64_lane(normCache + (intAt(lengths, i + 1) << 3), first, 1);
    const impacts = f64x2.mul(f64x2.convert_low_i32x4_s(v128.load64_zero(frequencies + (i << 2))), norms);
    const exact = f64x2.div(f64x2.mul(weight, impacts), f64x2.add(one, impacts));
    const at = scores + (i << 3);
    v128.store(at, f64x2.add(v128.load(at), f64x2.promote_low_f32x4(f32x4.demote_f64x2_zero(exact))));
  }
}

/** Scores the rows by `frequencies`, leaving out most of those that score no more than `minScore`. Gives how many are left. */
export function scoreAbove(scorer: Scorer, minScore: f64, rows: usize, scores: usize, count: i32): i32 {
  if (minScore <= 0 || scorer.boostsFile !== 0) {
    for (let i = 0; i < count; i += 2) v128.store(scores + (i << 3), f64x2.splat(0));
    addScores(scorer, rows, scores, count);
    return count;
  }
  // Comparing impacts spares most rows the division. The margin covers the rounding of scores.
  const weight = scorer.weight;
  const surelyBelow = minScore * (1 - 1e-6);
  if (surelyBelow >= weight) return 0;
  const leastImpact = surelyBelow / (weight - surelyBelow);
  const normCache = scorer.normCache;
  gather(scorer.lengthsFile, scorer.lengthsOffset, 8, rows, count, lengths);
  let kept = 0;
  for (let i = 0; i < count; i++) {
    const impact = <f64>intAt(frequencies, i) * doubleAt(normCache, intAt(lengths, i));
    setInt(rows, kept, intAt(rows, i));
    setDouble(scores, kept, impact);
    kept += <i32>(impact > leastImpact);
  }
  for (let i = 0; i < kept; i++) setDouble(scores, i, bm25(weight, doubleAt(scores, i)));
  return kept;
}
