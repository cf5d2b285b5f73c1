// Lucene's grammar from before it followed Unicode's: it keeps e-mail addresses, host names and product numbers whole.
import { readCharacterClasses } from "../data.ts";
import type { TokenBuffer } from "../tokens.ts";
import { anyNumberOf, either, oneOrMore, optional, separated, sequence } from "./grammar.ts";
import { GrammarScanner } from "./scanner.ts";
import { MAX_TOKEN_LENGTH, SpanWriter } from "./spans.ts";

const classes = readCharacterClasses("3.0");
const ideograph = /[\u3040-\u312f\u31f0-\u31ff\u3300-\u337f\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\uff65-\uff9f]/;
const letter = new RegExp(`(?!${ideograph.source})${classes.letter.source}`, "u");
const letters = oneOrMore(letter);
const part = oneOrMore(either(letter, classes.digit, /[\u0e00-\u0e59]/));
const numbered = sequence(anyNumberOf(letter), classes.digit, anyNumberOf(either(letter, classes.digit)));
const punctuation = /[-_/.,]/;
/** Every second part has a digit. */
const alternating = separated(numbered, sequence(punctuation, part, punctuation));

const scanner = new GrammarScanner({
  contraction: sequence(letters, oneOrMore("'", letters)),
  acronym: sequence(letter, ".", oneOrMore(letter, ".")),
  word: either(
    ideograph,
    separated(part, "."),
    sequence(letters, /[&@]/, letters),
    sequence(separated(part, /[-_.]/), "@", part, oneOrMore(/[-.]/, part)),
    sequence(optional(part, punctuation), alternating, optional(punctuation, part)),
  ),
  hostAndDot: sequence(part, ".", oneOrMore(part, ".")),
});

const UNWANTED = { contraction: /'s$/i, acronym: /\./g, hostAndDot: /\.$/ };
const writer = new SpanWriter({ keepCase: true });

/** Acronyms lose their dots and possessives their `'s`. A token that is too long is left out, not cut. */
export function classicTokenizer(text: string, out: TokenBuffer): void {
  out.clear();
  scanner.forEach(
    text,
    (start, end, rule) => {
      if (end - start > MAX_TOKEN_LENGTH) out.nextPosition++;
      else if (rule === "word") writer.write(text, start, end, out);
      else out.add(text.slice(start, end).replace(UNWANTED[rule], ""), out.nextPosition, start, end);
    },
    Infinity,
  );
}
