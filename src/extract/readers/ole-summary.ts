import { codePageCharset, decode } from "../charset.ts";
import type { DublinCoreName } from "../extraction.ts";
import type { ReaderOutput } from "../output.ts";

const CODE_PAGE_ID = 1;
const PROPERTIES = new Map<number, DublinCoreName>([
  [2, "title"],
  [3, "subject"],
  [4, "creator"],
  [5, "subject"],
  [6, "description"],
  [12, "date"],
  [13, "modified"],
]);

const NARROW_STRING = 0x1e;
const WIDE_STRING = 0x1f;
const FILE_TIME = 0x40;
const FILE_TIME_EPOCH = Date.UTC(1601, 0, 1);

/** Reads a SummaryInformation stream ([MS-OLEPS]): a table of ids and offsets, and at each offset a type and a value. Returns the charset of the program that wrote it. */
export function describeSummary(stream: Buffer | undefined, output: ReaderOutput): string {
  let charset = "windows-1252";
  if (!stream) return charset;
  try {
    const section = stream.subarray(stream.readUInt32LE(44));
    const values = new Map<number, Buffer>();
    for (let i = 0; i < section.readUInt32LE(4); i++) {
      values.set(section.readUInt32LE(8 + 8 * i), section.subarray(section.readUInt32LE(12 + 8 * i)));
    }
    charset = codePageCharset(values.get(CODE_PAGE_ID)?.readUInt16LE(4) ?? 1252);
    for (const [id, name] of PROPERTIES) {
      const value = values.get(id);
      if (value) output.describe(name, readValue(value, charset));
    }
  } catch (thrown) {
    // A damaged summary does not spoil the text.
    if (!(thrown instanceof RangeError)) throw thrown;
  }
  return charset;
}

function readValue(value: Buffer, charset: string): string | Date | undefined {
  const type = value.readUInt16LE(0);
  if (type === FILE_TIME) {
    const ticks = value.readBigUInt64LE(4);
    return ticks === 0n ? undefined : new Date(FILE_TIME_EPOCH + Number(ticks / 10_000n));
  }
  if (type !== NARROW_STRING && type !== WIDE_STRING) return undefined;
  const wide = type === WIDE_STRING;
  const bytes = value.subarray(8, 8 + value.readUInt32LE(4) * (wide ? 2 : 1));
  return decode(bytes, wide ? "utf-16le" : charset).split("\0", 1)[0];
}
