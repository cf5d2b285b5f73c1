// Languages written without spaces, whose words are found by the dictionaries that come with Node.
import { stopWordsOf } from "../data.ts";
import { lowerCase } from "../filters/case.ts";
import { asciiDigits, inTurn, usualWidth } from "../filters/characters.ts";
import type { Language } from "../language.ts";
import { forEachDictionaryWord } from "../tokenizers/dictionary.ts";
import {
  anyNumberOf,
  anyWordOf,
  either,
  oneOrMore,
  optional,
  type Grammar,
  separated,
  sequence,
} from "../tokenizers/grammar.ts";
import { GrammarScanner } from "../tokenizers/scanner.ts";
import { SpanWriter, type Tokenizer } from "../tokenizers/spans.ts";
import type { UnicodeVersion } from "../tokenizers/word-rules.ts";
import { porterStem } from "./english.ts";

/** A `run` goes to the dictionary and a `word` is a token. A `gap` only takes a position. */
type Rules = Record<"run" | "word" | "gap", Grammar>;

function dictionaryTokenizer(locale: string, rules: Rules): Tokenizer {
  const segmenter = new Intl.Segmenter(locale, { granularity: "word" });
  const scanner = new GrammarScanner(rules);
  const runs = new GrammarScanner({ run: rules.run });
  const writer = new SpanWriter({ keepCase: true });
  return (text, out) => {
    out.clear();
    const write = (start: number, end: number) => writer.write(text, start, end, out);
    for (let start = 0; start < text.length;) {
      let end = scanner.match(text, start);
      const rule = end > start ? scanner.rule : undefined;
      if (rule === "word") write(start, end);
      else if (rule === "gap") out.nextPosition++;
      else if (rule === "run") {
        // The limit on a token's length does not apply to a run.
        end = runs.match(text, start, Infinity);
        forEachDictionaryWord(segmenter, text, start, end, write);
      }
      start = Math.max(end, start + 1);
    }
  };
}

const NOTHING = either();
const marked = (base: RegExp) => sequence(base, anyNumberOf(/[\p{Mn}\p{Me}\p{Cf}]/u));

const IDEOGRAPHIC = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}ー\uff70\uff9e\uff9f]/u;

/** Outside Thai script, words are those of Java's `BreakIterator`, which keeps `e-mail` and `50%` whole. */
function javaWords(): Grammar {
  const letter = marked(new RegExp(`(?!\\p{Script=Thai}|${IDEOGRAPHIC.source})\\p{L}`, "u"));
  const letters = oneOrMore(letter, anyNumberOf(marked(/\p{Mc}/u)));
  const word = separated(letters, /[\p{Pd}\u2027"'.]/u);
  const number = separated(oneOrMore(marked(/\p{N}/u)), /["',\u066b.]/);
  return either(
    sequence(optional(word), anyNumberOf(number, word), optional(number, optional(/[%&¢\u066a‰‱]/))),
    oneOrMore(marked(/\p{Script=Han}/u)),
    oneOrMore(marked(/[\p{Script=Hiragana}ー]/u)),
    oneOrMore(marked(/[\p{Script=Katakana}ー]/u)),
  );
}

export function thai(version: UnicodeVersion): Language {
  const stopWords = stopWordsOf("thai");
  return {
    tokenizer: dictionaryTokenizer("th", {
      // A stop word that stands alone is not given to the dictionary, which would split a few of them.
      word: either(javaWords(), anyWordOf([...stopWords])),
      run: oneOrMore(marked(/(?=\p{L})\p{Script=Thai}/u)),
      gap: NOTHING,
    }),
    fold: version === "6.3" ? lowerCase : inTurn(lowerCase, asciiDigits),
    stopWords,
  };
}

const otherLetters = oneOrMore(marked(new RegExp(`(?!${IDEOGRAPHIC.source})[\\p{L}\\p{Mc}]`, "u")));
const run = oneOrMore(marked(IDEOGRAPHIC));
const word = either(otherLetters, oneOrMore(/\p{Nd}/u));
const fold = inTurn(usualWidth, lowerCase);

export function chineseWords(): Language {
  const tokenizer = dictionaryTokenizer("zh", { run, word, gap: /[\p{P}\p{S}]/u });
  return { tokenizer, fold, stem: porterStem };
}

export function japanese(): Language {
  return {
    tokenizer: dictionaryTokenizer("ja", { run, word, gap: NOTHING }),
    fold,
    stopWords: stopWordsOf("japanese"),
    // Long katakana words are written both with and without a final long vowel.
    stem: (term) => term.replace(/(?<=^[\u30a0-\u30ff]{3,})ー$/, ""),
  };
}
