import type { Query } from "../model/query.ts";
import { type FieldRef, numberTypeOf } from "./fields.ts";
import { type Leaves, NOTHING, type MatchMode } from "./leaves.ts";
import { numberTerm, readNumber, requireNumber, typedAs } from "./numbers.ts";

/** What a word or a phrase finds in a field of a `fulltext` index. */
export function valueQuery(leaves: Leaves, field: FieldRef, text: string, mode: MatchMode): Query | undefined {
  const { name } = field;
  if (numberTypeOf(field)) {
    // With no type, a word is no error: clients try one word in several fields.
    const value = field.type ? requireNumber(text, field) : readNumber(text, field);
    if (value !== undefined) return leaves.counted(typedAs(field, numberTerm(name, value)));
  }
  if (field.type === "string") return leaves.counted({ kind: "term", field: name, term: text });

  const analysed = leaves.analysed(name, text, mode === "loose" && leaves.isExact(field) ? "exact" : mode);
  if (!field.kinds.includes("keyword") || (analysed?.kind === "term" && analysed.term === text)) return analysed;
  // Required as written, a stop word would rule out every row of a field that also holds analysed text.
  if (!analysed && field.kinds.includes("text")) return undefined;
  const asWritten = leaves.counted({ kind: "term", field: name, term: text });
  return { kind: "best", queries: [analysed ?? NOTHING, asWritten] };
}
