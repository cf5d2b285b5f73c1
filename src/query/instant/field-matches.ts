/** The ways in which one field can hold the typed words. */
import type { Analyzer } from "../../analysis/analyzer.ts";
import type { PairQuery, Query } from "../../model/query.ts";
import type { TextField } from "../text-fields.ts";
import { allOf, bestOf, exactly, inSequence, scoring } from "./nodes.ts";
import { DISTANCE, FORM, type Ranking } from "./ranking.ts";
import { slipsAllowed, type Tolerance } from "./slips.ts";
import type { SynonymMatch } from "./synonyms.ts";
import type { TypedWord } from "./typed-text.ts";
import { partsOf, slotsOf, type WordPart } from "./word-terms.ts";

/** Shorter or longer words are not tried as two, and a shorter start is not tried as joined words. */
const SHORTEST_COMPOUND = 4;
const LONGEST_COMPOUND = 24;
/** The small words that tie others into one name, as in `rock 'n' roll` and `mother-in-law`. */
const LINKS = ["n", "and", "of", "of the", "the", "in", "in the", "on", "to", "for", "de", "de la", "und"].map(
  (link) => ({ joined: link.replace(" ", ""), words: link.split(" ") }),
);

/** The typed words as one analyzer reads them. Fields with the same analyzer share it. */
export class AnalysedWords {
  readonly analyzer: Analyzer;
  readonly words: TypedWord[];
  /** By word. */
  readonly parts: WordPart[][];
  /** By word: each way to cut it in two. */
  readonly splits: { first: string; second: string }[][];
  /** Words from `from` up to `to` that make one term when they are written together. */
  readonly joins: { from: number; to: number; part: WordPart }[] = [];

  constructor(words: TypedWord[], analyzer: Analyzer) {
    this.analyzer = analyzer;
    this.words = words;
    this.parts = words.map((word) => partsOf(word, analyzer));
    this.splits = this.parts.map((parts) => (parts.length === 1 ? splitsOf(parts[0].term) : []));
    const isInitial = (i: number): boolean => words[i]?.text.length === 1;
    for (let from = 0; from + 1 < words.length; from++) {
      this.#join(from, from + 2);
      if (isInitial(from - 1)) continue;
      let to = from;
      while (isInitial(to)) to++;
      if (to > from + 2) this.#join(from, to);
    }
  }

  #join(from: number, to: number): void {
    const text = this.words.slice(from, to).reduce((joined, word) => joined + word.text, "");
    const isPrefix = this.words[to - 1].isPrefix && text.length >= SHORTEST_COMPOUND;
    const parts = partsOf({ text, isPrefix }, this.analyzer);
    if (parts.length === 1) this.joins.push({ from, to, part: parts[0] });
  }
}

/** The second word has two letters or more, since a single one follows almost any word somewhere. */
function splitsOf(term: string): { first: string; second: string }[] {
  const splits = [];
  const isCompound = term.length >= SHORTEST_COMPOUND && term.length <= LONGEST_COMPOUND;
  for (let cut = 1; isCompound && cut < term.length - 1; cut++) {
    const isInsideCharacter = term.codePointAt(cut - 1)! > 0xffff;
    if (!isInsideCharacter) splits.push({ first: term.slice(0, cut), second: term.slice(cut) });
  }
  return splits;
}

/** Each way to read the term as two words with a link between them. */
function linkedWordsOf(term: string): string[][] {
  const readings: string[][] = [];
  if (term.length > LONGEST_COMPOUND) return readings;
  for (const { joined, words } of LINKS) {
    for (
      let at = term.indexOf(joined, 2);
      at > 0 && at + joined.length < term.length;
      at = term.indexOf(joined, at + 1)
    )
      readings.push([term.slice(0, at), ...words, term.slice(at + joined.length)]);
  }
  return readings;
}

export class FieldMatches {
  readonly field: TextField;
  readonly analysed: AnalysedWords;
  readonly #ranking: Ranking;
  readonly #splitScores: number[];

  constructor(field: TextField, analysed: AnalysedWords, ranking: Ranking) {
    this.field = field;
    this.analysed = analysed;
    this.#ranking = ranking;
    this.#splitScores = [this.#score(FORM.split)];
  }

