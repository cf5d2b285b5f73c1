/** With a language, stems share a field with the words. Ranges and patterns are about words, and must pass them by. */
import { STEM_MARK } from "../analysis/instant.ts";
import { mapChildren } from "../model/query-tree.ts";
import type { Query, TermRangeQuery } from "../model/query.ts";
import { compareUtf8 } from "../model/text.ts";

/** Sorts above every stem, and below every word that sorts above them. */
const AFTER_STEMS = String.fromCharCode(STEM_MARK.charCodeAt(0) + 1);

export function withoutStems(query: Query, hasStems: (field: string) => boolean): Query {
  if (!("field" in query)) return mapChildren(query, (child) => withoutStems(child, hasStems));
  if (query.kind === "termRange" && hasStems(query.field)) return aroundStems(query);
  if ((query.kind !== "regex" && query.kind !== "wildcard") || !hasStems(query.field)) return query;
  const { kind, field, pattern } = query;
  // Stars alone find the same rows either way, and no stem starts with a letter.
  if (kind === "wildcard" && /^\*+$|^[^*?]/.test(pattern)) return query;
  const regex = kind === "regex" ? pattern : regexOfWildcard(pattern);
  return { kind: "regex", field, pattern: `(${regex})&([^\\${STEM_MARK}].*)` };
}

function aroundStems(range: TermRangeQuery): Query {
  const { lower = "", upper } = range;
  if (compareUtf8(lower, AFTER_STEMS) >= 0 || (upper !== undefined && compareUtf8(upper, STEM_MARK) <= 0)) return range;
  const queries: Query[] = [
    { ...range, upper: STEM_MARK, includeUpper: false },
    { ...range, lower: AFTER_STEMS, includeLower: true },
  ];
  return { kind: "best", queries };
}

function regexOfWildcard(pattern: string): string {
  return pattern.replace(/\\?([^])/gu, (piece, character: string) => {
    if (piece === "*" || piece === "?") return piece === "*" ? ".*" : ".";
    return /[\p{L}\p{N}]/u.test(character) ? character : `\\${character}`;
  });
}
