import type { ExactNumber } from "./number.ts";
import type { Point } from "./row.ts";

/**
 * What to find, whichever syntax asked for it. Terms are already analysed. Term, synonym, phrase and fuzzy nodes score
 * by BM25; the other leaves score 1 unless they say otherwise. A field that is unknown, or holds no value of the right
 * kind, matches nothing.
 */
export type Query =
  | { kind: "all" }
  | { kind: "none" }
  | { kind: "term"; field: string; term: string }
  | SynonymsQuery
  | PhraseQuery
  | PatternQuery
  | FuzzyQuery
  | SpellingsQuery
  | PairQuery
  | TermRangeQuery
  | NumberRangeQuery
  | NearQuery
  | WithinQuery
  | FunctionQuery
  | ValueScoresQuery
  | BooleanQuery
  /** Matches if any of them does, and scores as the best one. */
  | { kind: "best"; queries: Query[] }
  | { kind: "boost"; query: Query; boost: number }
  /** Every match scores 1. */
  | { kind: "constant"; query: Query };

/** Terms that an analyzer put at one position. Scored as one term: frequencies add up, the highest document frequency counts. */
export interface SynonymsQuery {
  kind: "synonyms";
  field: string;
  terms: string[];
}

/** Two or more slots by rising `offset`; any of a slot's terms fills it. A gap in the offsets stands for a stop word. */
export interface PhraseQuery {
  kind: "phrase";
  field: string;
  slots: { offset: number; terms: string[] }[];
  slop: number;
}

/** A `prefix` is literal. A `wildcard` has `*`, `?` and backslash escapes. A `regex` is in Lucene's syntax. */
export interface PatternQuery {
  kind: "prefix" | "wildcard" | "regex";
  field: string;
  pattern: string;
}

export interface FuzzyQuery {
  kind: "fuzzy";
  field: string;
  term: string;
  maxEdits: 0 | 1 | 2;
  /** As before Lucene 7, a match must take fewer edits than the shorter of the two terms has characters. */
  needsOverlap?: boolean;
  /** A word that some row has in one of these fields is probably spelt right, and the node then gets this boost. */
  ifFound?: { fields: string[]; boost: number };
}

/**
 * Every term that is within some edits of `term`, or starts that way. Both lists of scores go by the number of edits,
 * up to 2, and never rise; an empty one allows no such match. A row scores as its best term, whatever other rows hold.
 */
export interface SpellingsQuery {
  kind: "spellings";
  field: string;
  /** Not empty, and longer than the edits allowed. */
  term: string;
  scores: number[];
  prefixScores: number[];
  keepsFirstLetter?: boolean;
  /** Less than this is added for a short term in a short field, but not for `term` itself. A back end may leave it out. */
  brevity?: number;
  /** Added to the score for one edit, twice for a likely slip and once for a wrong letter: see `slipLikelihood`. */
  slipBonus?: number;
}

/** Two terms near each other. A row scores by its least slop, as a phrase counts it, if `scores` reaches that far. */
export interface PairQuery {
  kind: "pair";
  field: string;
  first: string;
  second: string;
  /** Any term that starts with `second` will do. */
  isPrefix: boolean;
  /** They never rise. */
  scores: number[];
}

/** A missing bound is open. */
export interface Bounds<Value> {
  lower?: Value;
  upper?: Value;
  includeLower: boolean;
  includeUpper: boolean;
}

export interface TermRangeQuery extends Bounds<string> {
  kind: "termRange";
  field: string;
}

/** Finds numbers of every kind, dates included. One value is a range with equal ends. */
export interface NumberRangeQuery extends Bounds<ExactNumber> {
  kind: "numberRange";
  field: string;
  /** It was asked for as a float or a double, which only changes how it is printed. */
  isFloating?: boolean;
}

/** Scored by `nearnessScore` of the row's nearest point. */
export interface NearQuery {
  kind: "near";
  field: string;
  centre: Point;
  metres: number;
}

/** Edges are included. `minLon` above `maxLon` crosses the antimeridian. */
export interface WithinQuery {
  kind: "within";
  field: string;
  minLat: number;
  maxLat: number;
  minLon: number;
  maxLon: number;
}

/** A design document's scoring function. Indexing turns it into `valueScores`; no backend sees it. */
export interface FunctionQuery {
  kind: "function";
  field: string;
  name: string;
  /** JSON values. */
  args: unknown[];
}

/** Matches the rows that hold one of `values` (numbers, or terms), and scores each by the best of its `scores`. */
export interface ValueScoresQuery {
  kind: "valueScores";
  field: string;
  values: (ExactNumber | string)[];
  scores: number[];
}

/** `filter` is required but adds no score. */
export type Occur = "must" | "filter" | "should" | "mustNot";

/** As in Lucene: scores add up, and with no `must` or `filter` clause one `should` clause has to match. */
export interface BooleanQuery {
  kind: "boolean";
  clauses: { occur: Occur; query: Query }[];
  minimumShould?: number;
}
