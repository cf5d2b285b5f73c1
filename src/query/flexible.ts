import { badQuery, FtiError } from "../model/errors.ts";
import type { BooleanQuery, Bounds, Occur, Query } from "../model/query.ts";
import type { ParseContext, ParsedQuery } from "./context.ts";
import { fieldNamed, numberTypeOf } from "./fields.ts";
import { firstWildcard, type Normalize, QueryBuilder, type MatchMode } from "./query-builder.ts";
import { shown } from "./limits.ts";
import { numberReader } from "./locale.ts";
import { numberRange, numberTerm } from "./numbers.ts";
import { Scanner, unescaped, wordEnders } from "./scanner.ts";

const ENDERS = wordEnders('!():^@<>=[]"{}~/');

type Operator = "AND" | "OR" | undefined;

/**
 * Parses Nouveau's dialect, Lucene's flexible syntax. `locale` is a Java locale or a language tag, and decides how
 * numbers are written. Throws `bad_query`, `not_supported`, `bad_parameter` or `limit_exceeded`.
 */
export function parseFlexible(text: string, context: ParseContext, options: { locale?: string } = {}): ParsedQuery {
  return new FlexibleParser(text, context, options.locale).parse();
}

class FlexibleParser {
  readonly #scanner: Scanner;
  readonly #context: ParseContext;
  readonly #builder: QueryBuilder;
  readonly #readNumber: (text: string) => number;

  constructor(text: string, context: ParseContext, locale: string | undefined) {
    this.#scanner = new Scanner(text, ENDERS);
    this.#context = context;
    this.#builder = new QueryBuilder(context);
    this.#readNumber = numberReader(locale);
  }

  parse(): ParsedQuery {
    return this.#builder.finish(this.#scanner.readAll(() => this.#list(this.#context.defaultField)));
  }

