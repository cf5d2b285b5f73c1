// The words of Unicode Standard Annex #29, with Lucene's additions: each ideograph and each hiragana is a word, and so
// is a run of a script that is written without spaces, such as Thai.
import { readCharacterClasses } from "../data.ts";
import { anyNumberOf, either, oneOrMore, optional, type Grammar, separated, sequence } from "./grammar.ts";
import { GrammarScanner } from "./scanner.ts";

/** Lucene 4.10 follows Unicode 6.3. Lucene 9 follows 12.1, and makes tokens of emoji too. */
export type UnicodeVersion = "6.3" | "12.1";

/** `hangul` and `katakana` are words of that script alone. */
export type WordRule = "emoji" | "hangul" | "katakana" | "word" | "ideograph";

export function wordRules(version: UnicodeVersion): Record<WordRule, Grammar> {
  const classes = readCharacterClasses(version);
  const marked = (base: Grammar) => sequence(base, anyNumberOf(classes.mark));
  const connector = marked(classes.connector);
  const hebrew = marked(classes.hebrew);
  const katakana = oneOrMore(marked(classes.katakana));
  const lettersAndDigits = oneOrMore(
    either(
      separated(marked(classes.letter), marked(classes.midLetter)),
      separated(marked(classes.digit), marked(classes.midNumber)),
      sequence(hebrew, either(marked("'"), sequence(marked('"'), hebrew))),
    ),
  );
  const parts = separated(either(lettersAndDigits, katakana), oneOrMore(connector));
  return {
    emoji: version === "6.3" ? either() : emoji(classes),
    hangul: oneOrMore(marked(classes.hangul)),
    katakana,
    word: either(sequence(anyNumberOf(connector), parts, anyNumberOf(connector)), oneOrMore(marked(classes.unspaced))),
    ideograph: marked(classes.ideograph),
  };
}

/** The sequences of Unicode Technical Standard #51: joined pictures, tagged flags, keycaps and pairs of flag letters. */
function emoji({ mark, pictograph, modifierBase }: Record<string, RegExp>): Grammar {
  const marks = anyNumberOf(new RegExp(`(?![\ufe0e\ufe0f])${mark.source}`, "u"));
  const joiner = "\u200d";
  const asEmoji = optional("\ufe0f");
  const picture = either(
    sequence(anyNumberOf(joiner), pictograph, marks, asEmoji),
    sequence(optional(anyNumberOf(joiner), modifierBase, marks), /[\u{1f3fb}-\u{1f3ff}]/u, marks),
  );
  const flagLetter = sequence(/[\u{1f1e6}-\u{1f1ff}]/u, anyNumberOf(mark));
  return either(
    separated(picture, joiner),
    sequence(picture, oneOrMore(/[\u{e0020}-\u{e007e}]/u), "\u{e007f}"),
    sequence(/[\d#*]/, marks, asEmoji, "\u20e3", marks),
    sequence(flagLetter, flagLetter),
  );
}

const scanners: Partial<Record<UnicodeVersion, GrammarScanner<WordRule>>> = {};

export function wordScanner(version: UnicodeVersion): GrammarScanner<WordRule> {
  return (scanners[version] ??= new GrammarScanner(wordRules(version)));
}
