import { badQuery } from "../model/errors.ts";
import type { BooleanQuery, Bounds, Query } from "../model/query.ts";
import type { ParseContext, ParsedQuery } from "./context.ts";
import { EXTENDED_FIELD, readExtension } from "./extensions.ts";
import { fieldNamed, type FieldRef, numberTypeOf, readField, TYPES_HINT } from "./fields.ts";
import { firstWildcard, type Normalize, QueryBuilder, type MatchMode } from "./query-builder.ts";
import { shown } from "./limits.ts";
import { numberRange, parseDecimal, requireNumber, typedAs } from "./numbers.ts";
import { isSpace, Scanner, unescaped, wordEnders } from "./scanner.ts";
import { valueQuery } from "./values.ts";

const SYMBOLS = '!():^[]"{}~/';
const ENDERS = wordEnders(SYMBOLS);
const TILDE_ENDERS = wordEnders(`${SYMBOLS}*?`);
const OPEN: Bounds<string> = { includeLower: true, includeUpper: true };

export const lowerCase: Normalize = (text) => text.toLowerCase();
export const asWritten: Normalize = (text) => text;

/** Parses one query in Lucene's classic syntax. Throws `bad_query` or `limit_exceeded`, naming the position. */
export function parseClassic(text: string, context: ParseContext): ParsedQuery {
  return new ClassicParser(text, context).parse();
}

/** The grammar, with couchdb-lucene's meaning for each kind of term. Another dialect overrides the protected methods. */
export class ClassicParser {
  readonly #scanner: Scanner;
  protected readonly context: ParseContext;
  protected readonly builder: QueryBuilder;
  /** Inside an excluded clause, where typos would exclude too much. */
  #isExcluding = false;

  constructor(text: string, context: ParseContext) {
    this.#scanner = new Scanner(text, ENDERS);
    this.context = context;
    this.builder = new QueryBuilder(context);
  }

  parse(): ParsedQuery {
    const field = fieldNamed(this.context.defaultField, this.context.schema);
    return this.builder.finish(this.#scanner.readAll(() => this.#clauses(field)));
  }

  /** The operators have no precedence: each only changes the clauses on its two sides. */
  #clauses(field: FieldRef): Query | undefined {
    const scanner = this.#scanner;
    const needsAll = this.context.defaultOperator === "AND";
    const wasExcluding = this.#isExcluding;
    const clauses: BooleanQuery["clauses"] = [];
    let isFirst = true;
    let startsBare = false;
    do {
      const and = !isFirst && scanner.takeOperator("AND", "&&");
      const or = !isFirst && !and && scanner.takeOperator("OR", "||");
      const previous = clauses.at(-1);
      if (previous && previous.occur !== "mustNot" && (and || (or && needsAll)))
        previous.occur = and ? "must" : "should";

      const sign = this.#sign();
      this.#isExcluding = wasExcluding || sign === "-";
      const query = this.clause(field);
      const isRequired = needsAll ? !or : and || sign === "+";
      if (query) clauses.push({ occur: sign === "-" ? "mustNot" : isRequired ? "must" : "should", query });
      if (isFirst) startsBare = query !== undefined && !sign;
      isFirst = false;
    } while (!scanner.atGroupEnd());
    this.#isExcluding = wasExcluding;
    if (clauses.length === 1 && startsBare) return clauses[0].query;
    return clauses.length === 0 ? undefined : { kind: "boolean", clauses };
  }

  #sign(): "+" | "-" | undefined {
    const scanner = this.#scanner;
    if (this.#seesLoneSymbol()) return undefined;
    if (scanner.take("+")) return "+";
    return scanner.take("-") || scanner.take("!") || scanner.takeOperator("NOT") ? "-" : undefined;
  }

  /** A `+`, `-` or `!` with a space after it is a word. */
  #seesLoneSymbol(): boolean {
    const next = this.#scanner.peek();
    return (
      (next === "+" || next === "-" || next === "!") && isSpace(this.#scanner.text.charCodeAt(this.#scanner.at + 1))
    );
  }

