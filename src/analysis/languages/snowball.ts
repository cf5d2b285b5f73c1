// The languages whose stemmers come from the snowball-stemmers package.
import { createRequire } from "node:module";
import { badAnalyzer, quoted } from "../bad-analyzer.ts";
import { stopWordsOf } from "../data.ts";
import { lowerCase } from "../filters/case.ts";
import { inTurn, replacing, type TextFilter, withoutElided } from "../filters/characters.ts";
import type { Language } from "../language.ts";
import type { UnicodeVersion } from "../tokenizers/word-rules.ts";
import { ENGLISH_ENDINGS, withoutPossessive } from "./english.ts";

const stemmers = createRequire(import.meta.url)("snowball-stemmers") as {
  algorithms(): string[];
  newStemmer(algorithm: string): { stem: TextFilter };
};

export function snowballStemmer(algorithm: string): TextFilter {
  return stemmers.newStemmer(algorithm).stem;
}

/** `I` is the capital of `ı`, unless it carries a dot. */
function turkishLowerCase(text: string): string {
  return lowerCase(text.replace(/I([^\P{Mn}\u0307]*)\u0307/gu, "i$1").replaceAll("I", "ı"));
}

/** A prefix before a capital vowel takes a hyphen before a small one: `nAthair` is `n-athair`. */
function irishLowerCase(text: string): string {
  return lowerCase(text.replace(/^[nt](?=[AEIOUÁÉÍÓÚ])/, "$&-"));
}

/** The package's stemmer would shorten `2000` to `200`, so doubled characters are kept apart while it runs. */
function undoublingLettersOnly(stem: TextFilter): Language {
  return { stem: (word) => stem(word.replace(/([^a-zäöåæø])(?=\1)/g, "$1\0")).replaceAll("\0", "") };
}

const DUTCH_STEMS = new Map(Object.entries({ fiets: "fiets", bromfiets: "bromfiets", ei: "eier", kind: "kinder" }));

/** What a language needs besides its stop words and its stemmer. */
const PARTICULARS: Record<string, (stem: TextFilter, version: UnicodeVersion) => Language> = {
  catalan: () => ({ fold: inTurn(withoutElided("d l m n s t"), lowerCase) }),
  danish: undoublingLettersOnly,
  dutch: (stem) => ({ stem: (word) => DUTCH_STEMS.get(word) ?? stem(word) }),
  finnish: undoublingLettersOnly,
  irish: () => ({ fold: inTurn(withoutElided("b d m"), irishLowerCase) }),
  russian: (stem, version) => (version === "6.3" ? {} : { stem: inTurn(replacing({ е: "ё" }), stem) }),
  turkish: () => ({ trim: (term) => term.replace(/['’].*/, ""), fold: turkishLowerCase }),
};

export function withStopWords(language: string, version: UnicodeVersion): Language {
  const stem = snowballStemmer(language);
  return { stopWords: stopWordsOf(language), stem, ...PARTICULARS[language]?.(stem, version) };
}

/** From before Snowball learnt to shorten `-nisse` to `-nis`. */
function olderGerman(): TextFilter {
  const stem = snowballStemmer("german");
  return (word) => (/ni(?:ss|ß)e[ns]?$/.test(word) ? stem(word).replace(/nis$/, "niss") : stem(word));
}

/** Snowball's variant of German, in which `ae`, `oe` and `ue` are umlauts. */
function withUmlauts(word: string): string {
  return word.replace(/[ao]e|(?<![aeiouyäöüq])ue/g, (pair) => `${pair[0]}\u0308`.normalize());
}

/** The older Hungarian stemmer knows `ő` and `ű` only as Latin-1 wrote them. */
const swapLongVowels = replacing({ ő: "õ", õ: "ő", ű: "û", û: "ű" });

/** The stemmers that Lucene 4.10 has in another form than the package. */
const AS_IN_LUCENE_4: Record<string, () => TextFilter> = {
  german: olderGerman,
  german2: () => inTurn(withUmlauts, olderGerman()),
  hungarian: () => inTurn(swapLongVowels, snowballStemmer("hungarian"), swapLongVowels),
};

/** `snowball:<Language>`, which drops no words. */
export function bare(algorithm: string): Language {
  const known = new Set([...stemmers.algorithms(), ...Object.keys(AS_IN_LUCENE_4)].sort());
  if (!known.has(algorithm)) {
    throw badAnalyzer(`Unknown Snowball language ${quoted(algorithm)}`, `The languages are ${[...known].join(", ")}`);
  }
  const isEnglish = algorithm === "english" || algorithm === "porter";
  return {
    trim: isEnglish ? withoutPossessive : undefined,
    endings: isEnglish ? ENGLISH_ENDINGS : undefined,
    fold: algorithm === "turkish" ? turkishLowerCase : undefined,
    stem: AS_IN_LUCENE_4[algorithm]?.() ?? snowballStemmer(algorithm),
  };
}
