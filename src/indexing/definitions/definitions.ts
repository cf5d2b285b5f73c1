import { createHash } from "node:crypto";
import { DESIGN_PREFIX } from "../../couch/paths.ts";
import type { DesignDocument } from "../../couch/server.ts";
import type { IndexDefinition, Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import { isObject } from "../../util/is-object.ts";
import type { DefinitionName } from "../indexes.ts";
import { badDefinition, type DefinitionForm, type DefinitionRules, type JsonObject } from "./form.ts";

export type { DefinitionName };

/** One index as its design document has it. */
export interface WrittenIndex extends DefinitionName {
  written: Json;
  /** The design document's `options.partitioned`, if it says. */
  partitioned?: boolean;
}

/** With its definition, or with the `bad_definition` error that its URL answers. */
export type DefinedIndex = WrittenIndex &
  ({ definition: IndexDefinition; error?: undefined } | { definition?: undefined; error: FtiError });

const MOST_NESTING = 100;

let timeZone: string | undefined;

/** Every index of these design documents. Functions are not compiled here, nor analyzers loaded. */
export function defineIndexes(documents: readonly DesignDocument[], rules: DefinitionRules): DefinedIndex[] {
  return documents
    .flatMap((document) => writtenIndexes(document, rules.forms))
    .map((written) => defineIndex(written, rules));
}

export function defineIndex(index: WrittenIndex, rules: DefinitionRules): DefinedIndex {
  try {
    return { ...index, definition: definitionOf(index, rules) };
  } catch (thrown) {
    if (!(thrown instanceof FtiError)) throw thrown;
    return { ...index, error: new FtiError("bad_definition", `${describeIndex(index)}: ${thrown.message}`) };
  }
}

/** As messages name it. */
export function describeIndex({ design, index }: DefinitionName): string {
  return `${DESIGN_PREFIX}${design}/${index}`;
}

function writtenIndexes(document: DesignDocument, forms: readonly DefinitionForm[]): WrittenIndex[] {
  const design = document._id.slice(DESIGN_PREFIX.length);
  const stated = isObject(document.options) ? document.options.partitioned : undefined;
  const partitioned = typeof stated === "boolean" ? stated : undefined;
  return forms.flatMap((form) =>
    form
      .indexesIn(document, design)
      .map(([index, written]) => ({ api: form.api, design, index, written, partitioned })),
  );
}

function definitionOf({ api, written }: WrittenIndex, { forms, stringTypeVersion }: DefinitionRules): IndexDefinition {
  const form = forms.find((each) => each.api === api);
  if (!form) throw badDefinition(`this version does not know "${api}" indexes`);
  if (!isObject(written)) throw badDefinition('the definition must be an object with an "index" function');
  const definition = form.read(written as JsonObject, stringTypeVersion);
  return { ...definition, digest: digestOf(api, definition) };
}

/** An index is found on disk by its digest, so any change to this list would build every index again. */
function digestOf(api: string, { function: fn, analyzer }: Omit<IndexDefinition, "digest">): string {
  // Dates without a zone are read in ours, so the zone shapes the index too.
  timeZone ??= new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const shape = [api, fn.source, fn.defaults ?? null, fn.stringTypeVersion ?? 1, analyzer, timeZone ?? null];
  return createHash("sha256").update(canonical(shape, 0)).digest("hex").slice(0, 32);
}

/** JSON with sorted keys, since their order shapes nothing. */
function canonical(value: Json, depth: number): string {
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  if (depth > MOST_NESTING) throw badDefinition(`the definition is nested more than ${MOST_NESTING} deep`);
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1)).join()}]`;
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonical(value[key], depth + 1)}`).join()}}`;
}
