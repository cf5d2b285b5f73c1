/** Clouseau's queries: Lucene's classic syntax, in which a term that looks like a number is one. */
import { keyword } from "../../analysis/basic.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Bounds, NumberRangeQuery, Query } from "../../model/query.ts";
import { asWritten, ClassicParser, lowerCase } from "../../query/classic.ts";
import type { ParseContext } from "../../query/context.ts";
import { fieldNamed, type FieldRef } from "../../query/fields.ts";
import { firstWildcard, type Normalize, NOTHING, type MatchMode } from "../../query/query-builder.ts";
import { numberTerm } from "../../query/numbers.ts";
import { parseJavaDouble } from "./java-double.ts";

export type QueryContext = Pick<ParseContext, "analyzers" | "schema" | "allowLeadingWildcard">;

export interface ClouseauQuery {
  query: Query;
  /** Whether the analyzer left nothing of some word or phrase, as it does of a stop word. */
  droppedWords: boolean;
}

const DEFAULTS = { defaultField: "default", defaultOperator: "OR", lowercaseExpandedTerms: true } as const;

/** Mango means this as the last of all strings, but leaves out the backslash that would make it one character. */
const MANGO_LAST_STRING = "u0x10FFFF";
/** Mango does not escape the minus of a negative number. Quoted text is matched only so that it is passed over. */
const MANGO_NEGATIVE = /("(?:\\[^]|[^"\\])*"?)|\\[^]|(_3anumber:)-(?=\d)/g;

/** Throws `bad_query` or `limit_exceeded`. Callers know a syntax error by its "Cannot parse". */
export function parseQuery(text: string, { analyzers, schema, allowLeadingWildcard }: QueryContext): ClouseauQuery {
  try {
    const parser = new ClouseauParser(withEscapedMinus(text), { ...DEFAULTS, analyzers, schema, allowLeadingWildcard });
    return { query: parser.parse().query, droppedWords: parser.droppedWords };
  } catch (thrown) {
    if (!isFtiError(thrown, "bad_query", "limit_exceeded")) throw thrown;
    const problem = thrown.message.replace(/^Bad query syntax: /, "");
    throw new FtiError(thrown.error, `Cannot parse '${text}': ${problem}`, thrown.details);
  }
}

function withEscapedMinus(text: string): string {
  if (!text.includes("_3anumber:-")) return text;
  return text.replace(MANGO_NEGATIVE, (match, _quoted, field?: string) => (field ? `${field}\\-` : match));
}

/**
 * Clouseau looks for such a term among numbers only, so digits that were indexed as text cannot be found without quotes.
 * Here it is sought in whatever the field holds.
 */
class ClouseauParser extends ClassicParser {
  droppedWords = false;

  /** A name has no `<type>` here, and no extension. */
  protected override named(name: string): Query | undefined {
    return this.clause(fieldNamed(name, this.context.schema), false);
  }

  protected override value(field: FieldRef, text: string, mode: MatchMode): Query | undefined {
    const number = typeof mode === "object" ? undefined : parseJavaDouble(text);
    if (number === undefined) return this.#text(field, text, mode);
    const asNumber = this.builder.counted(Number.isFinite(number) ? numberTerm(field.name, number) : NOTHING);
    const asText = holdsText(field) ? this.builder.analysed(field.name, text, mode) : undefined;
    if (!asText) return asNumber;
    return holdsNumbers(field) ? { kind: "best", queries: [asNumber, asText] } : asText;
  }

