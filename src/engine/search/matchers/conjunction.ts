import { END } from "../../codec/postings.ts";
import { kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { boundOf, type Matcher, type Matches, WORK_PER_BOUND } from "../matcher.ts";
import { matchesPool, takeMatches } from "../scratch.ts";
import { TermMatcher } from "./term.ts";

export interface ConjunctionParts {
  /** At least one. */
  required: Matcher[];
  excluded?: Matcher;
  /** Adds to the score of the rows that it matches. */
  optional?: Matcher;
}

/** Led by its rarest required part; the others see only the rows that are still in the running. */
export class ConjunctionMatcher implements Matcher {
  readonly cost: number;
  readonly #required: Matcher[];
  readonly #excluded: Matcher | undefined;
  readonly #optional: Matcher | undefined;
  readonly #budget: Budget;
  #minCompetitiveScore = -Infinity;

  constructor({ required, excluded, optional }: ConjunctionParts, budget: Budget) {
    this.#required = required.sort((a, b) => a.cost - b.cost);
    this.#excluded = excluded;
    this.#optional = optional;
    this.#budget = budget;
    this.cost = required[0].cost;
  }

  /** Its parts, if they are all required. */
  get onlyRequired(): Matcher[] | undefined {
    return this.#excluded || this.#optional ? undefined : this.#required;
  }

  get hasOptional(): boolean {
    return this.#optional !== undefined;
  }

  bound(from: number, to: number): number {
    return boundOf(this.#required[0], from, to) + this.#boundOfFollowers(from, to);
  }

  setMinCompetitiveScore(score: number): void {
    this.#minCompetitiveScore = score;
  }

  firstFrom(row: number): number {
    return row >= END ? END : this.#required[0].firstFrom(row);
  }

  collect(from: number, to: number, out: Matches): void {
    const lead = this.#required[0];
    const minimum = out.scored ? this.#minCompetitiveScore : -Infinity;
    if (out.scored && minimum < 0 && lead instanceof TermMatcher && this.#required.length > 1) {
      // Few of the lead's rows are likely to be left, so only those are scored.
      out.collectUnscored(lead, from, to, 0);
      this.#narrowFrom(1, out);
      if (out.count > 0) lead.narrow(out);
      return;
    }
    lead.setMinCompetitiveScore?.(minimum < 0 ? -Infinity : minimum - this.#boundOfFollowers(from, to));
    lead.collect(from, to, out);
    lead.setMinCompetitiveScore?.(-Infinity);
    this.#narrowFrom(1, out, minimum >= 0 && this.#optional ? minimum - boundOf(this.#optional, from, to) : undefined);
  }

  narrow(matches: Matches): void {
    this.#narrowFrom(0, matches);
  }

  #boundOfFollowers(from: number, to: number): number {
    this.#budget.spend(this.#required.length * WORK_PER_BOUND);
    let sum = this.#optional ? boundOf(this.#optional, from, to) : 0;
    for (let i = 1; i < this.#required.length; i++) sum += boundOf(this.#required[i], from, to);
    return sum;
  }

  /** Rows that score no more than `hopeless` without the optional part are left out before it is asked about them. */
  #narrowFrom(first: number, matches: Matches, hopeless = -Infinity): void {
    for (let i = first; i < this.#required.length && matches.count > 0; i++) {
      this.#budget.spend(10 + (matches.count >>> 1));
      this.#required[i].narrow(matches);
    }
    if (hopeless > 0 && matches.count > 0) matches.keepAbove(hopeless);
    if (this.#excluded && matches.count > 0) this.#exclude(this.#excluded, matches);
    if (this.#optional && matches.count > 0 && matches.scored) addOptional(this.#optional, matches, this.#budget);
  }

  #exclude(excluded: Matcher, matches: Matches): void {
    const found = matchesAmong(excluded, matches, false, this.#budget);
    const { rows, scores, count } = matches;
    let kept = 0;
    for (let i = 0, next = 0; i < count; i++) {
      if (next < found.count && found.rows[next] === rows[i]) {
        next++;
      } else {
        scores[kept] = scores[i];
        rows[kept++] = rows[i];
      }
    }
    matches.count = kept;
    matchesPool.giveBack(found);
  }
}

/** Adds its score to those of `matches` that `optional` matches too. */
export function addOptional(optional: Matcher, matches: Matches, budget: Budget): void {
  const found = matchesAmong(optional, matches, true, budget);
  kernels.addFound(found.rowsAt, found.scoresAt, found.count, matches.rowsAt, matches.scoresAt);
  matchesPool.giveBack(found);
}

function matchesAmong(matcher: Matcher, candidates: Matches, scored: boolean, budget: Budget): Matches {
  budget.spend(10 + (candidates.count >>> 1));
  const found = takeMatches(scored, budget);
  found.copyRows(candidates);
  matcher.narrow(found);
  return found;
}
