/** The terms that a typed word stands for in a field, by the field's analyzer. */
import { type Analyzer, tokensOf } from "../../analysis/analyzer.ts";
import { instant, isOwnTerm, STEM_MARK } from "../../analysis/instant.ts";
import type { PhraseQuery } from "../../model/query.ts";
import { possibleStems, stemsOfCompletions } from "../prefix-stems.ts";
import type { TypedWord } from "./typed-text.ts";

const MOST_PARTS = 16;
const MOST_PHRASE_SLOTS = 100;

/** Most words have one part. `xk4410` has two, and a row must have both. */
export interface WordPart {
  term: string;
  /** Stems and the like, which match below `term`. */
  otherForms: string[];
  /** If the part is still being typed: what its completions start with. */
  prefix?: string;
}

/** None for a stop word. */
export function partsOf({ text, isPrefix }: TypedWord, analyzer: Analyzer): WordPart[] {
  if (analyzer === instant && isOwnTerm(text))
    return [{ term: text, otherForms: [], prefix: isPrefix ? text : undefined }];
  const parts: WordPart[] = [];
  const tokens = tokensOf(analyzer, text);
  for (const [i, { term, position }] of tokens.entries()) {
    if (analyzer.keepsWordsFirst && position === tokens[i - 1]?.position) parts.at(-1)!.otherForms.push(term);
    else parts.push({ term, otherForms: [] });
  }
  const last = parts.at(-1);
  if (last && isPrefix) {
    last.prefix = analyzer.keepsWordsFirst ? last.term : analyzer.normalize(text.slice(tokens.at(-1)!.start));
    if (analyzer.stems) last.otherForms = possibleStems(last.prefix).filter((stem) => stem !== last.term);
    // Without the language's endings, a guess would take any beginning of the word for its stem.
    if (analyzer.stemmer?.endings) {
      const stems = stemsOfCompletions(last.prefix, analyzer.stemmer).map((stem) => STEM_MARK + stem);
      last.otherForms = [...new Set([...last.otherForms, ...stems])];
    }
  }
  return parts.slice(0, MOST_PARTS);
}

/** The words of `text` as they were typed, and with `withStems` in their other forms too. */
export function slotsOf(text: string, analyzer: Analyzer, { withStems = false } = {}): PhraseQuery["slots"] {
  const slots: PhraseQuery["slots"] = [];
  for (const { term, position } of tokensOf(analyzer, text)) {
    const last = slots.at(-1);
    if (last?.offset !== position) slots.push({ offset: position, terms: [term] });
    else if (!analyzer.keepsWordsFirst || (withStems && term.startsWith(STEM_MARK))) last.terms.push(term);
  }
  return slots.slice(0, MOST_PHRASE_SLOTS);
}
