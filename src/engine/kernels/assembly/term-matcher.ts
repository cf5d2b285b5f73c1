/** Fills and narrows lists of matches by one term. A list is rising rows (i32) and their scores (f64). */
import { markRows, orFromFile } from "./bit-sets";
import { keepFlagged } from "./matches";
import {
  blockOf,
  frequencyAt,
  indexOf,
  loadBlock,
  loadBlockOf,
  nextPosition,
  Postings,
  skipOf,
  startPositions,
} from "./postings";
import { gather } from "./read";
import { addScores, boundOfPeak, frequencies, Scorer, scoreAbove } from "./scorer";
import { copy, doubleAt, intAt, reserve, setDouble, setInt, spend } from "./scratch";
import { unpackCounts } from "./unpack";

const blockFrequencies = memory.data(1024, 16);

/** Lists the rows from `from` up to `to`; with a scorer, only those that score above `minScore`. Gives their number. */
export function collectTerm(
  postings: Postings,
  scorer: Scorer | null,
  minScore: f64,
  from: i32,
  to: i32,
  rows: usize,
  scores: usize,
): i32 {
  let count = 0;
  for (let block = blockOf(postings, from); block < postings.blockCount; block++) {
    const skip = skipOf(postings, block);
    if (scorer === null || minScore < 0 || boundOfPeak(scorer, skip.peakImpact) > minScore) {
      const size = loadBlock(postings, block);
      const first = postings.rowBefore + 1 >= from ? 0 : indexOf(postings, from);
      const taken = (postings.lastRow < to ? size : indexOf(postings, to)) - first;
      copy(rows + (count << 2), postings.rows + (first << 2), taken << 2);
      if (scorer !== null && taken > 0) {
        unpackCounts(postings.frequencies, postings.frequencyWidth, first + taken, blockFrequencies);
        copy(frequencies + (count << 2), blockFrequencies + (first << 2), taken << 2);
      }
      count += taken;
    }
    if (skip.lastRow >= to - 1) break;
  }
  if (scorer !== null) spend(count >> 1);
  return scorer === null ? count : scoreAbove(scorer, minScore, rows, scores, count);
}

/** Keeps the rows that hold the term, and with a scorer adds to their scores. Gives how many are left. */
export function narrowByTerm(postings: Postings, scorer: Scorer | null, rows: usize, scores: usize, count: i32): i32 {
  if (postings.bitsOffset !== 0) {
    gather(postings.file, postings.bitsOffset, 1, rows, count, frequencies);
    count = keepFlagged(frequencies, rows, scores, count);
    if (scorer === null) return count;
  }
  let kept = 0;
  for (let i = 0; i < count && loadBlockOf(postings, intAt(rows, i));) {
    const blockRows = postings.rows;
    const lastRow = postings.lastRow;
    for (let row = intAt(rows, i); row <= lastRow && i < count; row = intAt(rows, ++i)) {
      const index = indexOf(postings, row);
      // Written whether or not the row is kept, since a branch here would often be mispredicted.
      setInt(rows, kept, row);
      if (scorer !== null) {
        setDouble(scores, kept, doubleAt(scores, i));
        setInt(frequencies, kept, frequencyAt(postings, index));
      }
      kept += <i32>(intAt(blockRows, index) === row);
    }
  }
  if (scorer !== null) addScores(scorer, rows, scores, kept);
  return kept;
}

/** No row from `from` up to `to` scores more. */
export function boundOfTerm(postings: Postings, scorer: Scorer, from: i32, to: i32): f64 {
  let peak: f32 = 0;
  for (let block = blockOf(postings, from); block < postings.blockCount; block++) {
    const skip = skipOf(postings, block);
    peak = skip.peakImpact > peak ? skip.peakImpact : peak;
    if (skip.lastRow >= to - 1) break;
  }
  return boundOfPeak(scorer, peak);
}

/** Sets the bit of each row from `from` up to `to`. `bits` is where the bit of row 0 is, or would be. */
export function markTerm(postings: Postings, from: i32, to: i32, bits: usize): void {
  if (postings.bitsOffset !== 0) {
    const firstByte = from >> 3;
    spend((to - from) >> 9);
    orFromFile(bits + firstByte, postings.file, postings.bitsOffset + firstByte, ((to + 7) >> 3) - firstByte);
    return;
  }
  for (let block = blockOf(postings, from); block < postings.blockCount; block++) {
    const size = loadBlock(postings, block);
    const first = postings.rowBefore + 1 >= from ? 0 : indexOf(postings, from);
    const end = postings.lastRow < to ? size : indexOf(postings, to);
    spend((end - first) >> 2);
    markRows(bits, postings.rows + (first << 2), end - first);
    if (postings.lastRow >= to - 1) break;
  }
}

/** Writes the positions of the loaded block's row `index` to reserved space, after their number. Gives its address. */
export function listPositions(postings: Postings, index: i32): usize {
  const frequency = frequencyAt(postings, index);
  const list = reserve((frequency + 1) << 2);
  startPositions(postings, index);
  setInt(list, 0, frequency);
  for (let i = 1; i <= frequency; i++, nextPosition(postings)) setInt(list, i, postings.position);
  return list;
}
