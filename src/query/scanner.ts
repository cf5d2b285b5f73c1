import { badQuery, FtiError } from "../model/errors.ts";
import type { Bounds } from "../model/query.ts";
import { checkLength, LIMITS, overLimit, shown } from "./limits.ts";

const BACKSLASH = 0x5c;
const NUMBER = /\d+(?:\.\d+)?/y;
const RANGE_HINT = "Write a range as [a TO b], with TO in capitals.";
const ESCAPE_HINT = "Put a backslash before a special character, or quotes around the term.";

export function isSpace(unit: number): boolean {
  return unit === 0x20 || unit === 0x0a || unit === 0x09 || unit === 0x0d || unit === 0x3000;
}

/** A table of the ASCII characters that end a word. */
export function wordEnders(symbols: string): Uint8Array {
  const table = new Uint8Array(128);
  for (const symbol of symbols) table[symbol.charCodeAt(0)] = 1;
  return table;
}

const BOUND_ENDERS = wordEnders("]}");

/** Where the quote or regex that opens at `start` closes, or -1. */
export function closingOf(text: string, start: number): number {
  for (let i = start + 1; i < text.length; i++) {
    if (text[i] === text[start]) return i;
    if (text[i] === "\\") i++;
  }
  return -1;
}

/** Removes backslashes, and reads `\uXXXX`. */
export function unescaped(raw: string): string {
  if (!raw.includes("\\")) return raw;
  return raw.replace(/\\(u[\da-fA-F]{4}|[^])/g, (_, escape: string) => {
    if (escape === "u") throw badQuery(`\\u needs four hexadecimal digits in ${shown(raw)}`);
    return escape.length === 1 ? escape : String.fromCharCode(parseInt(escape.slice(1), 16));
  });
}

/** Reads the pieces that Lucene's two syntaxes share. Methods skip the white space before what they read. */
export class Scanner {
  readonly text: string;
  at = 0;
  /** Where the piece last looked at begins: the position that an error names. */
  mark = 0;
  readonly #enders: Uint8Array;
  #depth = 0;

  constructor(text: string, enders: Uint8Array) {
    checkLength(text);
    this.text = text;
    this.#enders = enders;
  }

  /** Runs a parser over the whole text, adding the position to its errors. */
  readAll<Result>(parse: () => Result): Result {
    try {
      const result = parse();
      if (this.peek() !== "") this.expected("the end of the query");
      return result;
    } catch (thrown) {
      if (thrown instanceof FtiError) thrown.message += ` (at character ${this.mark + 1})`;
      throw thrown;
    }
  }

  /** The next character, or "" at the end. */
  peek(): string {
    while (this.at < this.text.length && isSpace(this.text.charCodeAt(this.at))) this.at++;
    this.mark = this.at;
    return this.at < this.text.length ? this.text[this.at] : "";
  }

  take(symbol: string): boolean {
    const isNext = this.peek() === symbol;
    if (isNext) this.at++;
    return isNext;
  }

  /** Takes `AND`, `OR` or `NOT`, or its spelling in symbols, if that is the whole of the next word. */
  takeOperator(name: string, symbols = name): boolean {
    const first = this.peek();
    const spelling = first === name[0] ? name : symbols;
    if (first !== spelling[0] || !this.text.startsWith(spelling, this.at)) return false;
    if (this.wordEnd(this.at) !== this.at + spelling.length) return false;
    this.at += spelling.length;
    return true;
  }

  /** The next word with its escapes. It is an error if there is none, or if it is an operator. */
  word(): string {
    const first = this.peek();
    const word = first === "+" || first === "-" ? "" : this.text.slice(this.at, this.wordEnd(this.at));
    if (word === "" || word === "AND" || word === "OR" || word === "NOT" || word === "&&" || word === "||") {
      this.expected("a term");
    }
    this.at += word.length;
    return word;
  }

  wordEnd(start: number, enders = this.#enders): number {
    let end = start;
    for (; end < this.text.length; end++) {
      const unit = this.text.charCodeAt(end);
      if (isSpace(unit) || (unit < 128 && enders[unit] === 1)) break;
      if (unit === BACKSLASH && ++end === this.text.length) throw badQuery("the query ends in a backslash");
    }
    return end;
  }

  /** What stands between the next character, a quote or a slash, and the one that closes it. Escapes are kept. */
  enclosed(): string {
    const opener = this.peek();
    const end = closingOf(this.text, this.at);
    if (end < 0) throw badQuery(`a ${opener} is never closed`, ESCAPE_HINT);
    this.at = end + 1;
    return this.text.slice(this.mark + 1, end);
  }

  /** Digits with an optional fraction, if they come next. */
  number(): number | undefined {
    this.peek();
    NUMBER.lastIndex = this.at;
    const digits = NUMBER.exec(this.text)?.[0];
    if (digits === undefined) return undefined;
    this.at += digits.length;
    return Number(digits);
  }

  boost(): number | undefined {
    return this.take("^") ? (this.number() ?? this.expected("a number after ^")) : undefined;
  }

  /** `[a TO b]`, with `{` or `}` to leave an end out and `*` to leave it open. Lucene 4 lets `TO` be omitted. */
  range(needsTo = false): Bounds<string> {
    const includeLower = this.peek() === "[";
    const start = this.at++;
    const lower = this.#bound();
    this.peek();
    if (this.text.startsWith("TO", this.at) && this.wordEnd(this.at, BOUND_ENDERS) === this.at + 2) this.at += 2;
    else if (needsTo) this.expected("TO", RANGE_HINT);
    const upper = this.#bound();
    const includeUpper = this.take("]");
    if (!includeUpper && !this.take("}")) this.expected("] or }", RANGE_HINT);
    this.mark = start;
    return { lower, upper, includeLower, includeUpper };
  }

  /** What `parse` makes of the text between the brackets that come next. */
  group<Result>(parse: () => Result): Result {
    this.take("(");
    if (++this.#depth > LIMITS.depth) throw overLimit(`groups nest more than ${LIMITS.depth} deep`);
    const result = parse();
    if (!this.take(")")) this.expected(")");
    this.#depth--;
    return result;
  }

  atGroupEnd(): boolean {
    const next = this.peek();
    return next === "" || next === ")";
  }

  expected(what: string, hint = ESCAPE_HINT): never {
    if (this.peek() === "") throw badQuery(`expected ${what}, but the query ends`);
    throw badQuery(`expected ${what}, but found ${shown(this.text.slice(this.at))}`, hint);
  }

  #bound(): string | undefined {
    if (this.peek() === '"') return unescaped(this.enclosed());
    const raw = this.text.slice(this.at, this.wordEnd(this.at, BOUND_ENDERS));
    if (raw === "") this.expected("an end of the range");
    this.at += raw.length;
    return raw === "*" ? undefined : unescaped(raw);
  }
}
