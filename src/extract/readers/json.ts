import type { ReaderOutput } from "../output.ts";

const ESCAPES: Record<string, string> = { n: "\n", r: "\n", t: " ", b: " ", f: " ", '"': '"', "\\": "\\", "/": "/" };

/**
 * Keys and values, with their escapes undone. Nothing is parsed into objects, so a value on each line, comments and a
 * file that is cut short all give their words.
 */
export function readJson(source: string, output: ReaderOutput): void {
  output.describe("format", "application/json");
  let inString = false;
  let start = 0;
  for (const { 0: token, 1: hex, index } of source.matchAll(/\\(?:u([\da-fA-F]{4})|[nrtbf"\\/])|["\n,:[\]{}]/g)) {
    const isEscape = token[0] === "\\";
    if (inString && !isEscape && token !== '"' && token !== "\n") continue;
    const text = source.slice(start, index);
    start = index + token.length;
    output.add(inString ? text : text.trim());
    if (isEscape) {
      output.add(hex ? String.fromCharCode(parseInt(hex, 16)) : ESCAPES[token[1]]);
    } else {
      output.separate();
      inString = token === '"' && !inString;
    }
  }
  output.add(source.slice(start));
}