  /** `mayName` is false once the clause has named its field. */
  protected clause(field: FieldRef, mayName = true): Query | undefined {
    const scanner = this.#scanner;
    const next = scanner.peek();
    let query: Query | undefined;
    if (next === "(") query = scanner.group(() => this.#clauses(field));
    else if (next === '"') return this.#phrase(field);
    else if (next === "[" || next === "{") query = this.range(field, scanner.range());
    else if (next === "/") {
      const regex = this.builder.regex(field.name, scanner.enclosed(), this.normalizerFor(field));
      return this.builder.boosted(regex, this.#modifiers().boost);
    } else {
      const start = scanner.at;
      if (this.#seesLoneSymbol()) return this.#word(field, scanner.text[scanner.at++], start);
      const word = scanner.word();
      const isName = mayName && scanner.peek() === ":" && (word === "*" || firstWildcard(word) < 0);
      if (!isName) return this.#word(field, word, start);
      scanner.at++;
      scanner.mark = start;
      return this.named(unescaped(word));
    }
    return this.builder.boosted(query, scanner.boost());
  }

  /** The clause that follows `name:`. */
  protected named(name: string): Query | undefined {
    const scanner = this.#scanner;
    const { schema } = this.context;
    const extended = schema.has(name) ? null : EXTENDED_FIELD.exec(name);
    const field = readField(extended ? extended[1] : name, schema);
    if (!field) throw badQuery(`${shown(name)} has no known type`, TYPES_HINT);
    if (!extended) return this.clause(field, false);
    return this.builder.boosted(readExtension(field.name, extended[2], scanner, this.builder), scanner.boost());
  }

  #word(field: FieldRef, word: string, start: number): Query | undefined {
    const { tilde, boost } = this.#modifiers();
    this.#scanner.mark = start;

    let query: Query | undefined;
    if (firstWildcard(word) >= 0) query = this.wildcard(field, word);
    else if (tilde === undefined) {
      query = this.value(field, unescaped(word), this.#isExcluding ? "exact" : "loose");
    } else query = this.fuzzy(field, unescaped(word), parseDecimal(tilde));
    return this.builder.boosted(query, boost);
  }

  /** What a word or a phrase finds. */
  protected value(field: FieldRef, text: string, mode: MatchMode): Query | undefined {
    return valueQuery(this.builder, field, text, mode);
  }

  protected wildcard(field: FieldRef, word: string): Query {
    if (word === "*" && field.name === "*") return this.builder.counted({ kind: "all" });
    if (word === "*" && numberTypeOf(field)) return this.range(field, OPEN);
    return this.builder.wildcard(field.name, word, this.normalizerFor(field));
  }

  protected fuzzy(field: FieldRef, word: string, closeness: number | undefined): Query {
    return this.builder.fuzzy(field.name, this.normalizerFor(field)(word), closeness);
  }

  #phrase(field: FieldRef): Query | undefined {
    const start = this.#scanner.at;
    const text = unescaped(this.#scanner.enclosed());
    const { tilde, boost } = this.#modifiers();
    const slop = parseDecimal(tilde ?? "") ?? 0;
    this.#scanner.mark = start;
    if (slop < 0) throw badQuery("a phrase's slop cannot be negative");
    return this.builder.boosted(this.value(field, text, { slop }), boost);
  }

  protected range(field: FieldRef, bounds: Bounds<string>): Query {
    if (!numberTypeOf(field)) return this.builder.termRange(field.name, bounds);
    const range = numberRange(field.name, bounds, (text) => requireNumber(text, field));
    return this.builder.counted(typedAs(field, range));
  }

  /** A `~` and a `^`, in either order. */
  #modifiers(): { tilde: string | undefined; boost: number | undefined } {
    const tilde = this.#tilde();
    const boost = this.#scanner.boost();
    return { tilde: (boost === undefined ? undefined : this.#tilde()) ?? tilde, boost };
  }

  /** The text after a `~`, if one comes next. Lucene reads any that is not a number as the default. */
  #tilde(): string | undefined {
    const scanner = this.#scanner;
    if (!scanner.take("~")) return undefined;
    const start = scanner.at;
    const text = scanner.text.slice(start, scanner.wordEnd(start, TILDE_ENDERS));
    scanner.at += text.length;
    return text;
  }

  protected normalizerFor(field: FieldRef): Normalize {
    if (!this.context.lowercaseExpandedTerms || field.type === "string") return asWritten;
    const analyzer = this.context.analyzers.forField(field.name);
    return analyzer.foldsPatterns && !field.kinds.includes("keyword") ? analyzer.normalize : lowerCase;
  }
}
