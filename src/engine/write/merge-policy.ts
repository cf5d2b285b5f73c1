/** Which segments to merge. Every segment adds to every search; every merge writes its rows again. */

import { KB, MB } from "../../util/units.ts";

export interface MergeCandidate {
  bytes: number;
  /** From 0 to 1. */
  deletedShare: number;
}

/** An index runs one merge of each size at a time, so that small segments never pile up behind a long merge. */
export type MergeSize = "small" | "medium" | "large";

const SMALL_MERGE_BYTES = 128 * KB;
const MEDIUM_MERGE_BYTES = 4 * MB;
/** Below this, a segment's size makes no difference to the cost of merging it. */
const FLOOR_BYTES = 4 * KB;
/** No merge makes a larger segment unless it is asked to. */
const MOST_MERGED_BYTES = 1024 * MB;
const MOST_INPUTS = 32;
const FEWEST_INPUTS = { belowOneMegabyte: 5, larger: 10, inBulk: 24 };
const MOST_DELETED_SHARE = 1 / 3;
const MOST_QUIET_BYTES = 64 * MB;
/** A quiet merge that mostly copies one segment waits this long, so that such copying takes about 1% of the time. */
const QUIET_MS_PER_BYTE = 3000 / MB;
/** Unless its other inputs come to this share of the largest. */
const WORTHWHILE_SHARE = 0.1;
/** Writes have gone quiet after this long. */
export const QUIET_MS = 500;

export function mergeSize(bytes: number): MergeSize {
  if (bytes <= SMALL_MERGE_BYTES) return "small";
  return bytes <= MEDIUM_MERGE_BYTES ? "medium" : "large";
}

function liveBytes({ bytes, deletedShare }: MergeCandidate): number {
  return Math.max(FLOOR_BYTES, bytes * (1 - deletedShare));
}

function smallestFirst<Item extends MergeCandidate>(candidates: readonly Item[]): Item[] {
  return candidates.toSorted((a, b) => liveBytes(a) - liveBytes(b));
}

/**
 * The merges that are due while writes go on, best first; they may overlap. Each is a run of the smallest segments that
 * is many enough, and even enough for its largest to grow threefold, which bounds how often a row is written again.
 * After those come single segments that hold many deleted rows. During a build, speed matters more than few segments.
 */
export function dueMerges<Item extends MergeCandidate>(candidates: readonly Item[], isBulk = false): Item[][] {
  const sorted = smallestFirst(candidates);
  const merges: Item[][] = [];
  let total = 0;
  for (let count = 1; count <= Math.min(sorted.length, MOST_INPUTS); count++) {
    const largest = liveBytes(sorted[count - 1]);
    total += largest;
    if (total > MOST_MERGED_BYTES) break;
    const fewest = FEWEST_INPUTS[isBulk ? "inBulk" : largest < MB ? "belowOneMegabyte" : "larger"];
    if (count >= fewest && largest * 3 <= total) merges.unshift(sorted.slice(0, count));
  }
  const wasteful = sorted.filter(({ bytes, deletedShare }) => bytes > MB && deletedShare > MOST_DELETED_SHARE);
  return merges.concat(wasteful.map((candidate) => [candidate]));
}

/** The merge that is due after `quietMs` without a write: as many of the small segments as that time has earned. */
export function quietMerge<Item extends MergeCandidate>(
  candidates: readonly Item[],
  quietMs: number,
): Item[] | undefined {
  const sorted = smallestFirst(candidates);
  let chosen = 0;
  let total = 0;
  for (let count = 1; count <= sorted.length; count++) {
    const largest = liveBytes(sorted[count - 1]);
    const isWorthwhile = total >= largest * WORTHWHILE_SHARE;
    total += largest;
    if (total > MOST_QUIET_BYTES) break;
    if (isWorthwhile || quietMs >= total * QUIET_MS_PER_BYTE) chosen = count;
  }
  return chosen > 1 ? sorted.slice(0, chosen) : undefined;
}
