/**
 * The charset of text that declares none. chardet knows which sequences of bytes each language has, but it needs a few
 * sentences and will name any charset for a few words. So each reading is also judged by whether it gives the common
 * characters of one language, and windows-1252 stays unless another reading is clearly better.
 */
import { createRequire } from "node:module";

/** The server's main thread loads this module too, and rarely needs chardet. */
const require = createRequire(import.meta.url);

const SAMPLE_BYTES = 2 ** 13;

/** Of text that is read in the right charset, at least this share is as its language would have it. */
const LEAST_FIT = 0.7;

/** The letters beyond ASCII of each language that a Latin charset serves. */
const CENTRAL = ["áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ"];
const WESTERN = [
  "àâæçéèêëîïôœùûüÿ",
  "äöüßéà",
  "áéíñóúü",
  "áàâãçéêíóôõú",
  "àèéìíòóùúïüç",
  "åäöéü",
  "æøåéèóòô",
  "áéèëíïóöúü",
  "áðéíóúýþæöø",
  "äöõüšž",
];
const LATIN_ALPHABETS = new Map([
  ["windows-1250", CENTRAL],
  ["iso-8859-2", CENTRAL],
  ["windows-1254", ["çğıöşüâîûİ"]],
  ["windows-1257", ["ąčęėįšųūž", "āčēģīķļņšūž"]],
]);

/** Accented letters; symbols that stand against a letter as no writer would put them; and bytes without a meaning. */
const ACCENTED_OR_MISREAD = new RegExp(
  [
    /(?![\0-\x7fªºµ])\p{L}/u,
    /(?<=\p{L})(?:[¡£¥¦¯±¶¹¼-¿ˇ-˝]|(?<!\b[cdk]?m)³|[«»©®×÷](?=\p{Ll}))/u,
    /[£¥¦¯¶³¹¼-¾](?=\p{Ll})/u,
    /[\x80-\x9f\ufffd]/u,
  ]
    .map(({ source }) => source)
    .join("|"),
  "gu",
);

/** The letters that make up about two thirds of a text in each script. */
const CYRILLIC = "оеаинтсрвлі";
const GREEK = "αοετινσςρηάέίό";
const FREQUENT_LETTERS = new Map([
  ["windows-1251", CYRILLIC],
  ["koi8-r", CYRILLIC],
  ["windows-1253", GREEK],
  ["iso-8859-7", GREEK],
  ["windows-1255", "יוהלמאתרבש"],
  ["windows-1256", "اليمونرتبةد"],
  ["ibm866", CYRILLIC],
  ["iso-8859-5", CYRILLIC],
  ["windows-874", "านรอกเงม่้ัีลยว"],
]);

/** A capital after a small letter, a Latin letter before another script's, a final form within a word, and a Thai vowel without its consonant. */
const MISPLACED =
  /(?![a-z])\p{Ll}\p{Lu}|[a-z](?![\0-\x7f])\p{L}|[ךםןףץςة]\p{L}|(?<![ก-ฮ\p{Mn}าๆ])[\u0e30-\u0e3a\u0e47-\u0e4e]/gu;

/** The first and last code of punctuation, kana and everyday characters. Of equal readings, the earlier wins. */
const COMMON_CODES = new Map([
  ["euc-kr", [0xa1a1, 0xa1fe, 0xb0a1, 0xc8fe]],
  ["shift_jis", [0x8140, 0x8396, 0x889f, 0x9872]],
  ["euc-jp", [0xa1a1, 0xa1fe, 0xa3b0, 0xa5f6, 0xb0a1, 0xcfd3]],
  ["gb18030", [0xa1a1, 0xa1fe, 0xa3a1, 0xa3fe, 0xb0a1, 0xd7f9]],
  ["big5", [0xa140, 0xa1fe, 0xa440, 0xc67e]],
]);

/** White space and ASCII; Latin to Arabic; Indic and Thai; Georgian; Vietnamese; and punctuation. */
const ALPHABETS = [
  ["\t", "\r"],
  [" ", "~"],
  ["\xa0", "\u06ff"],
  ["\u0900", "\u0e7f"],
  ["\u10d0", "\u10ff"],
  ["\u1e00", "\u1eff"],
  ["\u2010", "\u2026"],
];

