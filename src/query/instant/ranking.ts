/**
 * The order of rows for typed text, as one sum. Each criterion has a unit that is larger than all that the later ones
 * can add up to, so a later one only breaks ties: slips, the field's weight, the value as a whole, the words' closeness
 * and form, and last BM25. Every row of a search matches as many words as every other, so that needs no unit.
 */
import type { TextField } from "../text-fields.ts";

/** What a match falls short of the typed word by. */
export const DISTANCE = { none: 0, otherForm: 1, perSlip: 2, most: 4 } as const;

/** What a word earns for the way in which it matched. Joined words earn more because they earn no closeness. */
export const FORM = { joined: 5, whole: 4, synonym: 3, split: 3, start: 2, splitStart: 1, none: 0 };
const BEST_FORM = 5;

/** What two neighbouring words of the query earn, by the slop between them. */
const CLOSENESS = [8, 6, 4, 4, 4, ...Array.from({ length: 11 }, () => 2)];

/** How a value as a whole compares with the typed text. Below all of these come values that are some of its words. */
export const VALUE = { equal: 8, start: 7, slip: 2, startWithSlip: 1 } as const;
/** Earned up to twice, by how likely the slip is. */
const SLIP_BONUS = 2;

export class Ranking {
  readonly closeness: number[];
  /** For `SpellingsQuery.brevity`, which breaks ties among the matches that have no BM25 score. */
  readonly brevity: number;
  /** The boost of each word's BM25 score. */
  readonly relevance: number;
  readonly #wordCount: number;
  /** Rising. */
  readonly #weights: number[];
  readonly #formUnit: number;
  readonly #valueUnit: number;
  readonly #fieldUnit: number;

  constructor(wordCount: number, fields: readonly TextField[], rowCount: number) {
    const words = (this.#wordCount = Math.max(1, wordCount));
    this.#weights = [...new Set(fields.map(({ weight }) => weight))].sort((a, b) => a - b);
    // Powers of two keep the sums exact.
    const unitBelow = (unit: number, most: number): number => unit / 2 ** Math.ceil(Math.log2(most + 1));
    this.#fieldUnit = unitBelow(1, words * (this.#weights.length - 1));
    this.#valueUnit = unitBelow(this.#fieldUnit, this.#weights.length * this.#valueLevels);
    this.#formUnit = unitBelow(this.#valueUnit, words * BEST_FORM + (words - 1) * CLOSENESS[0]);
    this.closeness = CLOSENESS.map((points) => points * this.#formUnit);
    this.brevity = this.#formUnit / words;
    // A term's BM25 score is below its idf, and that is below this logarithm.
    this.relevance = unitBelow(this.#formUnit, words * Math.log(2 * rowCount + 2));
  }

  word({ weight }: TextField, distance: number, form: number): number {
    return DISTANCE.most - distance + this.#weights.indexOf(weight) * this.#fieldUnit + form * this.#formUnit;
  }

  /** For a word that a row need not have, because some field leaves it out as a stop word. */
  get optionalWord(): number {
    return this.#formUnit;
  }

  get slipBonus(): number {
    return SLIP_BONUS * this.#valueUnit;
  }

  value(field: TextField, level: number): number {
    return this.partOfText(field, this.#wordCount - 1 + level);
  }

  /** For a value that is that many of the typed words, but not all. */
  partOfText({ weight }: TextField, wordCount: number): number {
    return (this.#weights.indexOf(weight) * this.#valueLevels + wordCount) * this.#valueUnit;
  }

  get #valueLevels(): number {
    return this.#wordCount - 1 + VALUE.equal;
  }
}
