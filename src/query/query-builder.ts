import { type Token, tokensOf } from "../analysis/analyzer.ts";
import { keyword } from "../analysis/basic.ts";
import { regexPattern } from "../automaton/regex.ts";
import { ALL_TEXT } from "../model/declared-fields.ts";
import { badQuery } from "../model/errors.ts";
import { childrenOf } from "../model/query-tree.ts";
import type { Bounds, PhraseQuery, Query } from "../model/query.ts";
import type { ParseContext, ParsedQuery } from "./context.ts";
import type { FieldRef } from "./fields.ts";
import { LIMITS, overLimit, shown } from "./limits.ts";
import { printQuery } from "./print.ts";
import { unescaped } from "./scanner.ts";
import { inTextFields } from "./text-fields.ts";
import { withoutStems } from "./without-stems.ts";

/**
 * Where typos are allowed, a row earns this for a word besides its BM25 score, and half as much for a near spelling. It is
 * small, so that words that are spelt right rank rows as they would without typos.
 */
const WORD_REWARD = 0.01;
/** Orders near spellings among themselves. Their BM25 score is under 1,100, for 50 terms at the highest possible idf. */
const TYPO_BOOST = WORD_REWARD / 2 / 1250;
const MAX_SLOP = 2 ** 31 - 1;

export const NOTHING: Query = { kind: "none" };

/** How analysed text is to match: as words (`loose` ones may have typos), or as a phrase with that much slop. */
export type MatchMode = "loose" | "exact" | { slop: number };

/** Changes the letters of a wildcard, prefix, fuzzy or regex term as the dialect does. */
export type Normalize = (text: string) => string;

/** Makes the nodes of one query, and holds it to the limits. Undefined stands for a clause with no words left in it. */
export class QueryBuilder {
  readonly #context: ParseContext;
  #clauses = 0;
  #expansions = 0;
  #mayOverflow = false;

  constructor(context: ParseContext) {
    this.#context = context;
  }

