/** Tokenizers cut text into words, most by the rules of one of Lucene's. This file has what they share. */
import { lowerCase } from "../filters/case.ts";
import { StopWords } from "../stop-words.ts";
import type { TokenBuffer } from "../tokens.ts";

/** Lucene's tokenizers cut a longer token into pieces of this many UTF-16 units. */
export const MAX_TOKEN_LENGTH = 255;

/** Replaces the contents of `out` with the tokens of `text`. */
export type Tokenizer = (text: string, out: TokenBuffer) => void;

/** What a tokenizer does to each token as it writes it. */
export interface TermOptions {
  keepCase?: boolean;
  /** Compared after lower-casing. A stop word still takes up a position. */
  stopWords?: Iterable<string>;
}

/** The lower case of each character of the basic plane, filled in as characters are met. */
const LOWER_CASE = new Uint16Array(0x10000);

function lowerCodePoint(code: number): number {
  if (code < 0x10000 && LOWER_CASE[code] !== 0) return LOWER_CASE[code];
  const lower = lowerCase(String.fromCodePoint(code)).codePointAt(0)!;
  if (code < 0x10000) LOWER_CASE[code] = lower;
  return lower;
}

/** Turns stretches of a text into tokens, with no string per token. */
export class SpanWriter {
  readonly keepCase: boolean;
  readonly stopWords: StopWords;

  constructor({ keepCase = false, stopWords }: TermOptions) {
    this.keepCase = keepCase;
    this.stopWords = new StopWords(stopWords);
  }

  /** Adds `text` from `start` up to `end` at the next position. */
  write(text: string, start: number, end: number, out: TokenBuffer): void {
    out.reserve(1, (end - start) * 3);
    const { bytes, count } = out;
    const from = out.bounds[count];
    let to = from;
    for (let i = start; i < end; i++) {
      const code = text.codePointAt(i)!;
      if (code > 0xffff) i++;
      to = writeUtf8(this.keepCase ? code : lowerCodePoint(code), bytes, to);
    }
    const position = out.nextPosition++;
    if (this.stopWords.has(bytes, from, to)) return;
    out.bounds[count + 1] = to;
    out.positions[count] = position;
    out.starts[count] = start;
    out.ends[count] = end;
    out.count++;
  }
}

/** Returns where the next byte goes. Half a surrogate pair becomes U+FFFD. */
function writeUtf8(code: number, bytes: Uint8Array, at: number): number {
  if (code < 0x80) {
    bytes[at] = code;
    return at + 1;
  }
  if (code >= 0xd800 && code < 0xe000) code = 0xfffd;
  const following = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  bytes[at++] = (0xff80 >> following) | (code >> (6 * following));
  for (let shift = 6 * (following - 1); shift >= 0; shift -= 6) bytes[at++] = 0x80 | ((code >> shift) & 0x3f);
  return at;
}
