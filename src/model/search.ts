import type { ExactNumber } from "./number.ts";
import type { Bounds, Query } from "./query.ts";
import type { Point } from "./row.ts";

/**
 * One key of an order. Unreversed, `score` puts the best first and the others ascend.
 * - `doc` is the order of ids.
 * - `string` goes by UTF-8 bytes, missing first. Analysed text goes by its words in sequence, joined by spaces.
 * - `number` counts a missing value as 0.
 * - Of several values the lowest counts ascending and the highest descending, or with `byLowest` always the lowest.
 * - `distance` is to the row's nearest point; rows with none come last in either direction.
 */
export type SortKey =
  | { by: "score" | "doc"; reverse: boolean }
  | { by: "string" | "number"; field: string; reverse: boolean; byLowest?: boolean }
  | { by: "distance"; field: string; from: Point; reverse: boolean };

/** Null for a missing string or point, and for a `doc` key. */
export type SortValue = string | ExactNumber | null;

/** A place in the order of a search. Ties go by `id` (UTF-8 bytes), `source` and `ordinal`, so merges never move a row. */
export interface SortPosition {
  /** One per sort key; the score alone if the search has no keys. */
  values: SortValue[];
  id: string;
  /** Which of the searched indexes holds the row. */
  source: number;
  /** Which of its document's rows this is, from 0. */
  ordinal: number;
}

export interface LabelledRange extends Bounds<number> {
  label: string;
}

export interface SearchRequest {
  query: Query;
  /** Empty for best first. */
  sort: SortKey[];
  skip: number;
  limit: number;
  /** Only rows beyond this place are returned; `total` and facets still cover every match. */
  after?: SortPosition;
  /** For each field, its `top` commonest values among all matches. */
  counts?: { fields: string[]; top: number };
  ranges?: { field: string; ranges: LabelledRange[] }[];
  highlights?: { count: number; length: number };
  termVectors?: boolean;
  /** Epoch milliseconds. Past it the search stops with a `timeout` error. */
  deadline: number;
}

export interface Hit extends SortPosition {
  /** Single precision, as Lucene's are. Computed under any sort. */
  score: number;
  /** See `encodeStored`. */
  stored: string;
  /** If asked for: the text of a JSON object, or "" if the row keeps none. */
  termVectors?: string;
  /** If asked for: fragments by field. */
  highlights?: Map<string, string[]>;
}

/** Rows by label, by field. A row counts once for a label, however many of its values fit. */
export type Facets = Map<string, Map<string, number>>;

export interface Hits {
  total: number;
  hits: Hit[];
  /** The `version` of each index as it was searched. */
  versions: number[];
  /** Commonest first, and equals by UTF-8 bytes. */
  counts?: Facets;
  ranges?: Facets;
}

/** A query with its fuzzy nodes expanded, and how many rows hold each term in it. */
export interface Rewritten {
  query: Query;
  frequencies: { field: string; term: string; rows: number }[];
}

/** Completions of `text` by frequency; if there are none, its near spellings, closest first. `text` is normalised. */
export interface SuggestRequest {
  field: string;
  text: string;
  limit: number;
  deadline: number;
}

export interface Suggestion {
  text: string;
  /** Live rows that hold the term. */
  count: number;
}
