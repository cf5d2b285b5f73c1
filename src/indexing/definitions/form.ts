/** What a dialect tells indexing: where design documents keep its indexes, and how to read one. */
import type { IndexDefinition, Json, StringTypeVersion } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import { isObject } from "../../util/is-object.ts";
import type { Correction } from "./corrections.ts";

export type JsonObject = { [key: string]: Json };

/** One way of writing an index in a design document. */
export interface DefinitionForm {
  /** Its key in a design document. Replies, digests and checkpoints hold this name, so it can never change. */
  readonly api: string;
  /** The indexes of this form in `_design/{design}`, by name, as they are written. */
  indexesIn(document: Readonly<Record<string, Json | undefined>>, design: string): [index: string, written: Json][];
  /** Throws `bad_definition`. `stringTypeVersion` is the server's, for a definition that names none. */
  read(written: JsonObject, stringTypeVersion: StringTypeVersion): Omit<IndexDefinition, "digest">;
}

/** All that it takes to read a design document. */
export interface DefinitionRules {
  forms: readonly DefinitionForm[];
  stringTypeVersion: StringTypeVersion;
  /** In which dates without a zone are read. The system's if undefined; null stands for a system that names none. */
  timeZone?: string | null;
  /** `CORRECTIONS` if undefined. */
  corrections?: readonly Correction[];
}

/** The field of query terms that name none. */
export const DEFAULT_FIELD = "default";

/** The `indexesIn` of a form whose key holds an object of indexes by name. */
export function indexesUnder(key: string): DefinitionForm["indexesIn"] {
  return ({ [key]: section }) => (isObject(section) ? Object.entries(section as JsonObject) : []);
}

/** The source of the `index` function. `shownKey` is its key in the design document. */
export function functionSource(written: JsonObject, shownKey = "index"): string {
  if (typeof written.index === "string") return written.index;
  throw badDefinition(`"${shownKey}" must be a function, written as a string`);
}

export function textOf(written: JsonObject, key: string, fallback: string): string {
  const value = written[key] ?? fallback;
  if (typeof value !== "string") throw badDefinition(`"${key}" must be a string`);
  return value;
}

/** The members of an optional object whose values are all strings. */
export function textEntries(written: JsonObject, key: string): [string, string][] {
  const value = written[key] ?? {};
  if (!isObject(value)) throw badDefinition(`"${key}" must be an object`);
  return Object.entries(value).map(([name, text]) => {
    if (typeof text !== "string") throw badDefinition(`${JSON.stringify(name)} in "${key}" must be a string`);
    return [name, text];
  });
}

export function badDefinition(reason: string): FtiError {
  return new FtiError("bad_definition", reason);
}
