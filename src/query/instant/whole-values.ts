/** Compares the typed text as a whole with the values of the fields that keep their words joined. */
import { joinedWords, LONGEST_JOINED } from "../../analysis/instant.ts";
import { joinedField } from "../../model/helper-fields.ts";
import type { Query } from "../../model/query.ts";
import type { TextField } from "../text-fields.ts";
import { exactly } from "./nodes.ts";
import { DISTANCE, FORM, type Ranking, VALUE } from "./ranking.ts";
import { slipsAllowed, type Tolerance } from "./slips.ts";
import type { TypedText } from "./typed-text.ts";

/** Shorter text starts too many values, or is a slip away from too many, once their spaces are gone. */
const SHORTEST_START = 4;
const SHORTEST_SLIPPED = 8;

export class WholeValues {
  readonly #fields: TextField[];
  readonly #ranking: Ranking;
  readonly #typed: TypedText;
  readonly #joined: string;
  readonly #words: string[];

  constructor(typed: TypedText, fields: TextField[], ranking: Ranking) {
    this.#fields = fields;
    this.#ranking = ranking;
    this.#typed = typed;
    this.#joined = fields.length > 0 ? joinedWords(typed.wanted) : "";
    this.#words = fields.length > 0 ? typed.words.map(({ text }) => joinedWords(text)) : [];
  }

  /** Values that are the typed words, however either is spaced. They count as having every word. */
  matches(tolerance: Tolerance): Query[] {
    const { words, phrases } = this.#typed;
    const term = this.#joined;
    if (term === "" || term.length >= LONGEST_JOINED || phrases.length > 0) return [];
    const maySlip = tolerance.isWide && term.length >= SHORTEST_SLIPPED && slipsAllowed(term, tolerance) > 0;
    const isStart = tolerance.isWide && term.length >= SHORTEST_START && words.at(-1)?.isPrefix;
    return this.#fields.map((field) => {
      const score = words.length * this.#ranking.word(field, DISTANCE.none, FORM.none);
      const scores = maySlip ? [score, score - DISTANCE.perSlip] : [score];
      return { ...exactly(joinedField(field.name), term, score), scores, prefixScores: isStart ? scores : [] };
    });
  }

  /** Rewards a value for being the text or starting with it, with a slip or none, or for being its first or last words. */
  rewards(tolerance: Tolerance): Query[] {
    const term = this.#joined;
    if (term === "") return [];
    const ranking = this.#ranking;
    const maySlip = this.#words.some((word) => slipsAllowed(word, tolerance) > 0) || tolerance.isWide;
    const scoresOf = (levels: number[]): number[] =>
      levels.slice(0, maySlip ? 2 : 1).map((level) => ranking.value(level));
    const [scores, prefixScores] = [scoresOf([VALUE.equal, VALUE.slip]), scoresOf([VALUE.start, VALUE.startSlip])];
    const { keepsFirstLetter } = tolerance;
    return this.#fields.flatMap(({ name }) => {
      const field = joinedField(name);
      const queries: Query[] = [{ kind: "spellings", field, term, scores, prefixScores, keepsFirstLetter }];
      for (let count = 1; count < this.#words.length; count++) {
        for (const some of [this.#words.slice(0, count), this.#words.slice(-count)])
          queries.push(exactly(field, some.join(""), ranking.partOfText(count)));
      }
      return queries;
    });
  }
}
