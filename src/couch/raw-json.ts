/** Finds values in JSON text without parsing them, so that key order and number spelling survive. */

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** A key, an index, or `EACH` for every element of an array. */
export type PathStep = string | number | typeof EACH;
export const EACH = Symbol("each element");

/**
 * The text of each value at `path`. An element that lacks the rest of the path gives undefined, so results line up with
 * the elements. Throws a SyntaxError on text that ends too soon.
 */
export function rawValues(text: string, path: readonly PathStep[]): (string | undefined)[] {
  const found: (string | undefined)[] = [];
  walk(text, skipSpace(text, 0), path, 0, found);
  return found;
}

/** Returns the end of the value at `start`. */
function walk(text: string, start: number, path: readonly PathStep[], depth: number, found: (string | undefined)[]) {
  const step = path[depth];
  const isObject = typeof step === "string";
  if (step === undefined || text[start] !== (isObject ? "{" : "[")) {
    const end = endOfValue(text, start);
    found.push(step === undefined ? text.slice(start, end) : undefined);
    return end;
  }
  let matched = step === EACH;
  let at = skipSpace(text, start + 1);
  for (let position = 0; text[at] !== (isObject ? "}" : "]"); position++) {
    let isWanted = step === EACH || step === position;
    if (isObject) {
      const endOfKey = endOfString(text, at);
      isWanted = !matched && text.slice(at + 1, endOfKey - 1) === step;
      at = skipSpace(text, skipSpace(text, endOfKey) + 1);
    }
    matched ||= isWanted;
    at = skipSpace(text, isWanted ? walk(text, at, path, depth + 1, found) : endOfValue(text, at));
    if (text[at] === ",") at = skipSpace(text, at + 1);
  }
  if (!matched) found.push(undefined);
  return at + 1;
}

function skipSpace(text: string, start: number): number {
  let at = start;
  while (text.charCodeAt(at) <= 0x20) at++;
  return at;
}

function endOfString(text: string, start: number): number {
  if (text.charCodeAt(start) !== QUOTE) throw new SyntaxError("A string was expected");
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let escapes = 0;
    while (text.charCodeAt(at - 1 - escapes) === BACKSLASH) escapes++;
    if (escapes % 2 === 0) return at + 1;
  }
  throw new SyntaxError("A string does not end");
}

function endOfValue(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length;) {
    const character = text[at];
    const closes = character === "}" || character === "]";
    if (depth === 0 && (closes || character === "," || character <= " ")) {
      if (at === start) break;
      return at;
    }
    at = character === '"' ? endOfString(text, at) : at + 1;
    if (character === "{" || character === "[") depth++;
    else if (closes && --depth === 0) return at;
  }
  throw new SyntaxError("A value is missing or does not end");
}
