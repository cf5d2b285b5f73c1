/** Design documents as their authors write them. Every function is its source text. */

import type { Json } from "./definition.ts";

/** The options of `Document.add()`, and an index's `defaults` for them. */
export interface FieldOptions {
  field?: string;
  type?: "text" | "string" | "int" | "integer" | "long" | "float" | "double" | "date" | "geo";
  store?: "yes" | "no" | boolean;
  index?: "analyzed" | "analyzed_no_norms" | "not_analyzed" | "not_analyzed_no_norms" | "no";
  termvector?: "no" | "yes" | "with_positions" | "with_offsets" | "with_positions_offsets";
  boost?: number;
}

export interface FulltextIndex {
  /** Takes a document, and returns a `Document`, an array of them, or null. */
  index: string;
  /** A name such as `porter`, a name with settings, or the object form. `standard` if absent. */
  analyzer?: string | { [key: string]: Json };
  defaults?: FieldOptions;
  /** Whether an explicit `type: "string"` is analysed (1) or one exact term (2). */
  dialect?: 1 | 2;
  /** Scoring functions by name. */
  functions?: Record<string, string>;
  /** Lists of words or phrases that stand for one another in `syntax=instant`. */
  synonyms?: string[][];
}

/** One entry of `fields`. */
export interface FieldDeclaration {
  /** `text` if absent. An `exact` field is never searched by typed text. */
  type?: "text" | "exact" | "number" | "date" | "geo";
  /** Above 0; 1 if absent. */
  weight?: number;
  /** On if absent, except for `_attachments`. */
  store?: boolean;
}

/** An index with no function. */
export interface FieldsIndex extends Pick<FulltextIndex, "functions" | "synonyms"> {
  index?: undefined;
  /** By dotted path. `*` takes every string, number and boolean, and `_attachments` the text of every attachment. */
  fields: "*" | Record<string, FieldDeclaration>;
  /** Only the documents that match it are indexed. */
  selector?: { [key: string]: Json };
  /** An analyzer's name, such as `english`. Other forms of a word then match too. */
  language?: string;
}

export interface NouveauIndex {
  /** Takes a document, and calls `index(type, name, value, options)`. */
  index: string;
  default_analyzer?: string;
  field_analyzers?: Record<string, string>;
}

export interface ClouseauIndex {
  /** Takes a document, and calls `index(name, value, options)`. In Mango's text indexes it is an object. */
  index: string | object;
  /** A name, `{name, stopwords}`, or `{name: "perfield", default, fields}`. `standard` if absent. */
  analyzer?: string | object;
}

export interface DesignDocument {
  _id: `_design/${string}`;
  _rev?: string;
  fulltext?: Record<string, FulltextIndex | FieldsIndex>;
  nouveau?: Record<string, NouveauIndex>;
  indexes?: Record<string, ClouseauIndex>;
  /** Views, filters and whatever else CouchDB reads. */
  [key: string]: unknown;
}
