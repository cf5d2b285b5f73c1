/** Short ways to write the nodes that the instant parser makes many of. */
import type { PhraseQuery, Query, SpellingsQuery } from "../../model/query.ts";
import { NOTHING } from "../query-builder.ts";

export function bestOf(queries: Query[]): Query {
  return queries.length > 1 ? { kind: "best", queries } : (queries[0] ?? NOTHING);
}

export function allOf(queries: Query[]): Query {
  if (queries.length === 1) return queries[0];
  return { kind: "boolean", clauses: queries.map((query) => ({ occur: "must", query })) };
}

export function scoring(query: Query, score: number): Query {
  return { kind: "boost", query: { kind: "constant", query }, boost: score };
}

/** The term itself, and with `prefixScore` whatever starts with it. */
export function exactly(field: string, term: string, score: number, prefixScore?: number): SpellingsQuery {
  return {
    kind: "spellings",
    field,
    term,
    scores: [score],
    prefixScores: prefixScore === undefined ? [] : [prefixScore],
  };
}

/** One slot or more, in order and with nothing between them. */
export function inSequence(field: string, slots: PhraseQuery["slots"]): Query {
  if (slots.length > 1) return { kind: "phrase", field, slots, slop: 0 };
  return bestOf(slots[0].terms.map((term) => ({ kind: "term", field, term })));
}
