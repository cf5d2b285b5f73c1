import type { SpellingsQuery } from "../model/query.ts";
import { FuzzyMachine } from "./fuzzy.ts";
import { codePointsOf, DEAD } from "./machine.ts";

/** Below every score. */
export const NO_SCORE = -1;

/**
 * How likely it is that someone who meant `meant`, or with `isStart` its start, typed `typed`, which is one edit away.
 * It is 2 if a letter was dropped, doubled or swapped, each of which can happen in only one way. It is 1 for a wrong
 * letter, which is one of many, and 0 for a stray letter or a wrong last one, which would fit almost any word.
 */
export function slipLikelihood(typed: string, meant: string, isStart: boolean): 0 | 1 | 2 {
  let at = 0;
  while (at < typed.length && typed[at] === meant[at]) at++;
  const goesOnAlike = (inTyped: number, inMeant: number): boolean => {
    const rest = typed.slice(inTyped);
    return meant.startsWith(rest, inMeant) && (isStart || meant.length === inMeant + rest.length);
  };
  const isSwap = typed[at] === meant[at + 1] && typed[at + 1] === meant[at] && goesOnAlike(at + 2, at + 2);
  const isDoubling = typed[at] === typed[at - 1] && goesOnAlike(at + 1, at);
  if (isSwap || isDoubling || goesOnAlike(at, at + 1)) return 2;
  return at + 1 < typed.length && goesOnAlike(at + 1, at + 1) ? 1 : 0;
}

/** Every score that a term can have, rising. */
export function possibleScores({ scores, prefixScores, slipBonus }: SpellingsQuery): number[] {
  if (scores.length === 1 && prefixScores.length === 0) return scores;
  const possible = [...scores, ...prefixScores];
  for (const oneEdit of slipBonus ? [scores[1], prefixScores[1]] : [])
    if (oneEdit !== undefined) possible.push(oneEdit + slipBonus!, oneEdit + 2 * slipBonus!);
  return possible.sort((a, b) => a - b);
}

/** Scores terms against a `spellings` query, one code point at a time. */
export class SpellingScorer {
  readonly start: number;
  /** What every matching term starts with; it may be empty. */
  readonly firstLetter: string;
  readonly #firstCodePoint: number;
  readonly #machine: FuzzyMachine;
  readonly #term: string;
  readonly #slipBonus: number;
  readonly #scores: number[];
  readonly #prefixScores: number[];

  constructor({ term, scores, prefixScores, keepsFirstLetter, slipBonus = 0 }: SpellingsQuery) {
    this.#machine = new FuzzyMachine(term, Math.max(scores.length, prefixScores.length) - 1);
    this.start = this.#machine.start;
    this.#firstCodePoint = keepsFirstLetter ? term.codePointAt(0)! : -1;
    this.firstLetter = keepsFirstLetter ? String.fromCodePoint(this.#firstCodePoint) : "";
    this.#term = term;
    this.#slipBonus = slipBonus;
    this.#scores = scores;
    this.#prefixScores = prefixScores;
  }

  /** `state` must not be `DEAD`. */
  next(state: number, codePoint: number): number {
    const changesFirstLetter = state === this.start && this.#firstCodePoint >= 0 && codePoint !== this.#firstCodePoint;
    return changesFirstLetter ? DEAD : this.#machine.next(state, codePoint);
  }

  /** Whether a term with this score may earn more from `withBonus`. */
  mayEarnBonus(score: number): boolean {
    return this.#slipBonus > 0 && (score === this.#scores[1] || score === this.#prefixScores[1]);
  }

  withBonus(score: number, term: string): number {
    const asWhole =
      score === this.#scores[1] ? score + slipLikelihood(this.#term, term, false) * this.#slipBonus : score;
    if (this.#prefixScores.length < 2) return asWhole;
    return Math.max(asWhole, this.#prefixScores[1] + slipLikelihood(this.#term, term, true) * this.#slipBonus);
  }

  /** For a term that ends in this state. */
  wholeScore(state: number): number {
    return this.#scoreIn(this.#scores, state);
  }

  /** For every term that passes through this state. */
  prefixScore(state: number): number {
    return this.#scoreIn(this.#prefixScores, state);
  }

  /** The score of the term's spelling alone, without any bonus. */
  scoreOf(term: string): number {
    let state = this.start;
    let best = NO_SCORE;
    for (const codePoint of codePointsOf(term)) {
      state = this.next(state, codePoint);
      if (state === DEAD) return best;
      best = Math.max(best, this.prefixScore(state));
    }
    return Math.max(best, this.wholeScore(state));
  }

  #scoreIn(scores: number[], state: number): number {
    if (state === DEAD || scores.length === 0) return NO_SCORE;
    const edits = this.#machine.edits(state);
    return edits >= 0 && edits < scores.length ? scores[edits] : NO_SCORE;
  }
}
