import { decode } from "../charset.ts";
import { corrupt, ENCRYPTED, NOT_BUILT_IN, Unreadable } from "../failure.ts";
import type { ReaderOutput } from "../output.ts";

// Offsets in the File Information Block, which starts the WordDocument stream ([MS-DOC] 2.5).
const VERSION_AT = 0x02;
const FLAGS_AT = 0x0a;
const OLD_TEXT_AT = 0x18;
const CHARACTER_RUNS_AT = 0xfa;
const PIECE_TABLE_AT = 0x1a2;

const WORD_97 = 0xc0;
const FAST_SAVED_FLAG = 0x4;
const ENCRYPTED_FLAG = 0x100;
const SECOND_TABLE_FLAG = 0x200;
const ONE_BYTE_FLAG = 0x40000000;
const PAGE_BYTES = 512;
const DELETED_PROPERTY = 0x0800;
/** By the top three bits of a property's code; 0 means that a length comes first. */
const OPERAND_BYTES = [1, 1, 2, 4, 2, 2, 0, 3];

interface Span {
  start: number;
  end: number;
}

/**
 * Word 6 to 2003. The text is the body, and then the notes, headers, footers, comments and text boxes.
 * Before Word 97 it lies in one stretch, in `oldCharset`.
 */
export function readDoc(
  document: Buffer,
  streams: ReadonlyMap<string, Buffer>,
  oldCharset: string,
  output: ReaderOutput,
): void {
  const flags = document.readUInt16LE(FLAGS_AT);
  if (flags & ENCRYPTED_FLAG) throw new Unreadable(ENCRYPTED);
  const write = fieldFilter(output);
  if (document.readUInt16LE(VERSION_AT) < WORD_97) {
    if (flags & FAST_SAVED_FLAG) throw new Unreadable(NOT_BUILT_IN);
    const text = document.subarray(document.readUInt32LE(OLD_TEXT_AT), document.readUInt32LE(OLD_TEXT_AT + 4));
    return write(decode(text, oldCharset));
  }
  const table = streams.get(flags & SECOND_TABLE_FLAG ? "1table" : "0table");
  if (!table) throw new Unreadable(corrupt("its table stream is missing"));
  const structure = (at: number): Buffer =>
    table.subarray(document.readUInt32LE(at)).subarray(0, document.readUInt32LE(at + 4));

  const deletions = trackedDeletions(document, structure(CHARACTER_RUNS_AT));
  for (const piece of pieces(structure(PIECE_TABLE_AT))) {
    for (const { start, end } of without(piece, deletions)) {
      const bytes = document.subarray(start, end);
      write(piece.oneByte ? decode(bytes, "windows-1252") : bytes.toString("utf16le"));
    }
    if (piece.end > document.length) throw new Unreadable(corrupt("its text is cut short"));
  }
}

/** Where the text lies in the document stream, in reading order. */
function* pieces(structure: Buffer): Generator<Span & { oneByte: boolean }> {
  let at = 0;
  while (structure[at] === 1) at += 3 + structure.readUInt16LE(at + 1);
  if (structure[at] !== 2) throw new Unreadable(corrupt("its table of text pieces is missing"));
  const count = Math.floor((structure.readUInt32LE(at + 1) - 4) / 12);
  const list = structure.subarray(at + 5);
  for (let i = 0; i < count; i++) {
    const characters = Math.max(0, list.readUInt32LE(4 * i + 4) - list.readUInt32LE(4 * i));
    const offset = list.readUInt32LE(4 * (count + 1) + 8 * i + 2);
    const oneByte = (offset & ONE_BYTE_FLAG) !== 0;
    const start = oneByte ? (offset ^ ONE_BYTE_FLAG) >>> 1 : offset;
    yield { start, end: start + characters * (oneByte ? 1 : 2), oneByte };
  }
}

/** In stream order. `pages` lists the pages that give each run of characters its properties. */
function trackedDeletions(document: Buffer, pages: Buffer): Span[] {
  const deletions: Span[] = [];
  const count = Math.floor((pages.length - 4) / 8);
  for (let i = 0; i < count; i++) {
    const pageAt = (pages.readUInt32LE(4 * (count + 1 + i)) & 0x3fffff) * PAGE_BYTES;
    const page = document.subarray(pageAt, pageAt + PAGE_BYTES);
    const runs = page[PAGE_BYTES - 1] ?? 0;
    for (let run = 0; run < runs; run++) {
      const at = 2 * page[4 * (runs + 1) + run];
      if (at > 0 && isDeleted(page.subarray(at + 1, at + 1 + page[at]))) {
        deletions.push({ start: page.readUInt32LE(4 * run), end: page.readUInt32LE(4 * run + 4) });
      }
    }
  }
  return deletions;
}

function isDeleted(properties: Buffer): boolean {
  for (let at = 0; at + 2 < properties.length;) {
    const code = properties.readUInt16LE(at);
    if (code === DELETED_PROPERTY) return (properties[at + 2] & 1) === 1;
    at += 2 + (OPERAND_BYTES[code >> 13] || 1 + properties[at + 2]);
  }
  return false;
}

function* without({ start, end }: Span, gaps: Span[]): Generator<Span> {
  for (const gap of gaps) {
    if (gap.end <= start || gap.start >= end) continue;
    if (gap.start > start) yield { start, end: gap.start };
    start = gap.end;
  }
  if (start < end) yield { start, end };
}

/** A field is 0x13, its instruction, 0x14, its result, 0x15; fields nest, and only results are text. */
function fieldFilter(output: ReaderOutput): (text: string) => void {
  /** Of each open field, the instruction so far, or undefined once its result has begun. */
  const instructions: (string | undefined)[] = [];
  return (text) => {
    for (const part of text.split(/([\x13-\x15])/)) {
      if (part === "\x13") instructions.push("");
      else if (part === "\x14") instructions.splice(-1, 1, undefined);
      else if (part === "\x15") output.add(rubyBase(instructions.pop() ?? ""));
      else if (instructions.at(-1) !== undefined) instructions[instructions.length - 1] += part;
      else if (instructions.every((instruction) => instruction === undefined)) {
        output.add(part.replaceAll("\x1f", "").replaceAll("\x1e", "-").replaceAll("\r", "\n"));
      }
    }
  };
}

/** A word with its pronunciation above it exists only as an instruction: `EQ … \o\ad(\s\up 10(とうきょう),東京)`. */
function rubyBase(instruction: string): string {
  return /^\s*EQ\s.*\\s\\up\s*\d+\([^()]*\)[,;]([^()]*)\)\s*$/.exec(instruction)?.[1] ?? "";
}
