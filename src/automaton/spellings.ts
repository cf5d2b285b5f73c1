import type { SpellingsQuery } from "../model/query.ts";
import { FuzzyMachine } from "./fuzzy.ts";
import { codePointsOf, DEAD } from "./machine.ts";

/** Below every score. */
export const NO_SCORE = -1;

/** Scores terms against a `spellings` query, one code point at a time. */
export class SpellingScorer {
  readonly machine: FuzzyMachine;
  /** What every matching term starts with. */
  readonly fixedStart: string;
  readonly #scores: number[];
  readonly #prefixScores: number[];

  constructor({ term, scores, prefixScores, keepsFirstLetter }: SpellingsQuery) {
    const maxEdits = Math.max(scores.length, prefixScores.length) - 1;
    this.machine = new FuzzyMachine(term, maxEdits);
    if (maxEdits === 0) this.fixedStart = term;
    else this.fixedStart = keepsFirstLetter ? String.fromCodePoint(term.codePointAt(0)!) : "";
    this.#scores = scores;
    this.#prefixScores = prefixScores;
  }

  /** For a term that ends in this state. */
  wholeScore(state: number): number {
    return this.#scoreIn(this.#scores, state);
  }

  /** For every term that passes through this state. */
  prefixScore(state: number): number {
    return this.#scoreIn(this.#prefixScores, state);
  }

  scoreOf(term: string): number {
    if (!term.startsWith(this.fixedStart)) return NO_SCORE;
    let state = this.machine.start;
    let best = NO_SCORE;
    for (const codePoint of codePointsOf(term)) {
      state = this.machine.next(state, codePoint);
      if (state === DEAD) return best;
      best = Math.max(best, this.prefixScore(state));
    }
    return Math.max(best, this.wholeScore(state));
  }

  #scoreIn(scores: number[], state: number): number {
    if (state === DEAD || scores.length === 0) return NO_SCORE;
    const edits = this.machine.edits(state);
    return edits >= 0 && edits < scores.length ? scores[edits] : NO_SCORE;
  }
}
