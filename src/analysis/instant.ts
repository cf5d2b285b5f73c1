/** The analyzer for text that is searched as it is typed. */
import type { Analyzer } from "./analyzer.ts";
import { foldSpelling } from "./filters/fold.ts";
import { addInPlaceOf, RewriteCache } from "./filters/rewrite.ts";
import { instantTokenizer } from "./tokenizers/instant.ts";
import { TokenBuffer } from "./tokens.ts";

/** Starts each stem, and no word, so that the two can share a field. */
export const STEM_MARK = "~";
/** `joinedWords` is cut to this many UTF-16 units. */
export const LONGEST_JOINED = 64;

/** A longer value is prose and not a name, and is not worth keeping in joined form. */
export const LONGEST_JOINED_VALUE = 128;

export const instant: Analyzer = {
  tokenize: instantTokenizer,
  normalize: foldSpelling,
  foldsPatterns: true,
  keepsWordsFirst: true,
};

const words = new TokenBuffer();
const stemmed = new TokenBuffer();

/** As `instant`, with the stem that `language` makes of each word at the word's position. */
export function instantWithStems(language: Analyzer): Analyzer {
  const stems = new RewriteCache((word) => {
    if (!/^\p{L}[\p{L}\p{M}]+$/u.test(word)) return undefined;
    language.tokenize(word, stemmed);
    return stemmed.count === 1 ? STEM_MARK + stemmed.term(0) : undefined;
  });
  return {
    ...instant,
    stemmer: language,
    tokenize(text, out) {
      instantTokenizer(text, words);
      out.clear();
      for (let i = 0; i < words.count; i++) {
        addInPlaceOf(words, i, words.bytes, words.bounds[i], words.bounds[i + 1], out);
        const stem = stems.lookUp(words, i);
        if (stems.dropped[stem]) continue;
        const { bytes, bounds } = stems.results;
        addInPlaceOf(words, i, bytes, bounds[stem], bounds[stem + 1], out);
      }
      out.nextPosition = words.nextPosition;
    },
  };
}

/** Whether the text is one term of `instant` just as it stands, as most typed words are. */
export function isOwnTerm(text: string): boolean {
  return /^[a-z]{1,255}$/.test(text);
}

/** The folded words of a text with nothing between them, so that it compares alike however it is spaced. */
export function joinedWords(text: string): string {
  if (isOwnTerm(text)) return text.slice(0, LONGEST_JOINED);
  instantTokenizer(text, words);
  const { bytes, bounds, positions, count } = words;
  let length = 0;
  for (let i = 0; i < count && length < LONGEST_JOINED * 3; i++) {
    if (i > 0 && positions[i] === positions[i - 1]) continue;
    if (length === bounds[i]) length = bounds[i + 1];
    else for (let at = bounds[i]; at < bounds[i + 1]; at++) bytes[length++] = bytes[at];
  }
  return bytes.toString("utf8", 0, length).slice(0, LONGEST_JOINED).toWellFormed();
}
