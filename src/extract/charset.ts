import { isUtf8 } from "node:buffer";
import { MB } from "../util/units.ts";
import { guessLegacyCharset, guessUtf16 } from "./guess-charset.ts";

/** Bytes 0x80 to 0x9f. Some Node releases decode this code page as Latin-1, so it is not left to TextDecoder. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/** Bytes 0x80 to 0xa5 of the DOS code pages 437 and 850: the accented letters that they share. */
const DOS_LETTERS = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑ";

const CODE_PAGES = new Map([
  [437, "dos"],
  [850, "dos"],
  [708, "iso-8859-6"],
  [866, "ibm866"],
  [932, "shift_jis"],
  [936, "gbk"],
  [949, "euc-kr"],
  [950, "big5"],
  [1200, "utf-16le"],
  [10000, "macintosh"],
  [10001, "shift_jis"],
  [10002, "big5"],
  [10003, "euc-kr"],
  [10007, "x-mac-cyrillic"],
  [10008, "gbk"],
  [20866, "koi8-r"],
  [54936, "gb18030"],
  [65001, "utf-8"],
]);

const BYTE_ORDER_MARKS: [charset: string, mark: Buffer][] = [
  ["utf-8", Buffer.of(0xef, 0xbb, 0xbf)],
  ["utf-32le", Buffer.of(0xff, 0xfe, 0, 0)],
  ["utf-32be", Buffer.of(0, 0, 0xfe, 0xff)],
  ["utf-16le", Buffer.of(0xff, 0xfe)],
  ["utf-16be", Buffer.of(0xfe, 0xff)],
];

const SAMPLE_BYTES = 4096;
const PIECE_BYTES = 2 ** 15;

/** The charset of a Windows code page number; windows-1252 for one that is unknown. */
export function codePageCharset(codePage: number): string {
  return CODE_PAGES.get(codePage) ?? knownCharset(`windows-${codePage}`) ?? "windows-1252";
}

/** The standard name behind a label, if it can be decoded. */
function knownCharset(label: string | undefined): string | undefined {
  try {
    return label ? new TextDecoder(label.replace(/^(?:cp|ms|win)-?(?=125\d$|874$)/i, "windows-")).encoding : undefined;
  } catch {
    return CODE_PAGES.get(Number(/^(?:cp|ibm|ms|windows)-?(\d+)$/i.exec(label ?? "")?.[1]));
  }
}

export interface Charset {
  charset: string;
  /** Nothing in the file or its content type names it. Western text whose every letter fits one language is no guess. */
  isCharsetGuessed?: boolean;
}

/**
 * What the bytes themselves show comes first: a byte-order mark, the pattern of UTF-16, or well-formed UTF-8. Then comes
 * the `declared` label or the one in the markup, and last a guess.
 */
export function detectCharset(bytes: Buffer, declared?: string): Charset {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.equals(bytes.subarray(0, mark.length)));
  if (marked) return { charset: marked[0] };
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const wide = alphabeticUtf16(sample);
  if (wide) return { charset: wide };
  // Japanese mail is seven-bit, so it would pass for UTF-8.
  if (/\x1b\$[B@]/.test(sample.toString("latin1"))) return { charset: "iso-2022-jp" };
  const label = knownCharset(declared);
  if (label === "iso-2022-jp") return { charset: label };
  const isWellFormed = isUtf8(bytes);
  if (isWellFormed && !/[\0-\x08\x0e-\x1a]/.test(sample.toString("latin1"))) return { charset: "utf-8" };
  if (label?.startsWith("utf-16") && (sample.includes(0) || (bytes.length % 2 === 0 && !sample.includes(" ")))) {
    return { charset: label };
  }
  const named = [label, knownCharset(charsetInMarkup(bytes))].filter((name) => name && !name.startsWith("utf-"));
  // Servers and editors declare Latin-1 by default, so any other declaration says more.
  const legacy = isWellFormed ? undefined : named.find((name) => name !== "windows-1252");
  if (legacy) return { charset: legacy };
  const unmarked = guessUtf16(sample);
  if (unmarked) return { charset: unmarked, isCharsetGuessed: true };
  if (isWellFormed || isMostlyUtf8(bytes)) return { charset: "utf-8" };
  const guess = guessLegacyCharset(bytes, decodeWestern, named.length > 0);
  const charset = guess ?? "windows-1252";
  return { charset, isCharsetGuessed: guess ? guess !== "windows-1252" : named.length === 0 };
}

