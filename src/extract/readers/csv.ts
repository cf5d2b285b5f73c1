import type { ReaderOutput } from "../output.ts";

/** Of two that suit equally, the earlier wins: commas also stand in numbers. */
const DELIMITERS = ["\t", ";", ","];
const SAMPLE_LENGTH = 2 ** 16;
/** Excel's way to name the delimiter. */
const DELIMITER_LINE = /^"?sep=(.)"?\r?\n/;

/** Each cell ends a word, so that `100231,4711` is two numbers while `"1,599.50"` and `1,5;2,5` keep theirs. */
export function readCsv(source: string, output: ReaderOutput): void {
  const named = DELIMITER_LINE.exec(source);
  const text = source.slice(named?.[0].length);
  const delimiter = named?.[1] ?? guessDelimiter(text.slice(0, SAMPLE_LENGTH));
  output.describe("format", delimiter === "\t" ? "text/tab-separated-values" : "text/csv");
  scanCells(text, delimiter, (cell, endsRow) => {
    output.add(cell);
    output.separate(endsRow ? "\n" : " ");
  });
}

/** The one that gives the most well-formed rows of one width. A title or a total may stand in rows of another. */
function guessDelimiter(sample: string): string {
  const rowsOfOneWidth = DELIMITERS.map((delimiter) => {
    const rowsByWidth = new Map<number, number>();
    let width = 0;
    let hasStrayQuote = false;
    scanCells(sample, delimiter, (cell, endsRow, isQuoted) => {
      width++;
      hasStrayQuote ||= !isQuoted && /^"|[\t;,]"|"$/.test(cell);
      if (!endsRow) return;
      if (width > 1 && !hasStrayQuote) rowsByWidth.set(width, (rowsByWidth.get(width) ?? 0) + 1);
      [width, hasStrayQuote] = [0, false];
    });
    return Math.max(0, ...rowsByWidth.values());
  });
  const most = Math.max(...rowsOfOneWidth);
  return most === 0 ? "," : DELIMITERS[rowsOfOneWidth.indexOf(most)];
}

/** RFC 4180, but a quote that is not closed at the end of a cell is an ordinary character. */
function scanCells(
  text: string,
  delimiter: string,
  visit: (cell: string, endsRow: boolean, isQuoted: boolean) => void,
): void {
  const endsCell = (at: number): boolean =>
    at >= text.length || text[at] === delimiter || text[at] === "\n" || text[at] === "\r";
  for (let start = 0; start <= text.length;) {
    let opening = start;
    while (text[opening] === " ") opening++;
    const closing = text[opening] === '"' ? closingQuote(text, opening) : -1;
    const isQuoted = closing >= 0 && endsCell(closing + 1);
    let end = isQuoted ? closing + 1 : start;
    while (!endsCell(end)) end++;
    const cell = isQuoted ? text.slice(opening + 1, closing).replaceAll('""', '"') : text.slice(start, end);
    visit(cell, text[end] !== delimiter, isQuoted);
    start = end + 1;
  }
}

function closingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}
