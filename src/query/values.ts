import type { Query } from "../model/query.ts";
import { type FieldRef, numberTypeOf } from "./fields.ts";
import { type QueryBuilder, NOTHING, type MatchMode } from "./query-builder.ts";
import { numberTerm, readNumber, requireNumber, typedAs } from "./numbers.ts";

/** What a word or a phrase finds in a field of a `fulltext` index. */
export function valueQuery(builder: QueryBuilder, field: FieldRef, text: string, mode: MatchMode): Query | undefined {
  const { name } = field;
  if (numberTypeOf(field)) {
    // Unless a type is named, text that is not a number is no error, because clients try one word in several fields.
    const value = field.type ? requireNumber(text, field) : readNumber(text, field);
    if (value !== undefined) return builder.counted(typedAs(field, numberTerm(name, value)));
  }
  if (field.type === "string") return builder.counted({ kind: "term", field: name, term: text });

  const analysed = builder.analysed(name, text, mode === "loose" && builder.isExact(field) ? "exact" : mode);
  if (!field.kinds.includes("keyword") || (analysed?.kind === "term" && analysed.term === text)) return analysed;
  // A stop word is dropped if the field holds analysed text too. Requiring it as an exact term would lose all those rows.
  if (!analysed && field.kinds.includes("text")) return undefined;
  const asWritten = builder.counted({ kind: "term", field: name, term: text });
  return { kind: "best", queries: [analysed ?? NOTHING, asWritten] };
}
