/**
 * This folder turns query text into a `Query` tree, with one parser for each syntax: `classic.ts`, `plain.ts`,
 * `flexible.ts` and `instant/`. It also prints trees, reads sorts, and highlights what a tree matched.
 */
import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import type { Query } from "../model/query.ts";
import type { Schema } from "../model/row.ts";
import type { TextField } from "./text-fields.ts";

/** All that gives query text its meaning. */
export interface ParseContext {
  analyzers: FieldAnalyzers;
  /** Those that made the terms, if the request analyses its text with others. */
  indexAnalyzers?: FieldAnalyzers;
  schema: Schema;
  /** The field of terms that name none. */
  defaultField: string;
  /** In an index declared by `fields`: what `ALL_TEXT` stands for. */
  textFields?: readonly TextField[];
  defaultOperator: "OR" | "AND";
  allowLeadingWildcard: boolean;
  lowercaseExpandedTerms: boolean;
  /** Lets longer words match near spellings too, at a lower score. */
  typos?: boolean;
}

export interface ParsedQuery {
  query: Query;
  /** The query as Lucene prints it, or for `instant` the text as it was typed. */
  text: string;
  /** Looser queries to try while nothing is found. Each is made only when it is needed. */
  fallbacks?: (() => Query)[];
}
