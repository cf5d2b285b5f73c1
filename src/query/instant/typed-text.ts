/** Splits typed text into its words, phrases and exclusions. */
import { type Analyzer, tokensOf } from "../../analysis/analyzer.ts";
import { isOwnTerm } from "../../analysis/instant.ts";
import { MAX_PLAIN_LENGTH, PIECE } from "../plain.ts";

/** What lies beyond these is left out. Lengths are in UTF-16 units. */
const MOST_WORDS = 24;
const MOST_QUOTED = 32;
const LONGEST_WORD = 255;

const PIECES = new RegExp(PIECE);

export interface TypedWord {
  text: string;
  /** It is still being typed. */
  isPrefix: boolean;
}

export interface TypedText {
  words: TypedWord[];
  phrases: string[];
  excluded: string[];
  /** The words and phrases in the order in which they were typed. */
  wanted: string;
}

/** `analyzer` finds the words, if all the fields share one. Without it only spaces separate them. */
export function readTypedText(given: string, analyzer: Analyzer | undefined): TypedText {
  const text = given.slice(0, MAX_PLAIN_LENGTH).toWellFormed();
  const typed: TypedText = { words: [], phrases: [], excluded: [], wanted: "" };
  // Unlike `matchAll`, this does not copy the expression for each search.
  PIECES.lastIndex = 0;
  for (let match = PIECES.exec(text); match; match = PIECES.exec(text)) {
    const [piece, minus, phrase, loose] = match;
    if (!minus) typed.wanted += `${phrase ?? loose} `;
    if (minus || phrase !== undefined) {
      const list = minus ? typed.excluded : typed.phrases;
      if (list.length < MOST_QUOTED) list.push(phrase ?? loose);
    } else if (typed.words.length <= MOST_WORDS) {
      const words = analyzer ? wordsIn(loose, analyzer) : /[\p{L}\p{N}\p{So}]/u.test(loose) ? [loose] : [];
      const isLast = match.index + piece.length === text.length;
      for (const [i, word] of words.entries())
        typed.words.push({ text: word.slice(0, LONGEST_WORD), isPrefix: isLast && i === words.length - 1 });
    }
  }
  typed.words.length = Math.min(typed.words.length, MOST_WORDS);
  return typed;
}

/** Tokens that overlap are one word, and so are letters and digits that touch, as in `xk4410`. */
function wordsIn(piece: string, analyzer: Analyzer): string[] {
  if (analyzer.keepsWordsFirst && isOwnTerm(piece)) return [piece];
  const spans: { start: number; end: number }[] = [];
  let position = -1;
  for (const token of tokensOf(analyzer, piece)) {
    if (analyzer.keepsWordsFirst && token.position === position) continue;
    position = token.position;
    const last = spans.at(-1);
    const touchesAtDigit =
      last?.end === token.start && /\p{N}\p{LC}|[\p{LC}\p{M}]\p{N}/u.test(piece.slice(last.end - 1, last.end + 1));
    if (last && (token.start < last.end || touchesAtDigit)) last.end = Math.max(last.end, token.end);
    else spans.push({ start: token.start, end: token.end });
  }
  const words = spans.map(({ start, end }) => piece.slice(start, end));
  // A stop word gives no token, but may be the start of a longer word.
  const rest = analyzer.keepsWordsFirst ? "" : piece.slice(spans.at(-1)?.end ?? 0).slice(-LONGEST_WORD);
  const stopWord = /[\p{L}\p{N}][\p{L}\p{N}\p{M}]*$/u.exec(rest);
  return stopWord ? [...words, stopWord[0]] : words;
}
