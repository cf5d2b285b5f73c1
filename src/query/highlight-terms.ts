import type { Analyzer, Token } from "../analysis/analyzer.ts";
import { isUnspaced } from "../analysis/tokenizers/instant.ts";
import { TokenBuffer } from "../analysis/tokens.ts";
import { automatonFor } from "../automaton/compile.ts";
import { NO_SCORE, SpellingScorer } from "../automaton/spellings.ts";
import { childrenOf } from "../model/query-tree.ts";
import type { Bounds, PairQuery, PhraseQuery, Query } from "../model/query.ts";
import { isCloseEnough } from "../model/spelling.ts";
import { compareUtf8 } from "../model/text.ts";
import type { Mark } from "./fragments.ts";

/** Is told of work as it is done, in units of about 10 ns, and throws to stop it. */
export type Spend = (work: number) => void;

const WORK = { token: 15, pattern: 20, phraseSlot: 10 };
/** So many terms that match no pattern are remembered, to spare trying them again. */
const MOST_MISSES = 20_000;

const buffer = new TokenBuffer();

/** What a query looks for in each field, leaving out what it excludes. */
export function highlightTermsOf(root: Query): Map<string, HighlightTerms> {
  const sought = new Map<string, HighlightTerms>();
  const visit = (query: Query, weight: number): void => {
    if (query.kind === "boolean") {
      for (const clause of query.clauses) if (clause.occur !== "mustNot") visit(clause.query, weight);
    } else if ("field" in query) {
      if (!sought.has(query.field)) sought.set(query.field, new HighlightTerms());
      sought.get(query.field)!.add(query, weight);
    } else for (const child of childrenOf(query)) visit(child, query.kind === "boost" ? weight * query.boost : weight);
  };
  visit(root, 1);
  return sought;
}

/** The terms, patterns and phrases sought in one field, each with the boost of its clause. */
export class HighlightTerms {
  readonly #terms = new Map<string, number>();
  readonly #patterns: { matches: (term: string) => boolean; weight: number }[] = [];
  readonly #phrases: { phrase: PhraseQuery; weight: number }[] = [];
  readonly #phraseTerms = new Set<string>();
  readonly #spellings: { scorer: SpellingScorer; weight: number }[] = [];
  readonly #pairs: { pair: PairQuery; weight: number }[] = [];
  readonly #pairPrefixes: string[] = [];
  readonly #misses = new Set<string>();

  add(query: Query, weight: number): void {
    switch (query.kind) {
      case "term":
      case "synonyms":
        for (const term of query.kind === "term" ? [query.term] : query.terms) {
          this.#terms.set(term, Math.max(weight, this.#terms.get(term) ?? 0));
        }
        break;
      case "phrase":
        this.#phrases.push({ phrase: query, weight });
        for (const { terms } of query.slots) for (const term of terms) this.#phraseTerms.add(term);
        break;
      case "spellings":
        this.#spellings.push({ scorer: new SpellingScorer(query), weight });
        break;
      case "pair":
        this.#pairs.push({ pair: query, weight });
        this.#phraseTerms.add(query.first).add(query.second);
        if (query.isPrefix) this.#pairPrefixes.push(query.second);
        break;
      case "termRange":
        this.#patterns.push({ matches: (term) => isWithin(term, query), weight });
        break;
      case "prefix":
      case "wildcard":
      case "regex": {
        const automaton = automatonFor(query);
        this.#patterns.push({ matches: (term) => automaton.matches(term), weight });
        break;
      }
      case "fuzzy": {
        const automaton = automatonFor(query);
        const matches = (term: string): boolean => {
          const edits = automaton.editsTo(term);
          return edits >= 0 && isCloseEnough(query, term, edits);
        };
        this.#patterns.push({ matches, weight });
      }
    }
  }

  /** The matches in a field's values, placed as if the values were joined by spaces. They may overlap. */
  marksIn(values: string[], analyzer: Analyzer, spend: Spend): Mark[] {
    const marks = this.tokenMarksIn(values, analyzer, spend);
    // An unanalysed field matches by its whole value.
    let start = 0;
    for (const value of values) {
      const weight = this.#terms.get(value);
      if (weight !== undefined) marks.push({ start, end: start + value.length, weight });
      start += value.length + 1;
    }
    return marks;
  }

