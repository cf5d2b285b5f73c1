import { readTable } from "../data.ts";
import { lowerCase } from "./case.ts";
import { asciiDigits, replacing, type TextFilter } from "./characters.ts";

/** Every character that people use as an apostrophe, as the inside of a character class. */
export const APOSTROPHES = "'`´ʹʻʼ‘’‛′＇";

const UNWRITTEN = new RegExp(`[${APOSTROPHES}\\p{Default_Ignorable_Code_Point}\\p{Emoji_Modifier}\\u0640]`, "gu");
/** The accents of European scripts, and the vowel points of Hebrew and Arabic. Elsewhere a mark makes another letter. */
const ACCENTS =
  /[\u0300-\u036f]|[\u1ab0-\u1aff]|[\u1dc0-\u1dff]|[\u20d0-\u20ff]|[\u0591-\u05c7]|[\u064b-\u065f]|\u0670/g;

let toAscii: TextFilter | undefined;

/** Takes away case, accents, width, normal form, apostrophes and invisible marks. */
export function foldSpelling(text: string): string {
  if (/^[ -&(-_a-~]*$/.test(text)) return text.toLowerCase();
  toAscii ??= replacing(readTable("ascii-folding"));
  const bare = lowerCase(text.replace(UNWRITTEN, "").normalize("NFKD")).replace(ACCENTS, "").normalize("NFC");
  return lowerCase(toAscii(asciiDigits(bare)))
    .replace(UNWRITTEN, "")
    .replaceAll("ς", "σ");
}
