/** Replies are written as text, not built as objects, so that stored JSON and 64-bit numbers pass through unread. */

import { toFloat } from "../model/number.ts";

/** A JSON object from names and the JSON text of their values. */
export function objectJson(members: Iterable<readonly [string, string]>): string {
  let text = "";
  for (const [name, json] of members) text += `${text && ","}${JSON.stringify(name)}:${json}`;
  return `{${text}}`;
}

/** As `JSON.stringify`, and also for Maps and for bigints, which keep every digit. */
export function exactJson(value: unknown): string {
  if (typeof value === "string") return `"${escapeJson(value)}"`;
  if (typeof value === "bigint") return String(value);
  if (Array.isArray(value)) return `[${value.map(exactJson).join(",")}]`;
  if (value instanceof Map) return objectJson(Array.from(value, ([name, item]) => [String(name), exactJson(item)]));
  return JSON.stringify(value);
}

const LARGEST_FLOAT = 3.4028235e38;

/** What `toFloat` gives, but finite, as text. An everyday score is printed from an integer, which is far quicker. */
export function scoreJson(score: number): string {
  const single = Math.fround(score);
  if (!(single >= 0.001 && single < 1e6))
    return String(Math.max(-LARGEST_FLOAT, Math.min(toFloat(single) || 0, LARGEST_FLOAT)));
  // Every product here is exact: 24 bits times at most 5¹¹.
  let scale = 1;
  let places = 0;
  for (; single * scale < 1e5 || Math.fround(Math.round(single * scale) / scale) !== single; scale *= 10) places++;
  let whole = Math.round(single * scale) | 0;
  for (; places > 0 && whole % 10 === 0; places--) whole = (whole / 10) | 0;
  const digits = String(whole);
  if (places === 0) return digits;
  return digits.length > places
    ? `${digits.slice(0, -places)}.${digits.slice(-places)}`
    : `0.${digits.padStart(places, "0")}`;
}

const NEEDS_ESCAPE = /["\\\0-\x1f\ud800-\udfff]/;

/** What `JSON.stringify` puts between the quotes. Most text needs no escape, and testing for that is quicker. */
export function escapeJson(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text).slice(1, -1) : text;
}

/** Indents JSON text without respelling its values. It may be fed in pieces, cut anywhere but inside a string. */
export class Indenter {
  #depth = 0;
  #justOpened = false;

  indent(json: string): string {
    let text = "";
    for (let at = 0; at < json.length; at++) {
      const char = json[at];
      if (char <= " ") continue;
      const closes = char === "}" || char === "]";
      if (closes) this.#depth--;
      // An empty object or array stays on its line.
      if (closes !== this.#justOpened) text += this.#newLine();
      this.#justOpened = char === "{" || char === "[";
      if (this.#justOpened) this.#depth++;
      if (char === '"') {
        const end = closingQuote(json, at);
        text += json.slice(at, end + 1);
        at = end;
      } else if (char === ",") text += `,${this.#newLine()}`;
      else text += char === ":" ? ": " : char;
    }
    return text;
  }

  /** The indent stops growing, or a deeply nested document would swell by the square of its depth. */
  #newLine(): string {
    return `\n${"  ".repeat(Math.min(this.#depth, 40))}`;
  }
}

function closingQuote(json: string, opening: number): number {
  let at = opening + 1;
  while (at < json.length && json[at] !== '"') at += json[at] === "\\" ? 2 : 1;
  return at;
}
