import { hasBit } from "../../bits.ts";
import type { SegmentView } from "../../view.ts";
import type { Budget } from "../budget.ts";
import { type Matcher, type Matches, WINDOW } from "../matcher.ts";
import { matchesPool, takeMatches } from "../scratch.ts";

/** Visits every live match of a segment, a window at a time, by rising row. The `Matches` are only lent. */
export function visitMatches(
  { segment, deletedRows }: SegmentView,
  matcher: Matcher,
  scored: boolean,
  budget: Budget,
  visit: (matches: Matches) => void,
): void {
  budget.expect(matcher.cost >>> 2);
  const matches = takeMatches(scored, budget);
  for (let from = matcher.firstFrom(0); from < segment.rowCount; from = matcher.firstFrom(from + WINDOW)) {
    matcher.collect(from, Math.min(from + WINDOW, segment.rowCount), matches);
    budget.spend(20 + (matches.count >>> 1));
    if (deletedRows) dropDeleted(matches, deletedRows);
    if (matches.count > 0) visit(matches);
  }
  matchesPool.giveBack(matches);
}

export function dropDeleted(matches: Matches, deletedRows: Int32Array): void {
  const { rows, scores, count } = matches;
  let kept = 0;
  for (let i = 0; i < count; i++) {
    if (hasBit(deletedRows, rows[i])) continue;
    scores[kept] = scores[i];
    rows[kept++] = rows[i];
  }
  matches.count = kept;
}
