// M. F. Porter, "An algorithm for suffix stripping" (1980), with its author's later rules for -bli and -logi.
import { stopWordsOf } from "../data.ts";
import { inTurn, type TextFilter } from "../filters/characters.ts";
import type { Language } from "../language.ts";
import { LETTERS, runTokenizer } from "../tokenizers/runs.ts";
import { endings, ifLongerThan } from "./suffixes.ts";

/** A `v` for each vowel and a `c` for each consonant. A `y` is a vowel after a consonant. */
function shapeOf(word: string): string {
  let shape = "";
  let last = "v";
  for (let i = 0; i < word.length; i++) {
    last = "aeiou".includes(word[i]) || (word[i] === "y" && last === "c") ? "v" : "c";
    shape += last;
  }
  return shape;
}

/** Roughly, the number of syllables. */
function measure(stem: string): number {
  return shapeOf(stem).split("vc").length - 1;
}

function hasVowel(stem: string): boolean {
  return shapeOf(stem).includes("v");
}

/** One syllable that ends as `hop` does. */
function isShort(stem: string): boolean {
  return measure(stem) === 1 && shapeOf(stem).endsWith("cvc") && !/[wxy]$/.test(stem);
}

function withoutPlural(word: string): string {
  return word.replace(/(?<=ss|i)es$|(?<!s)s$/, "");
}

function withoutTense(word: string): string {
  if (word.endsWith("eed")) return measure(word.slice(0, -3)) > 0 ? word.slice(0, -1) : word;
  const stem = word.replace(/(?:ed|ing)$/, "");
  if (stem === word || !hasVowel(stem)) return word;
  if (/(?:at|bl|iz)$/.test(stem)) return `${stem}e`;
  if (/([^lsz])\1$/.test(stem) && shapeOf(stem).endsWith("c")) return stem.slice(0, -1);
  return isShort(stem) ? `${stem}e` : stem;
}

function finalY(word: string): string {
  return word.endsWith("y") && hasVowel(word.slice(0, -1)) ? `${word.slice(0, -1)}i` : word;
}

/** Takes the longest of the endings, and replaces it if what is left has at least that measure. */
function step(leastMeasure: number, endingsByReplacement: Record<string, string>): TextFilter {
  const rules = Object.entries(endingsByReplacement).map(([to, list]) => ({ to, pattern: endings(list) }));
  const any = endings(Object.values(endingsByReplacement).join(" "));
  return (word) => {
    const cut = word.search(any);
    if (cut < 0 || measure(word.slice(0, cut)) < leastMeasure) return word;
    return word.slice(0, cut) + rules.find(({ pattern }) => word.search(pattern) === cut)!.to;
  };
}

const doubleSuffixes = step(1, {
  al: "alli alism aliti",
  ance: "anci",
  ate: "ational ation ator",
  ble: "bli biliti",
  e: "eli",
  ence: "enci",
  ent: "entli",
  ful: "fulness",
  ive: "iveness iviti",
  ize: "izer ization",
  log: "logi",
  ous: "ousli ousness",
  tion: "tional",
});
const derivations = step(1, { "": "ative ful ness", al: "alize", ic: "icate iciti ical" });
const lastSuffixes = step(2, {
  "": "al ance ence er ic able ible ant ement ment ent (?<=[st])ion ou ism ate iti ous ive ize",
});

function finalE(word: string): string {
  const stem = word.slice(0, -1);
  return word.endsWith("e") && measure(stem) > 0 && !isShort(stem) ? stem : word;
}

function finalDoubleL(word: string): string {
  return word.endsWith("ll") && measure(word) > 1 ? word.slice(0, -1) : word;
}

export const porterStem = ifLongerThan(
  2,
  inTurn(withoutPlural, withoutTense, finalY, doubleSuffixes, derivations, lastSuffixes, finalE, finalDoubleL),
);

export function withoutPossessive(term: string): string {
  return term.replace(/['’＇]s$/i, "");
}

/** One that follows another, as `ness` does in `hopefulness`, is listed by itself. */
export const ENGLISH_ENDINGS = (
  "e y es ed ies ied ing ingly edly ly al ally er ic ical ance ancy ence ency able ably ible ant ent ently ment ement " +
  "ion ation ational tional ator ate ative icate ize izer ization alize ism alism ity ality ivity ility ability ibility " +
  "icity ous ously ive ively ful fully ness"
).split(" ");

export const porter: Language = { tokenizer: runTokenizer(LETTERS), stem: porterStem, endings: ENGLISH_ENDINGS };
export const english: Language = {
  trim: withoutPossessive,
  stopWords: stopWordsOf("english"),
  stem: porterStem,
  endings: ENGLISH_ENDINGS,
};
