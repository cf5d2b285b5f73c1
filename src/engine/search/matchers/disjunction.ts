import { END } from "../../codec/postings.ts";
import type { Address } from "../../kernels/exports.ts";
import { kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { boundOf, type Matcher, type Matches, WORK_PER_BOUND } from "../matcher.ts";
import { matchesPool, takeMatches, type Tally, tallyPool } from "../scratch.ts";
import { addOptional } from "./conjunction.ts";
import { markByCollecting, markMatches } from "./mark.ts";

export interface DisjunctionRule {
  /** How many clauses must match. */
  minimum: number;
  /** Score as the best clause does, not as their sum. */
  best: boolean;
}

export const ANY: DisjunctionRule = { minimum: 1, best: false };

/** Adds its clauses up in a tally over the window, one clause after another. */
export class DisjunctionMatcher implements Matcher {
  readonly cost: number;
  /** Commonest first. */
  readonly #clauses: Matcher[];
  readonly #rule: DisjunctionRule;
  readonly #budget: Budget;
  #minCompetitiveScore = -Infinity;
  /** In the current window, the most that the clauses before each index can add to a score. */
  readonly #boundsBefore = [0];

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
    if (this.#rule.minimum === 1) this.#minCompetitiveScore = score;
  }

  bound(from: number, to: number): number {
    this.#budget.spend(this.#clauses.length * WORK_PER_BOUND);
    let bound = 0;
    for (const clause of this.#clauses) {
      const ofClause = boundOf(clause, from, to);
      bound = this.#rule.best ? Math.max(bound, ofClause) : bound + ofClause;
    }
    return bound;
  }

  firstFrom(row: number): number {
    let first = END;
    for (let i = 0; i < this.#clauses.length && first > row; i++)
      first = Math.min(first, this.#clauses[i].firstFrom(row));
    return first;
  }

  /**
   * MaxScore: the commonest clauses, which even together cannot make a row competitive, find no rows of their own. They
   * only add to those that the essential clauses find.
   */
  collect(from: number, to: number, out: Matches): void {
    const clauses = this.#clauses;
    const bounds = this.#boundsBefore;
    const minimum = out.scored ? this.#minCompetitiveScore : -Infinity;
    if (this.#rule.best && minimum >= 0) return this.#collectBest(minimum, from, to, out);
    let essential = 0;
    for (; minimum >= 0 && essential < clauses.length; essential++) {
      bounds[essential + 1] = bounds[essential] + boundOf(clauses[essential], from, to);
      if (bounds[essential + 1] > minimum) break;
    }
    this.#budget.spend(essential * WORK_PER_BOUND);
    if (essential === clauses.length) {
      out.count = 0;
    } else if (essential === clauses.length - 1) {
      const only = clauses[essential];
      only.setMinCompetitiveScore?.(minimum - bounds[essential]);
      only.collect(from, to, out);
      only.setMinCompetitiveScore?.(-Infinity);
    } else if (essential === clauses.length - 2 && out.scored && this.#rule === ANY) {
      collectEither(clauses[essential], clauses[essential + 1], from, to, out, this.#budget);
    } else {
      this.#collectAll(essential === 0 ? clauses : clauses.slice(essential), from, to, out);
    }
    for (let i = essential - 1; i >= 0 && out.count > 0; i--) {
      out.keepAbove(minimum - bounds[i + 1]);
      if (out.count > 0) addOptional(clauses[i], out, this.#budget);
    }
  }

  narrow(matches: Matches): void {
    const { rows, count, scored } = matches;
    const from = rows[0];
    const to = rows[count - 1] + 1;
    const tally = tallyPool.take(this.#budget).start(from, to);
    const found = takeMatches(scored, this.#budget);
    for (const clause of this.#clauses) {
      // A rare clause has fewer matches in the window than there are rows to ask it about.
      if (clause.cost < count * 4) {
        clause.collect(from, to, found);
      } else {
        this.#budget.spend(count >>> 1);
        found.copyRows(matches);
        clause.narrow(found);
      }
      this.#add(found, tally);
    }
    matches.count = kernels.keepByBit(tally.seen, 1, matches.rowsAt, matches.scoresAt, count);
    this.#finish(tally, matches);
    matchesPool.giveBack(found);
    tallyPool.giveBack(tally);
  }

  mark(from: number, to: number, bits: Address): void {
    if (this.#rule.minimum > 1) return markByCollecting(this, from, to, bits, this.#budget);
    for (const clause of this.#clauses) markMatches(clause, from, to, bits, this.#budget);
  }

  /** A competitive row gets its whole score from one clause, so the clauses that cannot give one play no part. */
  #collectBest(minimum: number, from: number, to: number, out: Matches): void {
    this.#budget.spend(this.#clauses.length * WORK_PER_BOUND);
    const competitive = this.#clauses.filter((clause) => boundOf(clause, from, to) > minimum);
    for (const clause of competitive) clause.setMinCompetitiveScore?.(minimum);
    if (competitive.length === 1) competitive[0].collect(from, to, out);
    else this.#collectAll(competitive, from, to, out);
    for (const clause of competitive) clause.setMinCompetitiveScore?.(-Infinity);
    // A row below the minimum may owe its real score to a clause that was left out.
    if (out.count > 0) out.keepAbove(minimum);
  }

  #collectAll(clauses: Matcher[], from: number, to: number, out: Matches): void {
    const tally = tallyPool.take(this.#budget).start(from, to);
    const onlyMarks = !out.scored && this.#rule.minimum === 1;
    for (let i = 0; i < clauses.length; i++) {
      if (onlyMarks && clauses[i].mark) {
        clauses[i].mark!(from, to, tally.seen);
      } else {
        clauses[i].collect(from, to, out);
        this.#add(out, tally);
      }
    }
    out.count = kernels.listBits(tally.seen, from, to, out.rowsAt);
    if (out.scored) out.fillScores(0);
    this.#finish(tally, out);
    tallyPool.giveBack(tally);
  }

  #add({ rowsAt, scoresAt, count, scored }: Matches, { seen, totals, clauses }: Tally): void {
    this.#budget.spend(5 + (count >>> 1));
    if (count === 0) return;
    if (this.#rule.minimum > 1) kernels.tallyClauses(seen, clauses, rowsAt, count);
    if (!scored) kernels.markRows(seen, rowsAt, count);
    else if (this.#rule.best) kernels.tallyBest(seen, totals, rowsAt, scoresAt, count);
    else kernels.tallySums(seen, totals, rowsAt, scoresAt, count);
  }

  /** Given rows that the tally has seen, keeps those that match enough clauses and adds to their scores. */
  #finish({ totals, clauses }: Tally, matches: Matches): void {
    const { rowsAt, scoresAt } = matches;
    const { minimum } = this.#rule;
    if (minimum > 1) matches.count = kernels.keepByClauses(clauses, minimum, rowsAt, scoresAt, matches.count);
    if (matches.scored) kernels.addTotals(totals, rowsAt, scoresAt, matches.count);
  }
}

/** For two clauses, merging their lists is quicker than going over a tally of the whole window. */
function collectEither(first: Matcher, second: Matcher, from: number, to: number, out: Matches, budget: Budget): void {
  const a = takeMatches(true, budget);
  first.collect(from, to, a);
  const b = takeMatches(true, budget);
  second.collect(from, to, b);
  budget.spend(10 + ((a.count + b.count) >>> 1));
  out.count = kernels.mergeSums(a.rowsAt, a.scoresAt, a.count, b.rowsAt, b.scoresAt, b.count, out.rowsAt, out.scoresAt);
  matchesPool.giveBack(a);
  matchesPool.giveBack(b);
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
