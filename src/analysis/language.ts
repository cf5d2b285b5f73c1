import type { Analyzer } from "./analyzer.ts";
import { lowerCase, unchanged } from "./filters/case.ts";
import type { TextFilter } from "./filters/characters.ts";
import { rewriting } from "./filters/rewrite.ts";
import type { Tokenizer } from "./tokenizers/spans.ts";
import { standardTokenizer } from "./tokenizers/standard.ts";
import type { UnicodeVersion } from "./tokenizers/word-rules.ts";

/** How text becomes terms. The steps apply in the order in which they are listed, and each may be left out. */
export interface Language extends Pick<Analyzer, "endings" | "foldsPatterns"> {
  /** By default Unicode's words, in their own case. */
  tokenizer?: Tokenizer;
  /** Takes off an ending such as `'s`. */
  trim?: TextFilter;
  /** By default to lower case. It also applies to wildcard terms. */
  fold?: TextFilter;
  stopWords?: { has(word: string): boolean };
  /** Evens out spellings once stop words are gone. It also applies to wildcard terms. */
  respell?: TextFilter;
  stem?: TextFilter;
}

/** The lists that the object form of a setting can give to an analyzer. */
export interface WordLists {
  /** In place of the analyzer's own. */
  stopWords?: ReadonlySet<string>;
  unstemmed?: ReadonlySet<string>;
}

export function languageAnalyzer(language: Language, version: UnicodeVersion, lists: WordLists): Analyzer {
  const { trim = unchanged, fold = lowerCase, respell = unchanged, stem = unchanged } = language;
  const { stopWords = language.stopWords, unstemmed } = lists;
  return {
    stems: stem !== unchanged,
    endings: language.endings,
    foldsPatterns: language.foldsPatterns,
    normalize: (text) => respell(fold(text)),
    tokenize: rewriting(language.tokenizer ?? standardTokenizer(version, { keepCase: true }), (token) => {
      const word = fold(trim(token));
      if (stopWords?.has(word)) return undefined;
      const respelled = respell(word);
      return unstemmed?.has(word) || unstemmed?.has(respelled) ? respelled : stem(respelled);
    }),
  };
}
