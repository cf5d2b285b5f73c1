import { badQuery } from "../model/errors.ts";
import type { Query } from "../model/query.ts";
import type { QueryBuilder } from "./query-builder.ts";
import { LIMITS, overLimit, shown } from "./limits.ts";
import { nearQuery, withinQuery } from "./geo.ts";
import { closingOf, type Scanner, unescaped, wordEnders } from "./scanner.ts";

/** A field name that asks for one of our additions to the classic syntax. */
export const EXTENDED_FIELD = /^(.+)\.(near|within|fn)$/s;

const GEO_ENDERS = wordEnders("()^");

/** Reads what follows `field.near:`, `field.within:` or `field.fn:`. */
export function readExtension(field: string, extension: string, scanner: Scanner, builder: QueryBuilder): Query {
  if (extension === "fn") {
    const name = unescaped(scanner.word());
    const args = scanner.text[scanner.at] === "(" ? readArguments(name, scanner) : [];
    return builder.expanding({ kind: "function", field, name, args });
  }
  const geoQuery = extension === "near" ? nearQuery : withinQuery;
  return builder.counted(geoQuery(field, unescaped(readGeoArguments(scanner)), badQuery));
}

function readGeoArguments(scanner: Scanner): string {
  if (scanner.peek() === '"') return scanner.enclosed();
  scanner.at = scanner.wordEnd(scanner.at, GEO_ENDERS);
  return scanner.text.slice(scanner.mark, scanner.at);
}

function readArguments(name: string, scanner: Scanner): unknown[] {
  const { text, at: start } = scanner;
  let end = start + 1;
  for (; text[end] !== ")"; end++) {
    if (text[end] === '"') end = closingOf(text, end);
    if (end < 0 || end >= text.length) throw badQuery(`the arguments of ${shown(name)} are never closed`);
  }
  if (end - start > LIMITS.patternLength) {
    throw overLimit(`the arguments of ${shown(name)} are longer than ${LIMITS.patternLength} characters`);
  }
  scanner.at = end + 1;
  const list = text.slice(start + 1, end);
  try {
    return JSON.parse(`[${list}]`) as unknown[];
  } catch {
    throw badQuery(`the arguments of ${shown(name)} are not JSON: ${shown(list)}`, "Put text in double quotes.");
  }
}
