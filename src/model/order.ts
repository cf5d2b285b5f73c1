/** The order that `SortKey` describes, for comparing rows by their sort values. */
import type { SortKey, SortPosition, SortValue } from "./search.ts";
import { compareUtf8 } from "./text.ts";

export const BEST_FIRST: SortKey[] = [{ by: "score", reverse: false }];

/** English has no rules of its own, so it names the order of CouchDB's views. `und` would mean the machine's language. */
export const ROOT_LOCALE = "en";

const MOST_COLLATORS = 64;
const collations = new Map<string, (a: string, b: string) => number>();

/** A language's dictionary order. Texts that it counts as equal go by their bytes, so that only the same text ties. */
export function collationOf(locale: string): (a: string, b: string) => number {
  let collation = collations.get(locale);
  if (!collation) {
    const { compare } = new Intl.Collator(locale);
    collation = (a, b) => compare(a, b) || compareUtf8(a, b);
    if (collations.size === MOST_COLLATORS) collations.clear();
    collations.set(locale, collation);
  }
  return collation;
}

/** Whether the highest of a row's several values is the one that it is sorted by. */
export function picksHighest(key: { reverse: boolean; pick?: "lowest" | "highest" }): boolean {
  return key.pick ? key.pick === "highest" : key.reverse;
}

/** Below 0 if `a` comes first. A `doc` key has no values, so it always ties here. */
export function compareSortValues(key: SortKey, a: SortValue, b: SortValue): number {
  if (a === b) return 0;
  const sign = key.reverse === (key.by === "score") ? 1 : -1;
  if (a === null || b === null) return (a === null ? 1 : -1) * (key.by === "string" ? -sign : 1);
  if (typeof a === "string")
    return sign * (key.by === "collated" ? collationOf(key.locale) : compareUtf8)(a, b as string);
  return a < (b as number) ? -sign : a > (b as number) ? sign : 0;
}

/** Below 0 if `a` comes first. `keys` has one key for each of the positions' values. */
export function comparePositions(keys: readonly SortKey[], a: SortPosition, b: SortPosition): number {
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    if (key.by === "doc") return key.reverse ? compareIdentities(b, a) : compareIdentities(a, b);
    const order = compareSortValues(key, a.values[i], b.values[i]);
    if (order !== 0) return order;
  }
  return compareIdentities(a, b);
}

function compareIdentities(a: SortPosition, b: SortPosition): number {
  return compareUtf8(a.id, b.id) || a.source - b.source || a.ordinal - b.ordinal;
}
