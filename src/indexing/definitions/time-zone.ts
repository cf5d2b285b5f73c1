/** The time zone shapes an index only if its function can make or read a date. */
import type { IndexFunction } from "../../model/definition.ts";

/** Ways to reach `Date` or to format one, and to run code that this file cannot see. */
const DATE_OR_CODE = /\b(?:Date|Intl|toLocale\w*|eval|Function|constructor|globalThis|this)\b/;
const DATE_TYPE = /["'`]date["'`]|\.\s*date\s*\(/i;
/** A `type` option whose value is no plain string, or options that are spread or have a computed key. */
const COMPUTED_TYPE = /\btype["']?\s*:(?!\s*(["'])\w*\1\s*[,}])|[{,]\s*type\s*[,}]|\.\.\.|[{,]\s*\[[^\]]*\]\s*:/;
const CLOSERS: Record<string, string> = { "(": ")", "[": "]", "{": "}" };

let systemZone: string | null | undefined;

/** Null if the system names none. Asking loads the zone data, so it is put off until a definition needs it. */
export function systemTimeZone(): string | null {
  if (systemZone === undefined) systemZone = new Intl.DateTimeFormat().resolvedOptions().timeZone ?? null;
  return systemZone;
}

/** Every name that `systemTimeZone` can have given. */
export function everyTimeZone(): (string | null)[] {
  const offsets = Array.from({ length: 27 }, (_, i) => `Etc/GMT${i < 14 ? i - 14 : `+${i - 14}`}`);
  return ["UTC", null, "Etc/Unknown", ...Intl.supportedValuesOf("timeZone"), ...offsets];
}

/**
 * Judged from the text, and true whenever that leaves a doubt, such as options that come from a document. Digests
 * depend on it, so a change would build indexes again.
 */
export function mayDependOnTimeZone({ source, defaults }: IndexFunction): boolean {
  if (DATE_OR_CODE.test(source) || COMPUTED_TYPE.test(source)) return true;
  if (DATE_TYPE.test(source) || DATE_TYPE.test(JSON.stringify(defaults ?? null))) return true;
  const mentions = [...source.matchAll(/(?:\.\s*|["'`])add\b(\s*\()?/g)];
  return mentions.some((add) => !add[1] || !hasLiteralOptions(source, add.index + add[0].length));
}

/** Whether the arguments that begin at `start` are a value alone, or a value and an object literal. */
function hasLiteralOptions(source: string, start: number): boolean {
  const pieces = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|\\.|["'`,()[\]{}]|\/[/*]/g;
  pieces.lastIndex = start;
  const expected = [")"];
  for (let piece = pieces.exec(source); piece; piece = pieces.exec(source)) {
    const [text] = piece;
    if (text in CLOSERS) expected.push(CLOSERS[text]);
    else if (text === ",") {
      if (expected.length === 1) return /^\s*\{/.test(source.slice(piece.index + 1, piece.index + 200));
    } else if (text === expected.at(-1)) {
      expected.pop();
      if (expected.length === 0) return true;
    } else if (text.length === 1 || text.startsWith("/")) {
      // A comment, a template, or a quote or bracket in a regular expression: the rest cannot be told apart.
      return false;
    }
  }
  return false;
}
