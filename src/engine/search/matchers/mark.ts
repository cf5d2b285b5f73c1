import type { Address } from "../../kernels/exports.ts";
import { kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { type Matcher, WINDOW } from "../matcher.ts";
import { matchesPool, takeMatches } from "../scratch.ts";

/** What `Matcher.mark` does, for any matcher. */
export function markMatches(matcher: Matcher, from: number, to: number, bits: Address, budget: Budget): void {
  if (matcher.mark) matcher.mark(from, to, bits);
  else markByCollecting(matcher, from, to, bits, budget);
}

export function markByCollecting(matcher: Matcher, from: number, to: number, bits: Address, budget: Budget): void {
  const matches = takeMatches(false, budget);
  for (let row = matcher.firstFrom(from); row < to; row = row + WINDOW < to ? matcher.firstFrom(row + WINDOW) : to) {
    matcher.collect(row, Math.min(row + WINDOW, to), matches);
    budget.spend(10 + (matches.count >>> 2));
    kernels.markRows(bits, matches.rowsAt, matches.count);
  }
  matchesPool.giveBack(matches);
}
