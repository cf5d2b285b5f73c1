import { readTable, stopWordsOf } from "../data.ts";
import { lowerCase } from "../filters/case.ts";
import { asciiDigits, inTurn, replacing, withoutAccents } from "../filters/characters.ts";
import { APOSTROPHES } from "../filters/fold.ts";
import type { Language } from "../language.ts";
import { LETTERS, runTokenizer } from "../tokenizers/runs.ts";
import { standardTokenizer } from "../tokenizers/standard.ts";
import type { UnicodeVersion } from "../tokenizers/word-rules.ts";

const toAscii = replacing(readTable("ascii-folding"));

const OTHER_APOSTROPHES = new RegExp(`(?!')[${APOSTROPHES}]`, "g");
/** Invisible marks, the stroke that stretches Arabic words, and the vowel points of Hebrew and Arabic. */
const OPTIONAL_MARKS = /\p{Default_Ignorable_Code_Point}|\u0640|(?=\p{Mn})[\u0591-\u05c7\u064b-\u065f\u0670]/gu;
/** The dots of ё, and stress marks on vowels. Any other mark makes a Cyrillic letter of its own, as in й. */
const CYRILLIC_ACCENTS = /(?<=е)\u0308[\u0300\u0301]?|(?<=[аеиоуыэюяієъ])[\u0300\u0301]/gi;

/** Each is one character, so offsets stay as they are. */
function straightApostrophes(text: string): string {
  return text.replace(OTHER_APOSTROPHES, "'");
}

function withoutOptionalMarks(text: string): string {
  return text.normalize("NFKD").replace(OPTIONAL_MARKS, "").replace(CYRILLIC_ACCENTS, "").normalize("NFC");
}

export function folding(version: UnicodeVersion): Language {
  const words = standardTokenizer(version, { keepCase: true });
  return {
    tokenizer: (text, out) => words(straightApostrophes(text), out),
    stopWords: stopWordsOf("english"),
    respell: inTurn(straightApostrophes, withoutOptionalMarks, withoutAccents, asciiDigits, toAscii, lowerCase),
    foldsPatterns: true,
  };
}

/** `folding` without a `revision`. Indexes that have its terms answer with it until they have been built again. */
export const firstFolding: Language = {
  stopWords: stopWordsOf("english"),
  respell: inTurn(withoutAccents, toAscii, lowerCase),
  foldsPatterns: true,
};

export const simpleAsciiFolding: Language = { tokenizer: runTokenizer(LETTERS), respell: toAscii, foldsPatterns: true };
