import type { Token } from "../analysis/analyzer.ts";
import { isFtiError } from "../model/errors.ts";
import type { BooleanQuery, Query } from "../model/query.ts";
import type { ParseContext, ParsedQuery } from "./context.ts";
import { fieldNamed, type FieldRef } from "./fields.ts";
import { QueryBuilder } from "./query-builder.ts";
import { LIMITS } from "./limits.ts";
import { spelledAsStem, stemsOfCompletions } from "./prefix-stems.ts";
import { valueQuery } from "./values.ts";

/** The reward for two neighbouring words of the query that stand close together in a row. 0 turns it off. */
const PROXIMITY_WEIGHT = 0.08;
const PROXIMITY_SLOP = 8;
/** Pairs beyond these earn no reward, since each one reads positions. */
const PROXIMITY_PAIRS = 16;
/** The reward for two Chinese or Japanese characters side by side, as typed. It outweighs a row's being twenty times as long. */
const ADJACENCY_WEIGHT = 20;
/** Scripts without spaces, of which most analyzers make a term of each character. */
const CHARACTER_PAIR = /^[\p{Script=Han}\p{Script=Hiragana}]{2}$/u;
/** Text beyond this is ignored. */
export const MAX_PLAIN_LENGTH = 10_000;

/** An optional minus at the start of a word, and then a phrase in straight or curly quotes, or a word. */
export const PIECE = /(?:(?<!\S)(-))?(?:["“„]([^"“”„]*)["“”]|([^\s"“”„]+))/g;

/**
 * Parses what someone typed into a search box: quotes, a leading `-` and a trailing `*` work, and all else is text.
 * It never throws. What lies beyond a limit is left out.
 */
export function parsePlain(text: string, context: ParseContext, options: { typos?: boolean } = {}): ParsedQuery {
  const parser = new PlainParser({ ...context, typos: options.typos ?? context.typos });
  return parser.parse(text.slice(0, MAX_PLAIN_LENGTH));
}

class PlainParser {
  readonly #context: ParseContext;
  readonly #builder: QueryBuilder;
  readonly #field: FieldRef;
  /** The terms of the loose words, in order. `isJoined` marks a character that was typed right after another. */
  readonly #terms: { term: string; isJoined: boolean }[] = [];

  constructor(context: ParseContext) {
    this.#context = context;
    this.#builder = new QueryBuilder(context);
    this.#field = fieldNamed(context.defaultField, context.schema);
  }

  parse(text: string): ParsedQuery {
    const wanted = this.#context.defaultOperator === "AND" ? "must" : "should";
    const clauses: BooleanQuery["clauses"] = [];
    try {
      for (const [, minus, phrase, word] of text.matchAll(PIECE)) {
        const query = phrase === undefined ? this.#word(word, minus !== undefined) : this.#phrase(phrase);
        if (query) clauses.push({ occur: minus ? "mustNot" : wanted, query });
      }
    } catch (thrown) {
      if (!isFtiError(thrown, "limit_exceeded")) throw thrown;
    }
    if (clauses.every((clause) => clause.occur === "mustNot")) return this.#builder.finish();
    for (const query of this.#closePairs()) clauses.push({ occur: "should", query });
    return this.#builder.finish(clauses.length === 1 ? clauses[0].query : { kind: "boolean", clauses });
  }

  #phrase(text: string): Query | undefined {
    return valueQuery(this.#builder, this.#field, text, { slop: 0 });
  }

  #word(word: string, isExcluded: boolean): Query | undefined {
    let end = word.length;
    while (word[end - 1] === "*") end--;
    const text = word.slice(0, end);
    if (text === "") return undefined;
    if (end < word.length && end <= LIMITS.patternLength / 2) return this.#prefix(text, isExcluded);
    if (isExcluded) return this.#phrase(text);
    const query = valueQuery(this.#builder, this.#field, text, "loose");
    const tokens = this.#builder.tokens(this.#field.name, text);
    const words = tokens.filter((token, i) => token.position !== tokens[i - 1]?.position);
    if (words.length === tokens.length || this.#context.analyzers.forField(this.#field.name).keepsWordsFirst) {
      for (const [i, { term, end }] of words.entries())
        this.#terms.push({ term, isJoined: i > 0 && CHARACTER_PAIR.test(text.slice(words[i - 1].start, end)) });
    }
    return query;
  }

  /** Only the last of the text's words is a prefix. It also matches the words that it begins by their stems, which may be shorter. */
  #prefix(text: string, isExcluded: boolean): Query | undefined {
    const builder = this.#builder;
    const { name } = this.#field;
    const tokens = builder.tokens(name, text);
    const start = lastWordStart(text, tokens);
    if (start === text.length) return builder.analysed(name, text, "exact", tokens);

    const analyzer = this.#context.analyzers.forField(name);
    const own = tokens.filter((token) => token.start >= start);
    const pattern = spelledAsStem(analyzer.normalize(text.slice(start)), own[0]?.term);
    const prefix = builder.prefix(name, pattern);
    const shorter = stemsOfCompletions(pattern, analyzer)
      .filter((stem) => !own.some(({ term }) => term === stem))
      .map((term) => builder.counted({ kind: "term", field: name, term }));
    if (!own.every((token) => token.term.startsWith(pattern)))
      shorter.unshift(builder.analysed(name, text, { slop: 0 }, own)!);
    const queries = [prefix, ...shorter.map((query): Query => ({ kind: "constant", query }))];
    const last: Query = queries.length === 1 ? prefix : { kind: "best", queries };
    const earlier = tokens.filter((token) => token.start < start);
    const before = builder.analysed(name, text, isExcluded ? { slop: 0 } : "exact", earlier);
    if (!before) return last;
    const occur = isExcluded || this.#context.defaultOperator === "AND" ? "must" : "should";
    return { kind: "boolean", clauses: [before, last].map((query) => ({ occur, query })) };
  }

  /** A row that holds a pair holds its words, so these change scores and never which rows match. */
  #closePairs(): Query[] {
    const pairs: Query[] = [];
    const terms = this.#terms;
    for (let i = 1; PROXIMITY_WEIGHT > 0 && i < terms.length && pairs.length < PROXIMITY_PAIRS; i++) {
      const { term, isJoined } = terms[i];
      if (terms[i - 1].term === term && !isJoined) continue;
      const slots = [terms[i - 1].term, term].map((each, offset) => ({ offset, terms: [each] }));
      const query: Query = { kind: "phrase", field: this.#field.name, slots, slop: isJoined ? 0 : PROXIMITY_SLOP };
      pairs.push({ kind: "boost", query, boost: isJoined ? ADJACENCY_WEIGHT : PROXIMITY_WEIGHT });
    }
    return pairs;
  }
}

/** Where the word at the end of the text begins, even if the analyzer drops it; the text's length if there is none. */
function lastWordStart(text: string, tokens: Token[]): number {
  const last = tokens.at(-1);
  if (last?.end === text.length) return last.start;
  const word = /(?<![\p{L}\p{N}\p{M}])[\p{L}\p{N}\p{M}]+$/u.exec(text);
  return Math.max(word?.index ?? text.length, last?.end ?? 0);
}
