import { heap, kernels } from "../../kernels/runtime.ts";
import type { SegmentView } from "../../view.ts";
import type { Budget } from "../budget.ts";
import type { Matcher } from "../matcher.ts";
import { ConjunctionMatcher } from "../matchers/conjunction.ts";
import { markMatches } from "../matchers/mark.ts";
import { TermMatcher } from "../matchers/term.ts";
import { countRows, giveBackBitSet, takeBitSet } from "../scratch.ts";

/** With fewer matches than one row in this many, going over a whole bit set costs more than listing them. */
const SPARSE = 1024;

function denseTermsOf(matcher: Matcher): Matcher[] | undefined {
  const parts = matcher instanceof ConjunctionMatcher ? matcher.onlyRequired : undefined;
  return parts?.every((part) => part instanceof TermMatcher && part.isDense) ? parts : undefined;
}

/** A bit set of the live matches, to be given back. */
export function liveMatches(matcher: Matcher, { segment, deletedRows }: SegmentView, budget: Budget): Int32Array {
  const { rowCount } = segment;
  const [first, ...others] = denseTermsOf(matcher) ?? [matcher];
  const bits = takeBitSet(rowCount, budget);
  markMatches(first, 0, rowCount, bits.byteOffset, budget);
  for (const other of others) {
    const theirs = takeBitSet(rowCount, budget);
    markMatches(other, 0, rowCount, theirs.byteOffset, budget);
    kernels.andBits(bits.byteOffset, theirs.byteOffset, bits.byteLength);
    giveBackBitSet(theirs);
  }
  if (deletedRows) {
    const copy = kernels.reserve(bits.byteLength);
    heap.ints.set(deletedRows, copy >> 2);
    kernels.andNotBits(bits.byteOffset, copy, bits.byteLength);
  }
  return bits;
}

/** Counts the live matches 64 rows at a step. Undefined if there are few, or if they would have to be listed first. */
export function countByBits(matcher: Matcher, view: SegmentView, budget: Budget): number | undefined {
  if (matcher.cost * SPARSE < view.segment.rowCount || !(matcher.mark || denseTermsOf(matcher))) return undefined;
  const bits = liveMatches(matcher, view, budget);
  const count = countRows(bits);
  giveBackBitSet(bits);
  return count;
}
