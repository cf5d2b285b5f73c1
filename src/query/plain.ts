import type { Token } from "../analysis/analyzer.ts";
import { isFtiError } from "../model/errors.ts";
import type { BooleanQuery, Query } from "../model/query.ts";
import type { ParseContext, ParsedQuery } from "./context.ts";
import { fieldNamed, type FieldRef } from "./fields.ts";
import { Leaves } from "./leaves.ts";
import { LIMITS } from "./limits.ts";
import { valueQuery } from "./values.ts";

/** The reward for two neighbouring words of the query that stand close together in a row. 0 turns it off. */
const PROXIMITY_WEIGHT = 0.08;
const PROXIMITY_SLOP = 8;
/** Pairs beyond these earn no reward, since each one reads positions. */
const PROXIMITY_PAIRS = 16;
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
  readonly #leaves: Leaves;
  readonly #field: FieldRef;
  /** The terms of the loose words, in order. */
  readonly #terms: string[] = [];

  constructor(context: ParseContext) {
    this.#context = context;
    this.#leaves = new Leaves(context);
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
    if (clauses.every((clause) => clause.occur === "mustNot")) return this.#leaves.finish();
    for (const query of this.#closePairs()) clauses.push({ occur: "should", query });
    return this.#leaves.finish(clauses.length === 1 ? clauses[0].query : { kind: "boolean", clauses });
  }

  #phrase(text: string): Query | undefined {
    return valueQuery(this.#leaves, this.#field, text, { slop: 0 });
  }

  #word(word: string, isExcluded: boolean): Query | undefined {
    let end = word.length;
    while (word[end - 1] === "*") end--;
    const text = word.slice(0, end);
    if (text === "") return undefined;
    if (end < word.length && end <= LIMITS.patternLength / 2) return this.#prefix(text, isExcluded);
    if (isExcluded) return this.#phrase(text);
    const query = valueQuery(this.#leaves, this.#field, text, "loose");
    const tokens = this.#leaves.tokens(this.#field.name, text);
    const words = tokens.filter((token, i) => token.position !== tokens[i - 1]?.position);
    if (words.length === tokens.length || this.#context.analyzers.forField(this.#field.name).keepsWordsFirst)
      this.#terms.push(...words.map((token) => token.term));
    return query;
  }

  /** Only the last of the text's words is a prefix. It also matches as a whole word, whose stem may be shorter. */
  #prefix(text: string, isExcluded: boolean): Query | undefined {
    const leaves = this.#leaves;
    const { name } = this.#field;
    const tokens = leaves.tokens(name, text);
    const start = lastWordStart(text, tokens);
    if (start === text.length) return leaves.analysed(name, text, "exact", tokens);

    const pattern = this.#context.analyzers.forField(name).normalize(text.slice(start));
    let last = leaves.prefix(name, pattern);
    const own = tokens.filter((token) => token.start >= start);
    if (!own.every((token) => token.term.startsWith(pattern))) {
      const whole = leaves.analysed(name, text, { slop: 0 }, own)!;
      last = { kind: "best", queries: [last, { kind: "constant", query: whole }] };
    }
    const earlier = tokens.filter((token) => token.start < start);
    const before = leaves.analysed(name, text, isExcluded ? { slop: 0 } : "exact", earlier);
    if (!before) return last;
    const occur = isExcluded || this.#context.defaultOperator === "AND" ? "must" : "should";
    return { kind: "boolean", clauses: [before, last].map((query) => ({ occur, query })) };
  }

  /** A row that holds a pair holds its words, so these change scores and never which rows match. */
  #closePairs(): Query[] {
    const pairs: Query[] = [];
    const terms = this.#terms;
    for (let i = 1; PROXIMITY_WEIGHT > 0 && i < terms.length && pairs.length < PROXIMITY_PAIRS; i++) {
      if (terms[i - 1] === terms[i]) continue;
      const slots = [terms[i - 1], terms[i]].map((term, offset) => ({ offset, terms: [term] }));
      const query: Query = { kind: "phrase", field: this.#field.name, slots, slop: PROXIMITY_SLOP };
      pairs.push({ kind: "boost", query, boost: PROXIMITY_WEIGHT });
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
