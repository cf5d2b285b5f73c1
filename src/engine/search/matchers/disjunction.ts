import { hasBit, lowestBit, setBit } from "../../bits.ts";
import { END } from "../../codec/postings.ts";
import type { Budget } from "../budget.ts";
import { boundOf, type Matcher, type Matches, WORK_PER_BOUND } from "../matcher.ts";
import { matchesPool, takeMatches, type Tally, tallyPool } from "../scratch.ts";
import { addOptional } from "./conjunction.ts";

export interface DisjunctionRule {
  /** How many clauses must match. */
  minimum: number;
  /** Score as the best clause does, not as their sum. */
  best: boolean;
}

export const ANY: DisjunctionRule = { minimum: 1, best: false };

/** Adds its clauses up in an array over the window, one clause after another. */
export class DisjunctionMatcher implements Matcher {
  readonly cost: number;
  /** Commonest first. */
  readonly #clauses: Matcher[];
  readonly #rule: DisjunctionRule;
  readonly #budget: Budget;
  #floor = -Infinity;

  constructor(clauses: Matcher[], rule: DisjunctionRule, budget: Budget) {
    this.cost = clauses.reduce((sum, clause) => sum + clause.cost, 0);
    this.#clauses = clauses.sort((a, b) => b.cost - a.cost);
    this.#rule = rule;
    this.#budget = budget;
  }

  /** Its clauses, if any one of them is enough. */
  get alternatives(): Matcher[] | undefined {
    return this.#rule.minimum === 1 ? this.#clauses : undefined;
  }

  setMinCompetitiveScore(score: number): void {
    if (this.#rule === ANY) this.#floor = score;
  }

  firstFrom(row: number): number {
    let first = END;
    for (let i = 0; i < this.#clauses.length && first > row; i++)
      first = Math.min(first, this.#clauses[i].firstFrom(row));
    return first;
  }

  /** Common clauses that cannot lift a row above the floor by themselves only add to the rows that the others find (MaxScore). */
  collect(from: number, to: number, out: Matches): void {
    const clauses = this.#clauses;
    let minor = 0;
    let minorBound = 0;
    for (; this.#floor >= 0 && minor < clauses.length; minor++) {
      const bound = minorBound + boundOf(clauses[minor], from, to);
      if (bound > this.#floor) break;
      minorBound = bound;
    }
    this.#budget.spend(minor * WORK_PER_BOUND);
    this.#collectFrom(minor, from, to, out);
    if (minor === 0) return;
    keepAbove(out, this.#floor - minorBound);
    for (let i = 0; i < minor && out.count > 0; i++) addOptional(clauses[i], out, this.#budget);
  }

  #collectFrom(firstClause: number, from: number, to: number, out: Matches): void {
    const clauses = this.#clauses;
    out.count = 0;
    if (firstClause === clauses.length) return;
    if (firstClause === clauses.length - 1) return clauses[firstClause].collect(from, to, out);
    const tally = tallyPool.take(this.#budget);
    for (let i = firstClause; i < clauses.length; i++) {
      clauses[i].collect(from, to, out);
      this.#add(out, from, tally);
    }
    this.#drain(tally, from, to, out);
    tallyPool.giveBack(tally);
  }

  narrow(matches: Matches): void {
    const { rows, scores, count, scored } = matches;
    const from = rows[0];
    const to = rows[count - 1] + 1;
    const tally = tallyPool.take(this.#budget);
    const found = takeMatches(scored, this.#budget);
    for (const clause of this.#clauses) {
      // A rare clause has fewer matches in the window than there are rows to ask it about.
      if (clause.cost < count * 4) {
        clause.collect(from, to, found);
      } else {
        this.#budget.spend(count);
        found.copyRows(matches);
        clause.narrow(found);
      }
      this.#add(found, from, tally);
    }
    this.#drain(tally, from, to, found);
    let kept = 0;
    for (let i = 0, next = 0; i < count && next < found.count; i++) {
      while (next < found.count - 1 && found.rows[next] < rows[i]) next++;
      if (found.rows[next] !== rows[i]) continue;
      scores[kept] = scores[i] + found.scores[next];
      rows[kept++] = rows[i];
    }
    matches.count = kept;
    matchesPool.giveBack(found);
    tallyPool.giveBack(tally);
  }

  #add({ rows, scores, count, scored }: Matches, from: number, tally: Tally): void {
    this.#budget.spend(5 + count);
    const { bits, scores: totals, clauseCounts } = tally;
    if (this.#rule.minimum > 1) for (let i = 0; i < count; i++) clauseCounts[rows[i] - from]++;
    if (!scored) {
      for (let i = 0; i < count; i++) setBit(bits, rows[i] - from);
    } else if (this.#rule.best) {
      for (let i = 0; i < count; i++) {
        const slot = rows[i] - from;
        totals[slot] = hasBit(bits, slot) ? Math.max(totals[slot], scores[i]) : scores[i];
        setBit(bits, slot);
      }
    } else {
      for (let i = 0; i < count; i++) {
        const slot = rows[i] - from;
        totals[slot] += scores[i];
        setBit(bits, slot);
      }
    }
  }

  /** Moves the tally into `out`, and leaves it all zeros. */
  #drain({ bits, scores: totals, clauseCounts }: Tally, from: number, to: number, out: Matches): void {
    const { rows, scores } = out;
    const { minimum } = this.#rule;
    let count = 0;
    for (let first = 0; first < to - from; first += 32) {
      for (let word = bits[first >>> 5]; word !== 0; word &= word - 1) {
        const slot = first + lowestBit(word);
        rows[count] = from + slot;
        scores[count] = totals[slot];
        totals[slot] = 0;
        if (minimum === 1) {
          count++;
        } else {
          if (clauseCounts[slot] >= minimum) count++;
          clauseCounts[slot] = 0;
        }
      }
      bits[first >>> 5] = 0;
    }
    out.count = count;
  }
}

function keepAbove(matches: Matches, floor: number): void {
  const { rows, scores, count } = matches;
  let kept = 0;
  for (let i = 0; i < count; i++) {
    if (scores[i] <= floor) continue;
    rows[kept] = rows[i];
    scores[kept++] = scores[i];
  }
  matches.count = kept;
}

/** Undefined if too few clauses are left to match. */
export function disjunction(
  clauses: (Matcher | undefined)[],
  rule: DisjunctionRule,
  budget: Budget,
): Matcher | undefined {
  const present = clauses.filter((clause) => clause !== undefined);
  if (present.length < rule.minimum) return undefined;
  return present.length === 1 ? present[0] : new DisjunctionMatcher(present, rule, budget);
}
