import { type CellObject, read, set_cptable, type WorkSheet } from "@e965/xlsx";
import { decode } from "../charset.ts";
import { ENCRYPTED, NOT_BUILT_IN, Unreadable } from "../failure.ts";
import type { ReaderOutput } from "../output.ts";
import { headerText, plainNumber } from "./sheet-text.ts";

// Record types of [MS-XLS].
const HEADER = 0x14;
const FOOTER = 0x15;
const PASSWORD = 0x2f;
const CONTINUE = 0x3c;
const TEXT_OBJECT = 0x1b6;
const CHART_TEXT = 0x100d;

const EXCEL_97 = 0x600;
const MS_GRAPH = 0x680;

interface BiffRecord {
  type: number;
  data: Buffer;
}

/** Excel up to 2003, from its Workbook stream. SheetJS gives the cells; it passes over the text that lies around them. */
export async function readXls(stream: Buffer, output: ReaderOutput): Promise<void> {
  for (const { type } of records(stream)) if (type === PASSWORD) throw new Unreadable(ENCRYPTED);
  if (stream.readUInt16LE(4) === MS_GRAPH) throw new Unreadable(NOT_BUILT_IN);
  const isUnicode = stream.readUInt16LE(4) >= EXCEL_97;
  if (!isUnicode) set_cptable(await import("@e965/xlsx/dist/cpexcel"));

  const { SheetNames, Sheets } = read(stream, { dense: true, cellFormula: false, cellHTML: false, cellNF: true });
  for (const name of SheetNames) {
    output.line(name);
    readCells(Sheets[name], output);
  }
  if (isUnicode) readSurroundingText(stream, output);
}

function readCells(sheet: WorkSheet | undefined, output: ReaderOutput): void {
  const rows = (sheet?.["!data"] ?? []) as CellObject[][];
  // The arrays have holes, which forEach passes over.
  rows.forEach((row) => {
    row.forEach(({ v: value, w: shown, z: format }) => {
      output.separate(" ");
      output.add(typeof value === "number" && format === "General" ? plainNumber(value) : (shown ?? `${value ?? ""}`));
    });
    output.separate();
  });
}

function* records(stream: Buffer): Generator<BiffRecord> {
  for (let at = 0; at + 4 <= stream.length;) {
    const end = at + 4 + stream.readUInt16LE(at + 2);
    yield { type: stream.readUInt16LE(at), data: stream.subarray(at + 4, end) };
    at = end;
  }
}

/** Headers, footers, chart titles, and text objects: text boxes and comments, whose characters follow in further records. */
function readSurroundingText(stream: Buffer, output: ReaderOutput): void {
  let awaited = 0;
  for (const { type, data } of records(stream)) {
    if (type === CONTINUE && awaited > 0) {
      const text = characters(data).slice(0, awaited);
      awaited -= text.length;
      output.add(text);
      continue;
    }
    awaited = type === TEXT_OBJECT && data.length >= 12 ? data.readUInt16LE(10) : 0;
    output.separate();
    if (type === HEADER || type === FOOTER) output.line(headerText(characters(data.subarray(2))));
    else if (type === CHART_TEXT) output.line(characters(data.subarray(3)));
  }
}

/** The first byte says whether a character takes one byte or two. */
function characters(data: Buffer): string {
  return decode(data.subarray(1), data[0] & 1 ? "utf-16le" : "windows-1252");
}