const commonCharacters = new Map<string, Set<string>>();

function commonIn(charset: string): Set<string> {
  let characters = commonCharacters.get(charset);
  if (characters) return characters;
  const ranges = COMMON_CODES.get(charset)!;
  const leastTrail = Math.min(...ranges.map((code) => code & 0xff));
  const bytes: number[] = [];
  for (let i = 0; i < ranges.length; i += 2) {
    for (let code = ranges[i]; code <= ranges[i + 1]; code++) {
      if ((code & 0xff) >= leastTrail && (code & 0xff) < 0xff) bytes.push(code >> 8, code & 0xff);
    }
  }
  characters = new Set(beyondAscii(new TextDecoder(charset).decode(Uint8Array.from(bytes))));
  characters.delete("\ufffd");
  commonCharacters.set(charset, characters);
  return characters;
}

function beyondAscii(text: string): string[] {
  return text.match(/[^\0-\x7f]/gu) ?? [];
}

function shareOf<T>(items: T[], test: (item: T) => boolean): number {
  return items.filter(test).length / (items.length || 1);
}

/** The text around the bytes beyond ASCII, which a page may keep far behind its scripts. */
function sampleOf(bytes: Buffer): Buffer {
  const lines: string[] = [];
  let length = 0;
  for (let at = 0; at < bytes.length && length < SAMPLE_BYTES; at += SAMPLE_BYTES) {
    for (const line of bytes.toString("latin1", at, at + SAMPLE_BYTES).split(/\n|<[^<>]*>/)) {
      if (/[\x80-\xff]/.test(line)) length += lines[lines.push(line) - 1].length;
    }
  }
  return Buffer.from(lines.join(" "), "latin1");
}

/**
 * Undefined if nothing speaks for a charset. `asWestern` decodes windows-1252. With `isDeclaredWestern`, only another
 * script overrules that.
 */
export function guessLegacyCharset(
  bytes: Buffer,
  asWestern: (bytes: Buffer) => string,
  isDeclaredWestern: boolean,
): string | undefined {
  const sample = sampleOf(bytes);
  const western = asWestern(sample);
  const westernFit = alphabetFit(western, WESTERN);
  const confidence = chardetConfidences(sample);
  const best = (charsets: Iterable<string>, fitOf: (text: string, charset: string) => number, leastFit: number) =>
    [...charsets]
      .map((charset) => ({ charset, fit: fitOf(new TextDecoder(charset).decode(sample, { stream: true }), charset) }))
      .filter(({ fit }) => fit >= leastFit)
      .map(({ charset, fit }) => ({ charset, fit, score: fit + confidence(charset) }))
      .sort((a, b) => b.score - a.score)[0];

  if (hasForeignWords(western)) {
    const fitOf = (text: string, charset: string): number =>
      COMMON_CODES.has(charset) ? ideographFit(text, charset) : letterFit(text, FREQUENT_LETTERS.get(charset)!);
    const other = best([...COMMON_CODES.keys(), ...FREQUENT_LETTERS.keys()], fitOf, LEAST_FIT);
    if (other) return other.charset;
  }
  const latin = best(LATIN_ALPHABETS.keys(), (text, charset) => alphabetFit(text, LATIN_ALPHABETS.get(charset)!), 0.85);
  if (latin && !isDeclaredWestern) {
    const read = new TextDecoder(latin.charset).decode(sample);
    const changed = [...western].filter((character, i) => character !== read[i]);
    const lead = confidence(latin.charset) - confidence("windows-1252");
    // A list of names fits no one language either, so a letter or two that would change prove nothing.
    const isEvident =
      changed.length > 2 ||
      changed.some((character) => /\P{L}/u.test(character)) ||
      (changed.length > 0 && lead > 0.03);
    if (isEvident && latin.fit > westernFit && latin.fit - westernFit + lead > 0.05) return latin.charset;
    if (changed.length > 4 && latin.fit >= westernFit && lead > 0.1) return latin.charset;
  }
  return westernFit === 1 ? "windows-1252" : undefined;
}