/** Scripts and styles may come before a page's `<meta>`, so all of a file that starts with a tag is searched. */
function charsetInMarkup(bytes: Buffer): string | undefined {
  const isMarkup = /<[a-z!?]/i.test(bytes.toString("latin1", 0, SAMPLE_BYTES));
  const declaration = /<(?:\?xml\s[^>]{0,200}?encoding|meta\s[^>]{0,500}?charset)\s*=\s*["']?\s*([\w:.-]+)/i;
  return isMarkup ? declaration.exec(bytes.toString("latin1"))?.[1] : undefined;
}

/** In an alphabetic script, nearly every UTF-16 unit has a high byte below 0x09, and such bytes are rare in other text. */
function alphabeticUtf16(sample: Buffer): string | undefined {
  const low = [0, 0];
  for (let i = 0; i < sample.length; i++) if (sample[i] < 0x09) low[i & 1]++;
  const units = sample.length / 2;
  if (low[1] > units * 0.6 && low[0] < units * 0.1) return "utf-16le";
  if (low[0] > units * 0.6 && low[1] < units * 0.1) return "utf-16be";
  return undefined;
}

/** True of UTF-8 that was cut short, or has a few stray bytes. */
function isMostlyUtf8(bytes: Buffer): boolean {
  const text = bytes.toString("utf8", 0, MB);
  let balance = 0;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 0x7f) balance += code === 0xfffd ? -1 : 1;
  }
  return balance >= 0;
}

const decoders = new Map<string, InstanceType<typeof TextDecoder>>();

/** `charset` is a result of `detectCharset` or `codePageCharset`. */
export function decode(bytes: Buffer, charset: string): string {
  if (charset === "windows-1252") return decodeWestern(bytes);
  if (charset === "utf-8" && !isUtf8(bytes)) return decodeMixed(bytes);
  if (charset === "dos") return bytes.toString("latin1").replace(/[\x80-\xff]/g, decodeDosByte);
  if (charset.startsWith("utf-32")) return decodeUtf32(bytes, charset === "utf-32le");
  let decoder = decoders.get(charset);
  if (!decoder) decoders.set(charset, (decoder = new TextDecoder(charset)));
  return decoder.decode(bytes);
}

/** The same text as `decode` gives. UTF-8 comes in pieces, so that a long file is never in memory twice. */
export function* decodeInPieces(bytes: Buffer, charset: string): Generator<string> {
  if (charset !== "utf-8" || !isUtf8(bytes)) return yield decode(bytes, charset);
  for (let start = 0, end; start < bytes.length; start = end) {
    end = start + PIECE_BYTES;
    while ((bytes[end] & 0xc0) === 0x80) end++;
    yield bytes.toString("utf8", start, end);
  }
}

function decodeWestern(bytes: Buffer): string {
  return bytes.toString("latin1").replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]);
}

/** UTF-8 into which windows-1252 was pasted. */
function decodeMixed(bytes: Buffer): string {
  const sequences = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
  return bytes.toString("latin1").replace(sequences, (sequence) => {
    const character = Buffer.from(sequence, "latin1");
    return sequence.length === 1 ? decode(character, "windows-1252") : character.toString();
  });
}

function decodeDosByte(byte: string): string {
  return byte === "\xe1" ? "ß" : (DOS_LETTERS[byte.charCodeAt(0) - 0x80] ?? " ");
}

/** The first four bytes are the byte-order mark. */
function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const utf16 = Buffer.alloc(bytes.length);
  let length = 0;
  for (let at = 4; at + 4 <= bytes.length; at += 4) {
    const code = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    length += utf16.write(String.fromCodePoint(code > 0x10ffff ? 0xfffd : code), length, "utf16le");
  }
  return utf16.toString("utf16le", 0, length);
}