  finish(query: Query = NOTHING): ParsedQuery {
    if (this.#mayOverflow && greatestBoost(query) > LIMITS.boost) {
      throw overLimit(`boosts multiply to more than ${LIMITS.boost}`);
    }
    const { textFields, analyzers, indexAnalyzers = analyzers, schema } = this.#context;
    const hasStems = (field: string): boolean =>
      indexAnalyzers.forField(field).stemmer !== undefined && schema.get(field)?.includes("text") === true;
    const inFields = textFields ? inTextFields(query, textFields) : query;
    return { query: this.#expansions > 0 ? withoutStems(inFields, hasStems) : inFields, text: printQuery(query) };
  }

  /** Counts a node that was made elsewhere. */
  counted(query: Query): Query {
    this.#count(1);
    return query;
  }

  /** Counts a node that walks a field's values. */
  expanding(query: Query): Query {
    if (++this.#expansions > LIMITS.expansions) {
      throw overLimit(`more than ${LIMITS.expansions} wildcard, fuzzy, regex, text range or function clauses`);
    }
    return this.counted(query);
  }

  boosted(query: Query | undefined, boost: number | undefined): Query | undefined {
    if (!query || boost === undefined || boost === 1) return query;
    this.#mayOverflow ||= boost > 1;
    return { kind: "boost", query, boost };
  }

  /** Whether every value of the field is one exact term. */
  isExact({ name, kinds }: FieldRef): boolean {
    if (kinds.includes("keyword") && !kinds.includes("text")) return true;
    return this.#context.analyzers.forField(name) === keyword;
  }

  tokens(field: string, text: string): Token[] {
    return tokensOf(this.#context.analyzers.forField(field), text);
  }

  /** `tokens` are those of `text`, or some of them. */
  analysed(field: string, text: string, mode: MatchMode, tokens = this.tokens(field, text)): Query | undefined {
    this.#count(Math.max(1, tokens.length));
    const slots = slotsOf(tokens);
    if (slots.length > 1 && typeof mode === "object") {
      return { kind: "phrase", field, slots, slop: Math.min(Math.trunc(mode.slop), MAX_SLOP) };
    }
    const startsWithWords = slots.length === tokens.length || this.#context.analyzers.forField(field).keepsWordsFirst;
    const { typos, indexAnalyzers } = this.#context;
    const allowsTypos = mode === "loose" && typos && startsWithWords && indexAnalyzers?.forField(field) !== keyword;
    let first = 0;
    const words = slots.map(({ offset, terms }): Query => {
      const exact: Query =
        terms.length > 1 ? { kind: "synonyms", field, terms } : { kind: "term", field, term: terms[0] };
      if (!allowsTypos) return exact;
      while (tokens[first].position < offset) first++;
      return this.#withTypos(exact, field, terms[0], text.slice(tokens[first].start, tokens[first].end));
    });
    if (words.length < 2) return words[0];
    const occur = this.#context.defaultOperator === "AND" ? "must" : "should";
    return { kind: "boolean", clauses: words.map((query) => ({ occur, query })) };
  }

  /** A word, still escaped, that has wildcards. One whose only wildcard is a final `*` is a prefix. */
  wildcard(field: string, raw: string, normalize: Normalize): Query {
    checkPatternLength(raw);
    const first = firstWildcard(raw);
    if (first === 0 && !this.#context.allowLeadingWildcard) {
      throw badQuery(`${shown(raw)} starts with a wildcard`, "The setting allowLeadingWildcard=true permits this.");
    }
    if (first > 0 && first === raw.length - 1 && raw[first] === "*") {
      return this.prefix(field, normalize(unescaped(raw.slice(0, first))));
    }
    // Normalizing can turn another character, such as a full-width star, into a wildcard, which is escaped again.
    const pattern = raw.replace(/\\[^]|[^\\*?]+/gu, (piece) =>
      piece[0] === "\\" ? `\\${normalize(piece.slice(1))}` : normalize(piece).replace(/[\\*?]/g, "\\$&"),
    );
    return this.expanding({ kind: "wildcard", field, pattern });
  }

  prefix(field: string, pattern: string): Query {
    checkPatternLength(pattern);
    return this.expanding({ kind: "prefix", field, pattern });
  }

  regex(field: string, source: string, normalize: Normalize): Query {
    checkPatternLength(source);
    // Lower-cased, \D, \S and \W would turn into their opposites.
    const pattern = source.replace(/\\[^]|[^\\]+/gu, (piece) => (/^\\[DSW]$/.test(piece) ? piece : normalize(piece)));
    regexPattern(pattern);
    return this.expanding({ kind: "regex", field, pattern });
  }

  /** `closeness` is a number of edits, or below 1 the share of the term that has to stay. */
  fuzzy(field: string, term: string, closeness = 2): Query {
    checkPatternLength(term);
    if (closeness < 0) throw badQuery("a fuzzy term's closeness cannot be negative");
    if (closeness > 1 && closeness % 1 > 0) throw badQuery(`a fuzzy term cannot have ${closeness} edits`);
    const isShare = closeness > 0 && closeness < 1;
    const edits = isShare ? Math.floor((1 - Math.fround(closeness)) * [...term].length) : closeness;
    return this.expanding({ kind: "fuzzy", field, term, maxEdits: Math.min(edits, 2) as 0 | 1 | 2 });
  }

  termRange(field: string, bounds: Bounds<string>): Query {
    return this.expanding({ kind: "termRange", field, ...bounds });
  }

  /**
   * A row with the word itself always scores more for it than one with only near spellings, however many or rare. If no
   * row has the word, its near spellings score in its place. Which rows match never depends on what other rows hold.
   */
  #withTypos(exact: Query, field: string, term: string, word: string): Query {
    const letters = word.match(/\p{L}/gu)?.length ?? 0;
    const hasRoom = this.#expansions < LIMITS.expansions / 2 && term.length <= LIMITS.patternLength;
    if (letters < 5 || !hasRoom) return exact;
    const maxEdits = letters < 9 ? 1 : 2;
    const scores = [WORD_REWARD, WORD_REWARD / 2, WORD_REWARD / 2].slice(0, maxEdits + 1);
    const fields = (field === ALL_TEXT && this.#context.textFields?.map(({ name }) => name)) || [field];
    const queries: Query[] = [
      exact,
      { kind: "spellings", field, term, scores, prefixScores: [] },
      this.expanding({ kind: "fuzzy", field, term, maxEdits, ifFound: { fields, boost: TYPO_BOOST } }),
    ];
    return { kind: "boolean", clauses: queries.map((query) => ({ occur: "should", query })) };
  }

  #count(clauses: number): void {
    this.#clauses += clauses;
    if (this.#clauses > LIMITS.clauses) throw overLimit(`more than ${LIMITS.clauses} clauses`);
  }
}

/** Where the first unescaped `*` or `?` is, or -1. */
export function firstWildcard(raw: string): number {
  for (let i = 0; i < raw.length; i++) {
    if (raw[i] === "*" || raw[i] === "?") return i;
    if (raw[i] === "\\") i++;
  }
  return -1;
}

function checkPatternLength(pattern: string): void {
  if (pattern.length > LIMITS.patternLength) {
    throw overLimit(`${shown(pattern)} is longer than ${LIMITS.patternLength} characters`);
  }
}

function slotsOf(tokens: Token[]): PhraseQuery["slots"] {
  const slots: PhraseQuery["slots"] = [];
  for (const { term, position } of tokens) {
    const last = slots.at(-1);
    if (last?.offset === position) last.terms.push(term);
    else slots.push({ offset: position, terms: [term] });
  }
  for (const slot of slots) if (slot.terms.length > 1) slot.terms = [...new Set(slot.terms)];
  return slots;
}

/** The greatest product of nested boosts. Those below 1 count as 1, since a back end may multiply them in last. */
function greatestBoost(query: Query): number {
  const below = childrenOf(query).reduce((greatest, child) => Math.max(greatest, greatestBoost(child)), 1);
  return query.kind === "boost" ? Math.max(1, query.boost) * below : below;
}
