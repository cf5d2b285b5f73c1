/** What a dialect gives the sandbox: the globals that its index functions call, and what those calls mean. */
import type { IndexFunction } from "../model/definition.ts";
import type { Field, FieldKind, LiveDocument, StringField } from "../model/row.ts";
import type { Warning } from "./types.ts";

/** The default export of the module that `IndexFunction.apiModule` names. Only the sandbox's child process loads it. */
export interface FunctionApi {
  /**
   * Sets up the globals, inside the isolate. It is sent there as text, so it must be a function declaration that refers
   * to nothing outside itself. It only gathers values and options; `optionReader` decides what they mean, out of the
   * user's reach.
   */
  install: (tools: RuntimeTools) => DocumentRunner;
  /** The global by which a function makes rows. Among several functions, it shows which is meant. */
  rowMaker: string;
  /** Throws `bad_definition` for `defaults` that cannot work. */
  optionReader(fn: IndexFunction, warn: (warning: Warning) => void): OptionReader;
  runsOnDesignDocuments(isPartitioned: boolean): boolean;
  /** Whether each row of a partitioned database gets `PARTITION_FIELD`. */
  namesPartitions: boolean;
}

/** The default export of that module for an index with no function, whose `source` is data. No isolate is made for it. */
export interface MappingApi {
  mapperFor(fn: IndexFunction): DocumentMapper;
}

export interface DocumentMapper {
  /** It is given no design document, and never throws. */
  map(id: string, rev: string, document: Record<string, unknown>): LiveDocument;
}

export type UserFunction = (...args: unknown[]) => unknown;

/** Calls the user's function on a document. Gives a list of rows that `append` has filled, or `{error, reason}`. */
export type DocumentRunner = (userFunction: UserFunction, document: unknown) => unknown;

/** What the runtime inside an isolate offers to `FunctionApi.install`. */
export interface RuntimeTools {
  /** Adds a copy of the value to a row. With null for options, the value is an attachment's `[field, name]`. */
  append(row: unknown[], value: unknown, options: unknown[] | null): void;
  /** An object of options as a list that alternates keys and values. */
  optionList(options: unknown): unknown[];
  textOf(value: unknown): string;
  deepFreeze(document: unknown): unknown;
  /** Adds what functions could use under couchdb-lucene's Rhino: `log.info`, `Array.forEach` and so on. */
  addRhinoGlobals(): void;
  /** Adds what functions can use in CouchDB's own query server: `log`, `sum` and so on. */
  addCouchGlobals(): void;
}

/** Its methods throw a `Rejection` for options that cannot work, which leaves the document out. */
export interface OptionReader {
  /** `list` is an `optionList`, which the user's function may have tampered with. */
  template(list: readonly unknown[]): FieldTemplate | FieldMaker;
  /** The field for an attachment's text, in an API that can ask for one. */
  attachmentField?(name: unknown): Omit<StringField, "value">;
}

/** A field without its value. */
export interface FieldTemplate extends Omit<StringField, "kind" | "value"> {
  kind: FieldKind;
  /** The value is neither indexed nor stored. */
  dropped?: boolean;
  /** A `stored` field keeps a number as one, and not as its text. */
  keepsNumbers?: boolean;
  /** Says which option was left out, for a document that is indexed all the same. */
  omission?: string;
}

/** In place of a template, for an API in which the value decides the kind of field. */
export interface FieldMaker {
  name: string;
  /** The value is whatever came out of the isolate. */
  fieldsOf(value: unknown): Field[];
}