/** From 0 to 1. chardet tells an ISO charset from its Windows twin only by the bytes that one of them lacks. */
function chardetConfidences(sample: Buffer): (charset: string) => number {
  const twins: Record<string, string> = {
    "iso-8859-1": "windows-1252",
    "iso-8859-2": "windows-1250",
    "iso-8859-7": "windows-1253",
    "iso-8859-8": "windows-1255",
    "iso-8859-9": "windows-1254",
  };
  const family = (name: string): string => twins[name] ?? name;
  const matches = (require("chardet") as typeof import("chardet")).analyse(sample);
  return (charset) => {
    const confidence = matches.find(({ name }) => family(name.toLowerCase()) === family(charset))?.confidence ?? 0;
    // Up to 10 means only that the bytes are valid.
    return confidence > 10 ? confidence / 100 : 0;
  };
}

/** In a Latin script, accented letters stand among ASCII ones. Other scripts have whole words of high bytes. */
function hasForeignWords(western: string): boolean {
  const words = western.replace(/(?<![^\0-\x7f]{2})[«»\xa0]/g, " ");
  const inRuns = words.match(/[^\0-\x7f]{3,}|(?:[^\0-\x7f]{2}|[^\0-\x7fà-ÿ][@-~]){2,}/g) ?? [];
  return inRuns.join("").length >= Math.max(4, beyondAscii(words).length / 2);
}

/** The share of accented letters that belong to the one alphabet that suits best. A symbol inside a word counts against. */
function alphabetFit(text: string, alphabets: string[]): number {
  const letters = text.match(ACCENTED_OR_MISREAD) ?? [];
  if (letters.length === 0) return 1;
  return Math.max(
    ...alphabets.map((alphabet) =>
      shareOf(letters, (letter) => alphabet.includes(letter) || alphabet.includes(letter.toLowerCase())),
    ),
  );
}

/** The wrong one of two alphabets gives rare letters, symbols, and capitals in the middle of words. */
function letterFit(text: string, frequent: string): number {
  const characters = beyondAscii(text).filter((character) => !/[«»“”„‘’–—…№\xa0]/.test(character));
  const frequency = Math.min(1, shareOf(characters, (character) => frequent.includes(character.toLowerCase())) / 0.65);
  const oddities = text.match(MISPLACED)?.length ?? 0;
  const letters = shareOf(characters, (character) => /[\p{L}\p{M}]/u.test(character));
  const capitals = shareOf(characters, (character) => /\p{Lu}/u.test(character));
  return frequency * letters ** 2 - (2 * oddities) / characters.length - (capitals > 0.5 ? 0.15 : 0);
}

function ideographFit(text: string, charset: string): number {
  const common = commonIn(charset);
  const characters = beyondAscii(text);
  const invalid = shareOf(characters, (character) => character === "\ufffd");
  return shareOf(characters, (character) => common.has(character)) - 3 * invalid;
}

/** UTF-16 without a byte-order mark, if nearly every unit is then a common character, or a letter of one script. */
export function guessUtf16(sample: Buffer): string | undefined {
  const hasControls = sample.some((byte) => byte < 0x20 && !"\t\n\r\f\x1b".includes(String.fromCharCode(byte)));
  // ASCII letters pair up into ideographs, so text without control bytes has to show more.
  if (sample.length < (hasControls ? 8 : 16)) return undefined;
  const isCommon = (character: string): boolean =>
    ALPHABETS.some(([first, last]) => character >= first && character <= last) ||
    (character >= "\u3000" && [...COMMON_CODES.keys()].some((charset) => commonIn(charset).has(character)));
  const [best] = ["utf-16le", "utf-16be"]
    .map((charset) => {
      const characters = [...new TextDecoder(charset).decode(sample, { stream: true })];
      // A script's letters lie in one block of 256, while ideographs and Hangul are spread over many.
      const blocks = Map.groupBy(characters, (character) =>
        character >= "\u3000" ? -1 : character.charCodeAt(0) >> 8,
      );
      const largest = [...blocks.values()].map(({ length }) => length).sort((a, b) => b - a);
      const inThreeBlocks = largest.slice(0, 3).reduce((sum, count) => sum + count) / characters.length;
      return { charset, fit: Math.min(shareOf(characters, isCommon), inThreeBlocks) };
    })
    .sort((a, b) => b.fit - a.fit);
  return best.fit >= (hasControls ? 0.9 : 0.97) ? best.charset : undefined;
}