  #text({ name, kinds }: FieldRef, text: string, mode: MatchMode): Query | undefined {
    const analysed = this.builder.analysed(name, text, mode);
    // A boolean is indexed as it is written, but a stemmer would look for "fals".
    const isAltered = analysed?.kind !== "term" || analysed.term !== text;
    if ((text === "true" || text === "false") && isAltered && kinds.includes("keyword")) {
      return { kind: "best", queries: [analysed ?? NOTHING, { kind: "term", field: name, term: text }] };
    }
    this.droppedWords ||= analysed === undefined;
    return analysed;
  }

  protected override wildcard(field: FieldRef, word: string): Query {
    if (word === "*" && field.name === "*") return this.builder.counted({ kind: "all" });
    if (firstWildcard(word) === 0 && !this.context.allowLeadingWildcard) {
      throw new FtiError("bad_query", "'*' or '?' not allowed as first character in WildcardQuery", {
        hint: "A regex such as /.*word/ may begin with anything. The setting allowLeadingWildcard=true permits wildcards too.",
      });
    }
    return this.builder.wildcard(field.name, word, this.normalizerFor(field));
  }

  protected override fuzzy(field: FieldRef, word: string, closeness: number | undefined): Query {
    const query = super.fuzzy(field, word, closeness);
    // A longer word cannot be within reach of a term that it has nothing in common with.
    const isShort = query.kind === "fuzzy" && [...query.term].length <= 2 * query.maxEdits;
    return isShort ? { ...query, needsOverlap: true } : query;
  }

  protected override range(field: FieldRef, bounds: Bounds<string>): Query {
    const numbers = numberBoundsOf(bounds);
    if (coversEveryValue(bounds)) {
      if (!holdsText(field)) return this.builder.counted(anyNumber(field.name));
    } else if (numbers && (holdsNumbers(field) || !holdsText(field))) {
      // Among numbers, digits that compare as text would only add wrong rows: "10" lies between "1" and "5".
      return this.builder.counted({ kind: "numberRange", field: field.name, ...numbers });
    }
    const fold = this.normalizerFor(field);
    const textOf = (end: string | undefined, openEnd: number): string | undefined =>
      end === undefined || (numbers && parseJavaDouble(end) === openEnd) ? undefined : fold(end);
    const texts = this.builder.termRange(field.name, {
      ...bounds,
      includeLower: bounds.includeLower && !asksForNotEmpty(bounds),
      lower: textOf(bounds.lower, -Infinity),
      upper: bounds.upper === MANGO_LAST_STRING ? undefined : textOf(bounds.upper, Infinity),
    });
    if (!coversEveryValue(bounds) || !holdsNumbers(field)) return texts;
    return { kind: "best", queries: [texts, anyNumber(field.name)] };
  }

  protected override normalizerFor({ name }: FieldRef): Normalize {
    return this.context.analyzers.forField(name) === keyword ? asWritten : lowerCase;
  }
}

/** `f:["" TO *]` is how callers ask for "not empty". Lucene takes the quotes literally, which leaves out the empty string. */
function asksForNotEmpty({ lower, upper }: Bounds<string>): boolean {
  return lower === "" && upper === undefined;
}

/** Such a range finds numbers and text alike. */
function coversEveryValue({ lower, upper }: Bounds<string>): boolean {
  return !lower && upper === undefined;
}

export function anyNumber(field: string): NumberRangeQuery {
  return { kind: "numberRange", field, includeLower: true, includeUpper: true };
}

/** Undefined unless each end is open or looks like a number. */
export function numberBoundsOf(bounds: Bounds<string>): Bounds<number> | undefined {
  const lower = parseJavaDouble(bounds.lower ?? "-Infinity");
  const upper = parseJavaDouble(bounds.upper ?? "Infinity");
  if (lower === undefined || upper === undefined) return undefined;
  return {
    ...bounds,
    // Java orders NaN after every other number.
    lower: lower === -Infinity ? undefined : Number.isNaN(lower) ? Infinity : lower,
    upper: upper === Infinity || Number.isNaN(upper) ? undefined : upper,
  };
}

export function holdsText({ kinds }: FieldRef): boolean {
  return kinds.includes("text") || kinds.includes("keyword");
}

export function holdsNumbers({ kinds }: FieldRef): boolean {
  return kinds.includes("double");
}
