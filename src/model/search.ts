import type { ExactNumber } from "./number.ts";
import type { Bounds, Query } from "./query.ts";
import type { Point } from "./row.ts";

/**
 * One key of an order. Unreversed, `score` puts the best first and the others ascend.
 * - `doc` is the order of ids.
 * - `string` goes by UTF-8 bytes, missing first. Analysed text goes by its words in sequence, joined by spaces, or with
 *   `byTerm` each of its words counts as a value.
 * - `collated` is `string` in a language's dictionary order; rows with no value come last in either direction.
 * - `number` counts a missing value as 0.
 * - Of several values the lowest counts ascending and the highest descending, unless `pick` says which.
 * - `distance` is to the row's nearest point; rows with none come last in either direction.
 * - `coordinates` is the `distanceOnSphere` to the place that the highest values of two number fields name.
 */
export type SortKey =
  | { by: "score" | "doc"; reverse: boolean }
  | { by: "string"; field: string; reverse: boolean; pick?: "lowest" | "highest"; byTerm?: boolean }
  | { by: "collated"; field: string; locale: string; reverse: boolean }
  | { by: "number"; field: string; reverse: boolean; pick?: "lowest" | "highest" }
  | { by: "distance"; field: string; from: Point; reverse: boolean }
  | { by: "coordinates"; latField: string; lonField: string; from: Point; radius: number; reverse: boolean };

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

/**
 * Groups rows by their highest term in `field`; those with none make up the group `null`. It asks either for a page of
 * the groups, ordered by their first rows under `sort`, or for the groups that `values` lists, even if they are empty.
 */
export type GroupRequest =
  { field: string; sort: SortKey[]; skip: number; limit: number } | { field: string; values: (string | null)[] };

/** For every stored text field, up to `count` fragments of about `length` characters around its matches, as HTML. */
export interface CentredHighlights {
  style?: undefined;
  count: number;
  length: number;
}

/** For each value of `fields`, its `count` best slices of about `length` characters, as plain text with the tags put in. */
export interface SlicedHighlights {
  style: "sliced";
  count: number;
  length: number;
  fields: string[];
  preTag: string;
  postTag: string;
}

export interface SearchRequest {
  query: Query;
  /** Rows that do not match it are left out of hits, totals and facets. It changes no score, and is not highlighted. */
  filter?: Query;
  /** More filters, each of which is left out when its own `field` is counted. */
  drilldown?: { field: string; query: Query }[];
  /**
   * A field. Of the rows that share a value, only the first is a hit and counts in `total`; facets still cover them all.
   * A row's value is its lowest string, or else its lowest number. Rows with neither all stay.
   */
  distinct?: string;
  /** With it, `sort`, `skip` and `limit` apply within each group, and `after` and `distinct` are ignored. */
  groups?: GroupRequest;
  /** Empty for best first. */
  sort: SortKey[];
  skip: number;
  limit: number;
  /** Only rows beyond this place are returned; `total` and facets still cover every match. */
  after?: SortPosition;
  /** For each field, its `top` commonest terms and numbers among all matches. `termFields` may say where its terms are. */
  counts?: { fields: string[]; top: number; termFields?: ReadonlyMap<string, string> };
  ranges?: { field: string; ranges: LabelledRange[] }[];
  highlights?: CentredHighlights | SlicedHighlights;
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

export interface Group {
  value: string | null;
  /** The values of its first row under the groups' `sort`. Empty if the request listed the groups. */
  order: SortValue[];
  /** Its matches. */
  total: number;
  /** How many of the hits are its own. */
  hitCount: number;
}

export interface Hits {
  total: number;
  /** With `groups`, the hits of one group after another: see `hitsByGroup`. */
  hits: Hit[];
  groups?: Group[];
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
  /** Only the rows that match it count. */
  filter?: Query;
  deadline: number;
}

export interface Suggestion {
  text: string;
  /** Live rows that hold the term. */
  count: number;
}
