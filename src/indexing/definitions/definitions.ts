import { createHash } from "node:crypto";
import { DESIGN_PREFIX } from "../../couch/paths.ts";
import type { DesignDocument } from "../../couch/server.ts";
import type { AnalyzerSpec, IndexDefinition, Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { IndexAddress } from "../indexes.ts";

export type DefinitionName = Pick<IndexAddress, "api" | "design" | "index">;

/** One index as its design document has it. */
export interface WrittenIndex extends DefinitionName {
  written: Json;
  /** The design document's `options.partitioned`, if it says. */
  partitioned?: boolean;
}

/** With its definition, or with the `bad_definition` error that its URL answers. */
export type DefinedIndex = WrittenIndex &
  ({ definition: IndexDefinition; error?: undefined } | { definition?: undefined; error: FtiError });

type JsonObject = { [key: string]: Json };

const DEFAULT_FIELD = "default";
const MOST_NESTING = 100;

let timeZone: string | undefined;

/** Every index of these design documents. Functions are not compiled here, nor analyzers loaded. */
export function defineIndexes(documents: readonly DesignDocument[], dialect: 1 | 2): DefinedIndex[] {
  return documents.flatMap(writtenIndexes).map((written) => defineIndex(written, dialect));
}

export function defineIndex(index: WrittenIndex, dialect: 1 | 2): DefinedIndex {
  try {
    return { ...index, definition: definitionOf(index, dialect) };
  } catch (thrown) {
    if (!(thrown instanceof FtiError)) throw thrown;
    return { ...index, error: new FtiError("bad_definition", `${describeIndex(index)}: ${thrown.message}`) };
  }
}

/** As messages name it. */
export function describeIndex({ design, index }: DefinitionName): string {
  return `${DESIGN_PREFIX}${design}/${index}`;
}

function writtenIndexes(document: DesignDocument): WrittenIndex[] {
  const design = document._id.slice(DESIGN_PREFIX.length);
  const stated = isObject(document.options) ? document.options.partitioned : undefined;
  const partitioned = typeof stated === "boolean" ? stated : undefined;
  const indexes = (["fulltext", "nouveau"] as const).flatMap((api): WrittenIndex[] => {
    const section = document[api];
    if (!isObject(section)) return [];
    return Object.entries(section).map(([index, written]) => ({ api, design, index, written, partitioned }));
  });
  if (design === "lucene" && document.transform != null) {
    const { transform, analyzer = null, default_field = null } = document;
    const written = { index: transform, analyzer, default_field };
    indexes.push({ api: "transform", design, index: "transform", written });
  }
  return indexes;
}

function definitionOf({ api, written }: WrittenIndex, serverDialect: 1 | 2): IndexDefinition {
  if (!isObject(written)) throw problem('the definition must be an object with an "index" function');
  const source = written.index;
  if (typeof source !== "string") {
    throw problem(`"${api === "transform" ? "transform" : "index"}" must be a function, written as a string`);
  }
  const isFulltext = api === "fulltext";
  const defaults = (isFulltext && written.defaults) || undefined;
  const dialect = isFulltext ? dialectOf(written.dialect ?? serverDialect) : 1;
  const analyzer: AnalyzerSpec =
    api === "nouveau" ? nouveauAnalyzer(written) : { family: "fulltext", setting: written.analyzer ?? "standard" };
  // Dates without a zone are read in ours, so the zone shapes the index too.
  timeZone ??= new Intl.DateTimeFormat().resolvedOptions().timeZone;
  const shape = canonical([api, source, defaults ?? null, dialect, analyzer, timeZone ?? null], 0);
  return {
    function: { api, source, defaults, dialect },
    analyzer,
    defaultField: api === "transform" ? textOf(written, "default_field", DEFAULT_FIELD) : DEFAULT_FIELD,
    scoringFunctions: new Map(isFulltext ? textEntries(written, "functions") : []),
    digest: createHash("sha256").update(shape).digest("hex").slice(0, 32),
  };
}

function dialectOf(value: Json): 1 | 2 {
  if (value === 1 || value === "1") return 1;
  if (value === 2 || value === "2") return 2;
  throw problem('"dialect" must be 1 or 2');
}

function nouveauAnalyzer(written: JsonObject): AnalyzerSpec {
  const fields = Object.fromEntries(textEntries(written, "field_analyzers"));
  return { family: "nouveau", default: textOf(written, "default_analyzer", "standard"), fields };
}

function textOf(written: JsonObject, key: string, fallback: string): string {
  const value = written[key] ?? fallback;
  if (typeof value !== "string") throw problem(`"${key}" must be a string`);
  return value;
}

function textEntries(written: JsonObject, key: string): [string, string][] {
  const value = written[key] ?? {};
  if (!isObject(value)) throw problem(`"${key}" must be an object`);
  return Object.entries(value).map(([name, text]) => {
    if (typeof text !== "string") throw problem(`${JSON.stringify(name)} in "${key}" must be a string`);
    return [name, text];
  });
}

/** JSON with sorted keys, since their order shapes nothing. */
function canonical(value: Json, depth: number): string {
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  if (depth > MOST_NESTING) throw problem(`the definition is nested more than ${MOST_NESTING} deep`);
  if (Array.isArray(value)) return `[${value.map((item) => canonical(item, depth + 1)).join()}]`;
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${canonical(value[key], depth + 1)}`).join()}}`;
}

function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function problem(reason: string): FtiError {
  return new FtiError("bad_definition", reason);
}