  /** The word as it was typed, completed, in another form, or with slips. */
  ofWord(index: number, tolerance: Tolerance): Query[] {
    const { parts, words, analyzer } = this.analysed;
    const { text, isPrefix } = words[index];
    if (parts[index].length === 1) return this.#ofPart(parts[index][0], tolerance);
    if (parts[index].length > 1) return [this.#ofParts(parts[index], tolerance)];
    const start = isPrefix ? analyzer.normalize(text) : "";
    return start ? [exactly(this.field.name, start, this.#score(FORM.whole), this.#score(FORM.start))] : [];
  }

  /** The word as neighbouring words of the row. */
  ofSplits(index: number, { isWide }: Tolerance): Query[] {
    const splits: Query[] = [];
    const isStart = isWide && this.analysed.words[index].isPrefix;
    for (const { first, second } of this.analysed.splits[index]) {
      splits.push(this.#pair(first, second, false, this.#splitScores));
      if (isStart) splits.push(this.#pair(first, second, true, [this.#score(FORM.splitStart)]));
    }
    // A last letter of its own, as in `AT&T`, and linked words are tried only once nothing else is found.
    const [part, ...otherParts] = this.analysed.parts[index];
    if (!isWide || !part || otherParts.length > 0 || !/^[a-z]{2,}$/.test(part.term)) return splits;
    splits.push(this.#pair(part.term.slice(0, -1), part.term.slice(-1), false, this.#splitScores));
    for (const words of linkedWordsOf(part.term)) {
      const pairs = words.slice(1).map((word, i) => this.#pair(words[i], word, isStart && i === words.length - 2, [1]));
      splits.push(scoring(allOf(pairs), this.#score(FORM.splitStart)));
    }
    return splits;
  }

  /** The word and its neighbours as one word of the row. Each of them counts that as its own match. */
  ofJoins(index: number): Query[] {
    return this.analysed.joins
      .filter(({ from, to }) => from <= index && index < to)
      .map(({ part: { term, prefix } }) => {
        const startScore = prefix === term ? this.#score(FORM.start) : undefined;
        return exactly(this.field.name, term, this.#score(FORM.joined), startScore);
      });
  }

  ofSynonyms({ others, isLoose }: SynonymMatch): Query[] {
    const score = isLoose ? this.#score(FORM.none, DISTANCE.otherForm) : this.#score(FORM.synonym);
    return others.flatMap((text) => this.ofPhrase(text, { withStems: true }, score));
  }

  /** Nothing if the analyzer leaves no word of it. */
  ofPhrase(text: string, options: { withStems?: boolean } = {}, score = this.#score(FORM.whole)): Query[] {
    const slots = slotsOf(text, this.analysed.analyzer, options);
    return slots.length > 0 ? [scoring(inSequence(this.field.name, slots), score)] : [];
  }

  /** The phrase, for its BM25 score, which grows with its length and is scaled back to that of one word. */
  words(phrase: string): Query[] {
    const slots = slotsOf(phrase, this.analysed.analyzer);
    if (slots.length === 0) return [];
    return [{ kind: "boost", query: inSequence(this.field.name, slots), boost: 1 / slots.length }];
  }

  /** Rewards the word for standing near the one before it. A prefix shorter than `shortestPrefix` must be a whole word. */
  closeness(index: number, shortestPrefix: number): Query[] {
    const [first, second] = [this.analysed.parts[index - 1].at(-1), this.analysed.parts[index][0]];
    if (!first || !second) return [];
    const isPrefix = second.prefix === second.term && second.term.length >= shortestPrefix;
    return [this.#pair(first.term, second.term, isPrefix, this.#ranking.closeness)];
  }

  /** The word's terms, for their BM25 score. */
  terms(index: number): Query[] {
    const { parts, analyzer } = this.analysed;
    const terms: Query[] = [];
    for (const { term, otherForms } of parts[index]) {
      for (const form of analyzer.keepsWordsFirst ? [term, ...otherForms] : [term])
        terms.push({ kind: "term", field: this.field.name, term: form });
    }
    return terms;
  }

  #ofPart({ term, otherForms, prefix }: WordPart, tolerance: Tolerance, mayHaveSlips = true): Query[] {
    const { name } = this.field;
    const queries: Query[] = [];
    const addSpellings = (text: string, isWhole: boolean, isStart: boolean): void => {
      const add = (slips: number, keepsFirstLetter: boolean): number =>
        queries.push({
          kind: "spellings",
          field: name,
          term: text,
          scores: isWhole ? this.#scoresBySlips(FORM.whole, slips) : [],
          prefixScores: isStart ? this.#scoresBySlips(FORM.start, slips) : [],
          keepsFirstLetter,
          brevity: this.#ranking.brevity,
        });
      const slips = mayHaveSlips ? slipsAllowed(text, tolerance) : 0;
      add(slips, tolerance.keepsFirstLetter || slips === 2);
      // A slip in the first letter must be the only one, since two would put most of the dictionary within reach.
      if (!tolerance.keepsFirstLetter && slips === 2) add(1, false);
    };
    addSpellings(term, true, prefix === term);
    if (prefix && prefix !== term) addSpellings(prefix, false, true);
    for (const form of otherForms) queries.push(exactly(name, form, this.#score(FORM.whole, DISTANCE.otherForm)));
    return queries;
  }

  /** Scores as the mean of the parts. Letters and digits that were typed as one code must stand together, unslipped. */
  #ofParts(parts: WordPart[], tolerance: Tolerance): Query {
    const isCode = this.analysed.analyzer.keepsWordsFirst === true;
    const queries = parts.map((part) => bestOf(this.#ofPart(part, tolerance, !isCode)));
    for (let i = 1; isCode && i < parts.length; i++)
      queries.push(this.#pair(parts[i - 1].term, parts[i].term, parts[i].prefix !== undefined, [0]));
    return { kind: "boost", query: allOf(queries), boost: 1 / parts.length };
  }

  #pair(first: string, second: string, isPrefix: boolean, scores: number[]): PairQuery {
    return { kind: "pair", field: this.field.name, first, second, isPrefix, scores };
  }

  #scoresBySlips(form: number, mostSlips: number): number[] {
    const scores = [];
    for (let slips = 0; slips <= mostSlips; slips++) scores.push(this.#score(form, slips * DISTANCE.perSlip));
    return scores;
  }

  #score(form: number, distance: number = DISTANCE.none): number {
    return this.#ranking.word(this.field, distance, form);
  }
}
