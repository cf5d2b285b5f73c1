import { heap, kernels } from "../../kernels/runtime.ts";
import type { SegmentView } from "../../view.ts";
import type { Budget } from "../budget.ts";
import type { Matcher } from "../matcher.ts";
import { ConjunctionMatcher } from "../matchers/conjunction.ts";
import { markMatches } from "../matchers/mark.ts";
import { TermMatcher } from "../matchers/term.ts";
import { countRows, giveBackBitSet, takeBitSet } from "../scratch.ts";
import { visitMatches } from "./visit-matches.ts";

/** With fewer matches than one row in this many, going over a whole bit set costs more than listing them. */
const SPARSE = 1024;
/** With fewer matches than this for each row wanted, ranking would skip too few to pay for counting apart. */
const FEWEST_PER_WANTED = 8;
const FEWEST_TO_VISIT_TWICE = 40;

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

/** Whether it is a conjunction that, in a single pass, would score most of the rows that its lead finds. */
function scoresMostRows(matcher: Matcher): boolean {
  if (matcher instanceof ConjunctionMatcher && matcher.hasOptional) return true;
  const parts = matcher instanceof ConjunctionMatcher ? matcher.onlyRequired : undefined;
  if (!parts?.[0].setMinCompetitiveScore) return false;
  return !(parts[0] instanceof TermMatcher) || parts.every((part, i) => i === 0 || part.uniform);
}

/** Counts the live matches without scoring them. Undefined if counting them while they are ranked is as quick. */
export function countUnscored(matcher: Matcher, view: SegmentView, wanted: number, budget: Budget): number | undefined {
  if (matcher.cost < wanted * FEWEST_PER_WANTED) return undefined;
  if (matcher.cost * SPARSE >= view.segment.rowCount && (matcher.mark || denseTermsOf(matcher))) {
    const bits = liveMatches(matcher, view, budget);
    const count = countRows(bits);
    giveBackBitSet(bits);
    return count;
  }
  if (matcher.cost < wanted * FEWEST_TO_VISIT_TWICE || !scoresMostRows(matcher)) return undefined;
  let count = 0;
  visitMatches(view, matcher, false, budget, (matches) => (count += matches.count));
  return count;
}
