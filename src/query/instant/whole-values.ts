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
  /** The first words of the text and its last ones, joined. */
  readonly #parts: { joined: string; count: number }[] = [];

  constructor(typed: TypedText, fields: TextField[], ranking: Ranking) {
    this.#fields = fields;
    this.#ranking = ranking;
    this.#typed = typed;
    this.#joined = fields.length > 0 ? joinedWords(typed.wanted) : "";
    this.#words = fields.length > 0 ? typed.words.map(({ text }) => joinedWords(text)) : [];
    for (let count = 1, firstWords = "", lastWords = ""; count < this.#words.length; count++) {
      [firstWords, lastWords] = [firstWords + this.#words[count - 1], this.#words.at(-count) + lastWords];
      for (const joined of [firstWords, lastWords]) if (joined !== "") this.#parts.push({ joined, count });
    }
  }

  /** Values that are the typed words, however either is spaced. They count as having every word. */
  matches(tolerance: Tolerance): Query[] {
    const { words, phrases } = this.#typed;
    const term = this.#joined;
    if (term === "" || term.length >= LONGEST_JOINED || phrases.length > 0) return [];
    const maySlip = tolerance.isWide && term.length >= SHORTEST_SLIPPED && slipsAllowed(term, tolerance) > 0;
    const isStart = tolerance.isWide && term.length >= SHORTEST_START && words.at(-1)?.isPrefix;
    return this.#fields.map((field): Query => {
      const score = words.length * this.#ranking.word(field, DISTANCE.none, FORM.none);
      const scores = maySlip ? [score, score - DISTANCE.perSlip] : [score];
      return { kind: "spellings", field: joinedField(field.name), term, scores, prefixScores: isStart ? scores : [] };
    });
  }

  /** Rewards a value for being the text or starting with it, with a slip or none, or for being its first or last words. */
  rewards(tolerance: Tolerance): Query[] {
    const term = this.#joined;
    if (term === "") return [];
    const ranking = this.#ranking;
    const maySlip = [term, ...this.#words].some((text) => slipsAllowed(text, tolerance) > 0);
    const rewards: Query[] = [];
    for (const textField of this.#fields) {
      const field = joinedField(textField.name);
      const scoresOf = (exact: number, slipped: number): number[] =>
        (maySlip ? [exact, slipped] : [exact]).map((level) => ranking.value(textField, level));
      rewards.push({
        kind: "spellings",
        field,
        term,
        scores: scoresOf(VALUE.equal, VALUE.slip),
        prefixScores: scoresOf(VALUE.start, VALUE.startWithSlip),
        keepsFirstLetter: tolerance.keepsFirstLetter,
        slipBonus: ranking.slipBonus,
      });
      for (const { joined, count } of this.#parts)
        rewards.push(exactly(field, joined, ranking.partOfText(textField, count)));
    }
    return rewards;
  }
}