  /** Operators have no precedence: AND makes the clauses on its two sides required, and OR leaves them optional. */
  #list(field: string): Query | undefined {
    const scanner = this.#scanner;
    const needsAll = this.#context.defaultOperator === "AND";
    const clauses: BooleanQuery["clauses"] = [];
    let before: Operator;
    let written = 0;
    do {
      const sign = this.#sign();
      const query = this.#clause(field);
      const after = this.#operator();
      const isRequired = before === "AND" || after === "AND" || (needsAll && !before && !after);
      if (query) clauses.push({ occur: sign ?? (isRequired ? "must" : "should"), query });
      before = after;
      written++;
    } while (before || !scanner.atGroupEnd());
    if (written === 1 && clauses[0]?.occur !== "mustNot") return clauses[0]?.query;
    return clauses.length === 0 ? undefined : { kind: "boolean", clauses };
  }

  #operator(): Operator {
    if (this.#scanner.takeOperator("AND", "&&")) return "AND";
    return this.#scanner.takeOperator("OR", "||") ? "OR" : undefined;
  }

  #sign(): Occur | undefined {
    const scanner = this.#scanner;
    if (scanner.take("+")) return "must";
    return scanner.take("-") || scanner.take("!") || scanner.takeOperator("NOT") ? "mustNot" : undefined;
  }

  /** `mayName` is false once the clause has named its field. */
  #clause(field: string, mayName = true): Query | undefined {
    const scanner = this.#scanner;
    const next = scanner.peek();
    const start = scanner.at;
    if (next === "(") return this.#group(field);
    let query: Query | undefined;
    if (next === "[" || next === "{") query = this.#range(field, scanner.range(true));
    else if (next === "/") query = this.#builder.regex(field, scanner.enclosed(), this.#normalizerFor(field));
    else if (next === '"') {
      const text = unescaped(scanner.enclosed());
      const slop = scanner.take("~") ? (scanner.number() ?? scanner.expected("a number after ~")) : 0;
      scanner.mark = start;
      query = this.#value(field, text, { slop });
    } else {
      const word = scanner.word();
      if (word === "fn" && scanner.text[scanner.at] === ":") throw this.#intervalFunction();
      if (mayName && (scanner.take(":") || scanner.take("="))) return this.#clause(unescaped(word), false);
      if (mayName && (scanner.peek() === "<" || scanner.peek() === ">")) return this.#comparison(unescaped(word));
      query = this.#word(field, word, start);
    }
    return this.#builder.boosted(query, scanner.boost());
  }

  #group(field: string): Query | undefined {
    const scanner = this.#scanner;
    let query = scanner.group(() => this.#list(field));
    const boost = scanner.boost();
    if (scanner.take("@")) {
      const minimumShould = scanner.number() ?? scanner.expected("a number after @");
      if (!Number.isSafeInteger(minimumShould)) throw badQuery(`@${minimumShould} is not a number of clauses`);
      if (query) {
        const clauses = query.kind === "boolean" ? query.clauses : [{ occur: "should" as const, query }];
        query = { kind: "boolean", clauses, minimumShould };
      }
    }
    return this.#builder.boosted(query, boost);
  }

  #word(field: string, word: string, start: number): Query | undefined {
    const scanner = this.#scanner;
    const isFuzzy = scanner.take("~");
    const closeness = isFuzzy ? this.#closeness() : undefined;
    scanner.mark = start;
    if (word === "*" && field === "*") return this.#builder.counted({ kind: "all" });
    const isWild = firstWildcard(word) >= 0;
    if (!(isWild || isFuzzy) || this.#holdsNumbers(field)) return this.#value(field, unescaped(word), "exact");
    if (isWild) return this.#builder.wildcard(field, word, this.#normalizerFor(field));
    return this.#builder.fuzzy(field, this.#normalizerFor(field)(unescaped(word)), closeness);
  }

  /** The number after a `~`, unless it only begins a word. */
  #closeness(): number | undefined {
    const scanner = this.#scanner;
    const start = scanner.at;
    const closeness = scanner.number();
    if (scanner.wordEnd(scanner.at) === scanner.at) return closeness;
    scanner.at = start;
    return undefined;
  }

  #value(field: string, text: string, mode: MatchMode): Query | undefined {
    if (this.#holdsNumbers(field)) return this.#builder.counted(numberTerm(field, this.#readNumber(text)));
    const query = this.#builder.analysed(field, text, mode);
    if (query?.kind !== "phrase") return query;
    const { kinds } = fieldNamed(field, this.#context.schema);
    if (kinds.includes("text") || !kinds.includes("keyword")) return query;
    throw badQuery(
      `the analyzer splits ${shown(text)} into a phrase, which the string field ${shown(field)} cannot hold`,
      "Give the field the keyword analyzer in field_analyzers.",
    );
  }

  #comparison(field: string): Query {
    const scanner = this.#scanner;
    const isLess = scanner.text[scanner.at++] === "<";
    const orEqual = scanner.text[scanner.at] === "=";
    if (orEqual) scanner.at++;
    const raw = scanner.peek() === '"' ? scanner.enclosed() : scanner.word();
    const value = raw === "*" ? undefined : unescaped(raw);
    if (isLess) return this.#range(field, { upper: value, includeLower: true, includeUpper: orEqual });
    return this.#range(field, { lower: value, includeLower: orEqual, includeUpper: true });
  }

  #range(field: string, bounds: Bounds<string>): Query {
    if (this.#holdsNumbers(field)) return this.#builder.counted(numberRange(field, bounds, this.#readNumber));
    const [lower, upper] = [bounds.lower, bounds.upper].map((end) => end && this.#normalizerFor(field)(end));
    return this.#builder.termRange(field, { ...bounds, lower, upper });
  }

  #intervalFunction(): FtiError {
    const scanner = this.#scanner;
    const name = scanner.text.slice(scanner.mark, scanner.wordEnd(scanner.at + 1));
    return new FtiError("not_supported", `Bad query syntax: the interval function ${shown(name)} is not supported`, {
      hint: 'A phrase with slop, such as "red fox"~3, finds words that stand close together.',
    });
  }

  #holdsNumbers(field: string): boolean {
    return numberTypeOf(fieldNamed(field, this.#context.schema)) !== undefined;
  }

  #normalizerFor(field: string): Normalize {
    return (text) => this.#context.analyzers.forField(field).normalize(text);
  }
}
