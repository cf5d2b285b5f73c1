import type { ReaderOutput } from "../output.ts";
import { names } from "./markup.ts";
import { headerText, plainNumber } from "./sheet-text.ts";
import { walkXml } from "./xml-scanner.ts";
import type { Zip } from "./zip.ts";

/** Shows a number as the cell style with that index does. */
type ShowNumber = (value: number, style: number) => string;

const HEADERS = names("oddHeader oddFooter evenHeader evenFooter firstHeader firstFooter");
/** "General" and "Text", by their ids and by their codes. */
const UNFORMATTED = new Set([0, 49, "General", "GENERAL", "@"]);

/** Sheet names, cells as they are shown, headers and footers. Sheets are streamed, so that their size costs no memory. */
export async function readWorkbook(zip: Zip, partsOf: (type: RegExp) => string[], output: ReaderOutput): Promise<void> {
  const textOf = (type: RegExp): Iterable<string> => zip.text(partsOf(type)[0] ?? "");
  let date1904 = false;
  walkXml(textOf(/\.main\+xml$/), {
    open(name, attributes) {
      if (name === "sheet") output.line(unescaped(attributes.name ?? ""));
      else if (name === "workbookPr") date1904 ||= attributes.date1904 === "1" || attributes.date1904 === "true";
    },
  });
  const strings = sharedStrings(textOf(/\.sharedStrings\+xml$/), output);
  const showNumber = await numberFormats(textOf(/\.styles\+xml$/), date1904);
  for (const name of partsOf(/\.(?:worksheet|chartsheet)\+xml$/))
    readSheet(zip.text(name), strings, showNumber, output);
}

/** Characters that XML cannot hold are written as `_x000D_`. */
function unescaped(text: string): string {
  if (!text.includes("_")) return text;
  return text.replace(/_x([\dA-F]{4})_/gi, (_escape, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

function sharedStrings(xml: Iterable<string>, output: ReaderOutput): string[] {
  const strings: string[] = [];
  let current = "";
  let inText = false;
  let inPronunciation = false;
  const isWhole = walkXml(xml, {
    open(name) {
      if (name === "rPh") inPronunciation = true;
      inText = name === "t" && !inPronunciation;
    },
    close(name) {
      inText = false;
      if (name === "rPh") inPronunciation = false;
      if (name !== "si") return;
      strings.push(unescaped(current));
      current = "";
    },
    text(text) {
      if (inText) current += text;
    },
  });
  output.expectWhole(isWhole);
  return strings;
}

async function numberFormats(xml: Iterable<string>, date1904: boolean): Promise<ShowNumber> {
  const codes = new Map<number, string>();
  const formatIds: number[] = [];
  let section = "";
  walkXml(xml, {
    open(name, { numFmtId = "0", formatCode = "" }) {
      if (name === "numFmts" || name === "cellXfs") section = name;
      else if (name === "numFmt" && section === "numFmts") codes.set(Number(numFmtId), formatCode);
      else if (name === "xf" && section === "cellXfs") formatIds.push(Number(numFmtId));
    },
    close(name) {
      if (name === section) section = "";
    },
  });
  const formats = formatIds
    .map((id) => codes.get(id) ?? id)
    .map((format) => (UNFORMATTED.has(format) ? undefined : format));
  if (formats.every((format) => format === undefined)) return plainNumber;

  const { SSF } = await import("@e965/xlsx");
  return (value, style) => {
    const format = formats[style];
    try {
      return format === undefined ? plainNumber(value) : SSF.format(format, value, { date1904 }) || plainNumber(value);
    } catch {
      return plainNumber(value);
    }
  };
}

function readSheet(xml: Iterable<string>, strings: string[], showNumber: ShowNumber, output: ReaderOutput): void {
  let type = "n";
  let style = 0;
  let value = "";
  let inValue = false;
  const cellText = (): string => {
    if (type === "s") return strings[Number(value)] ?? "";
    if (type === "b") return value === "0" ? "FALSE" : "TRUE";
    return type === "n" && Number.isFinite(Number(value)) ? showNumber(Number(value), style) : unescaped(value);
  };
  const isWhole = walkXml(xml, {
    open(name, attributes) {
      inValue = name === "v" || name === "t" || HEADERS.has(name);
      if (name === "rPh") value += " ";
      if (name !== "c") return;
      type = attributes.t ?? "n";
      style = Number(attributes.s ?? 0);
    },
    close(name) {
      inValue = false;
      if (name === "row") output.separate();
      if (value === "") return;
      if (name === "c") {
        output.separate(" ");
        output.add(cellText());
      } else if (HEADERS.has(name)) output.line(headerText(unescaped(value)));
      else return;
      value = "";
    },
    text(text) {
      if (inValue) value += text;
    },
  });
  output.expectWhole(isWhole);
}
