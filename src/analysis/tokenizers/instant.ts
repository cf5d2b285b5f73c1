/**
 * Cuts text into the smallest pieces that someone might type: runs of letters, runs of digits, emoji, and single
 * characters of the scripts that are written without spaces. The first token at a position is the word, folded. Any
 * others there are further ways to find it: `dwyer` for `O'Dwyer`, `c` for `C++`, `usa` for the `U` of `U.S.A.`.
 */
import { APOSTROPHES, foldSpelling } from "../filters/fold.ts";
import type { TokenBuffer } from "../tokens.ts";
import { addJoinedGroups, followsGroups } from "./digit-groups.ts";
import { MAX_TOKEN_LENGTH } from "./spans.ts";

/** Positions left empty after a value, so that no phrase reaches into the next one. */
const VALUE_GAP = 32;
/** A shorter piece beside an apostrophe, such as `l'` or `'s`, is no word of its own. */
const SHORTEST_PIECE = 3;

const UNSPACED = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}ーｰ]`;
/** What belongs to the character before it, with the later letters of a decomposed Korean syllable. */
const MARK = String.raw`[\p{M}\p{Default_Ignorable_Code_Point}\u1160-\u11ff\uff9e\uff9f]`;
const LETTER = String.raw`[[\p{L}\p{Nl}]--${UNSPACED}--${MARK}--[${APOSTROPHES}]]`;
const DIGIT = String.raw`[\p{Nd}\p{No}]`;
const PICTURE = String.raw`[\p{Extended_Pictographic}--[©®™‼⁉]]`;
const runOf = (first: string): string => `${first}[${first}${MARK}]{0,${MAX_TOKEN_LENGTH - 1}}`;

const WORD = new RegExp(
  [
    String.raw`(?<initials>(?:${LETTER}\.){2,15}${LETTER}(?![${LETTER}${MARK}]))`,
    `(?<letters>${runOf(LETTER)}(?:[${APOSTROPHES}]${runOf(LETTER)}){0,4})(?<signs>(?:[+＋]{1,2}|[#＃])(?![${LETTER}+＋#＃])(?<!${LETTER}[+＋](?=${DIGIT})))?`,
    runOf(DIGIT),
    String.raw`[${UNSPACED}&&[\p{L}\p{Nl}]]${MARK}{0,8}`,
    String.raw`\p{RI}{2}|${PICTURE}(?:\u200d${PICTURE}|[\p{Emoji_Modifier}${MARK}]){0,16}`,
  ].join("|"),
  "vy",
);
const ONE_UNSPACED = new RegExp(`^${UNSPACED}${MARK}*$`, "v");
const APOSTROPHE = new RegExp(`[${APOSTROPHES}]`);

const [SEPARATOR, ASCII_LETTER, ASCII_DIGIT, JOINER] = [0, 1, 2, 3];
const ASCII_KIND = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (/[a-z]/i.test(character)) return ASCII_LETTER;
  if (/\d/.test(character)) return ASCII_DIGIT;
  return "'`+#".includes(character) ? JOINER : SEPARATOR;
});
const FULL_STOP = 0x2e;

export function instantTokenizer(text: string, out: TokenBuffer): void {
  out.clear();
  for (let at = 0; at < text.length;) {
    out.reserve(1, MAX_TOKEN_LENGTH);
    at = writeAsciiWords(text, at, out);
    if (at < text.length) at = writeWord(text, at, out);
  }
  out.nextPosition += VALUE_GAP;
}

/** Whether the term is a single character of a script that is written without spaces. */
export function isUnspaced(term: string): boolean {
  return ONE_UNSPACED.test(term);
}

/** The same tokens by the full rules alone, which tests hold the shortcut for ASCII to. */
export function slowInstantTokenizer(text: string, out: TokenBuffer): void {
  out.clear();
  for (let at = 0; at < text.length;) at = writeWord(text, at, out);
  out.nextPosition += VALUE_GAP;
}

/** Writes the word that begins at `start`, if one does, and returns where to go on. */
function writeWord(text: string, start: number, out: TokenBuffer): number {
  WORD.lastIndex = start;
  const match = WORD.exec(text);
  if (!match) return start + (text.codePointAt(start)! > 0xffff ? 2 : 1);
  const { initials, letters, signs } = match.groups!;
  const end = start + match[0].length;
  const add = (written: string, position: number, from = start, to = end): void => {
    const term = foldSpelling(written);
    if (term !== "") out.add(term, position, from, to);
  };
  const position = out.nextPosition;
  if (initials) {
    let from = start;
    for (const [i, letter] of initials.split(".").entries()) {
      add(letter, position + i, from, from + letter.length);
      if (i === 0) add(initials.replaceAll(".", ""), position);
      from += letter.length + 1;
    }
    return end;
  }
  add(match[0], position);
  if (!letters && out.nextPosition > position) addJoinedGroups(text, out);
  if (signs) add(letters, position);
  if (letters && APOSTROPHE.test(letters)) {
    for (const piece of letters.split(APOSTROPHE))
      if (foldSpelling(piece).length >= SHORTEST_PIECE) add(piece, position);
  }
  return end;
}

/** Writes plain ASCII words until one needs the full rules or more room, and returns where that one begins. */
function writeAsciiWords(text: string, from: number, out: TokenBuffer): number {
  const { bytes, bounds, positions, starts, ends } = out;
  const length = text.length;
  const lastSafeByte = bytes.length - MAX_TOKEN_LENGTH;
  let { count, nextPosition } = out;
  let used = bounds[count];
  let start = from;
  while (start < length) {
    let code = text.charCodeAt(start);
    if (code > 0x7f) break;
    const kind = ASCII_KIND[code];
    if (kind === SEPARATOR || kind === JOINER) {
      start++;
      continue;
    }
    if (count === positions.length || used > lastSafeByte) break;
    if (kind === ASCII_DIGIT && followsGroups(out, count)) break;
    const limit = Math.min(length, start + MAX_TOKEN_LENGTH);
    let end = start;
    let to = used;
    do {
      // This bit is set in every digit, and makes a letter lower case.
      bytes[to++] = code | 0x20;
      code = ++end < length ? text.charCodeAt(end) : 0;
    } while (end < limit && code <= 0x7f && ASCII_KIND[code] === kind);
    if (code > 0x7f || ASCII_KIND[code] === JOINER) break;
    if (code === FULL_STOP && end === start + 1 && end + 2 < length && text.charCodeAt(end + 1) > 0x40) break;
    positions[count] = nextPosition++;
    starts[count] = start;
    ends[count] = end;
    bounds[++count] = used = to;
    start = end;
  }
  out.count = count;
  out.nextPosition = nextPosition;
  return start;
}