  /** Those of the matches that are made of the analyzer's tokens. */
  tokenMarksIn(values: string[], analyzer: Analyzer, spend: Spend): Mark[] {
    const marks: Mark[] = [];
    const isSought = (term: string): boolean =>
      this.#phraseTerms.has(term) ||
      this.weightOf(term, spend) !== undefined ||
      this.#pairPrefixes.some((prefix) => term.startsWith(prefix));
    const byTerm = tokensByTerm(values, analyzer, isSought, spend);
    for (const [term, tokens] of byTerm) {
      const weight = this.weightOf(term, spend);
      if (weight !== undefined) for (const { start, end } of tokens) marks.push({ start, end, weight });
    }
    for (const { phrase, weight } of this.#phrases) markPhrase(phrase, byTerm, weight, marks, spend);
    for (const { pair, weight } of this.#pairs) {
      if (!byTerm.has(pair.first)) continue;
      const seconds = pair.isPrefix ? [...byTerm.keys()].filter((term) => term.startsWith(pair.second)) : [pair.second];
      const slots = [[pair.first], seconds].map((terms, offset) => ({ offset, terms }));
      const phrase = { slots, slop: pair.scores.length - 1 };
      markPhrase(phrase, byTerm, weight * pair.scores[0], marks, spend);
    }
    const strays = this.#strayCharacters(byTerm, spend);
    return strays.size === 0 ? marks : marks.filter(({ start, end }) => strays.get(start) !== end);
  }

  /**
   * In scripts without spaces each character is a term. One that is found in a run of its typed neighbours means nothing
   * where it stands alone or among fewer of them. Gives the ends of those by their starts.
   */
  #strayCharacters(byTerm: Map<string, Token[]>, spend: Spend): Map<number, number> {
    const next = new Map<Token, Token>();
    for (const { pair } of this.#pairs) {
      const [firsts, seconds] = [byTerm.get(pair.first), byTerm.get(pair.second)];
      if (!firsts || !seconds || !isUnspaced(pair.first) || !isUnspaced(pair.second)) continue;
      spend((firsts.length + seconds.length) * WORK.phraseSlot);
      const byPosition = new Map(seconds.map((token) => [token.position, token]));
      for (const first of firsts) {
        const second = byPosition.get(first.position + 1);
        if (second) next.set(first, second);
      }
    }
    const followers = new Set(next.values());
    const runSizes = new Map<Token, number>();
    const bestSizes = new Map<string, number>();
    for (const first of next.keys()) {
      if (followers.has(first)) continue;
      const run = [first];
      for (let token = next.get(first); token; token = next.get(token)) run.push(token);
      const { size } = new Set(run.map(({ term }) => term));
      for (const token of run) {
        runSizes.set(token, size);
        bestSizes.set(token.term, Math.max(size, bestSizes.get(token.term) ?? 0));
      }
    }
    const strays = new Map<number, number>();
    for (const [term, best] of bestSizes)
      for (const token of byTerm.get(term)!) if ((runSizes.get(token) ?? 0) < best) strays.set(token.start, token.end);
    return strays;
  }

  /** Undefined for a term that is not sought by itself. */
  weightOf(term: string, spend: Spend): number | undefined {
    let weight = this.#terms.get(term);
    const count = this.#patterns.length + this.#spellings.length;
    if (count === 0 || this.#misses.has(term)) return weight;
    spend(count * WORK.pattern);
    weight ??= this.#patterns.find((pattern) => pattern.matches(term))?.weight;
    for (const spellings of this.#spellings) {
      const score = spellings.scorer.scoreOf(term);
      if (score !== NO_SCORE) weight = Math.max(weight ?? 0, score * spellings.weight);
    }
    if (weight === undefined && this.#misses.size < MOST_MISSES) this.#misses.add(term);
    return weight;
  }
}

function isWithin(term: string, { lower, upper, includeLower, includeUpper }: Bounds<string>): boolean {
  const above = lower === undefined ? 1 : compareUtf8(term, lower);
  const below = upper === undefined ? 1 : compareUtf8(upper, term);
  return (above > 0 || (above === 0 && includeLower)) && (below > 0 || (below === 0 && includeUpper));
}

/** Keeps only the tokens that are sought, since a long text has millions. */
function tokensByTerm(
  values: string[],
  analyzer: Analyzer,
  isSought: (term: string) => boolean,
  spend: Spend,
): Map<string, Token[]> {
  const byTerm = new Map<string, Token[]>();
  let firstPosition = 0;
  let offset = 0;
  for (const value of values) {
    analyzer.tokenize(value, buffer);
    for (let i = 0; i < buffer.count; i++) {
      spend(WORK.token);
      const term = buffer.term(i);
      if (!byTerm.has(term) && !isSought(term)) continue;
      const position = firstPosition + buffer.positions[i];
      const token = { term, position, start: offset + buffer.starts[i], end: offset + buffer.ends[i] };
      if (!byTerm.get(term)?.push(token)) byTerm.set(term, [token]);
    }
    firstPosition += buffer.nextPosition;
    offset += value.length + 1;
  }
  return byTerm;
}

/** Slides one cursor for each slot along the text, always moving the one that lags most. */
function markPhrase(
  { slots, slop }: Pick<PhraseQuery, "slots" | "slop">,
  byTerm: Map<string, Token[]>,
  weight: number,
  marks: Mark[],
  spend: Spend,
): void {
  if (!slots.every(({ terms }) => terms.some((term) => byTerm.has(term)))) return;
  const lists = slots.map(({ terms }) =>
    terms.length === 1
      ? byTerm.get(terms[0])!
      : terms.flatMap((term) => byTerm.get(term) ?? []).sort((a, b) => a.position - b.position),
  );
  const cursors = slots.map(() => 0);
  for (;;) {
    spend(slots.length * WORK.phraseSlot);
    const tokens = lists.map((list, slot) => list[cursors[slot]]);
    const origins = tokens.map((token, slot) => token.position - slots[slot].offset);
    const earliest = origins.reduce((a, b) => Math.min(a, b));
    // One word cannot fill two slots.
    const taken = new Set<number>();
    let moving = tokens.findIndex(({ position }) => taken.size === taken.add(position).size);
    if (moving < 0) {
      moving = origins.indexOf(earliest);
      if (origins.every((origin) => origin - earliest <= slop)) markWords(tokens, slop === 0, weight, marks);
    }
    if (++cursors[moving] === lists[moving].length) return;
  }
}

/** Neighbours in an exact phrase become one mark. */
function markWords(tokens: Token[], isExact: boolean, weight: number, marks: Mark[]): void {
  tokens.forEach(({ position, start, end }, i) => {
    if (isExact && i > 0 && position === tokens[i - 1].position + 1) marks[marks.length - 1].end = end;
    else marks.push({ start, end, weight });
  });
}
