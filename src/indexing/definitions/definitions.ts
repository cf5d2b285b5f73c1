/**
 * This folder reads the definitions of indexes out of design documents, and gives each the digest that its index is
 * found by. The dialects supply the forms that a definition can take.
 */
import { createHash } from "node:crypto";
import { DESIGN_PREFIX } from "../../couch/paths.ts";
import type { RawDesignDocument } from "../../couch/server.ts";
import type { IndexDefinition, Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import { isObject } from "../../util/is-object.ts";
import type { DefinitionName } from "../indexes.ts";
import { CORRECTIONS } from "./corrections.ts";
import { badDefinition, type DefinitionForm, type DefinitionRules, type JsonObject } from "./form.ts";
import type { Origin } from "./origin.ts";
import { mayDependOnTimeZone, systemTimeZone } from "./time-zone.ts";

export type { DefinitionName };

/** One index as its design document has it. */
export interface WrittenIndex extends DefinitionName {
  written: Json;
  /** The design document's `options.partitioned`, if it says. */
  partitioned?: boolean;
}

/** A definition as one set of rules reads it, which is all that it takes to build and search its index. */
export interface IndexVersion {
  definition: IndexDefinition;
  origin: Origin;
}

interface Usable extends IndexVersion {
  /** The same definition before each correction that applies to it, newest first. */
  predecessors: IndexVersion[];
  error?: undefined;
}

/** With its definition, or with the `bad_definition` error that its URL answers. */
export type DefinedIndex = WrittenIndex & {
  /** Whether fresh searches, too, use the previous index while this one is built. */
  prefersPrevious: boolean;
} & (Usable | { definition?: undefined; error: FtiError });

const MOST_NESTING = 100;
/** Stands in the digest of an index that no zone can shape. Most servers run in it, so most indexes have always had this digest. */
const NO_ZONE = "UTC";

/** Every index of these design documents. Functions are not compiled here, nor analyzers loaded. */
export function defineIndexes(documents: readonly RawDesignDocument[], rules: DefinitionRules): DefinedIndex[] {
  return documents
    .flatMap((document) => writtenIndexes(document, rules.forms))
    .map((written) => defineIndex(written, rules));
}

export function defineIndex(index: WrittenIndex, rules: DefinitionRules): DefinedIndex {
  const whileRebuilding = (isObject(index.written) ? index.written.while_rebuilding : undefined) ?? "wait";
  const named = { ...index, prefersPrevious: whileRebuilding === "previous" };
  try {
    if (!named.prefersPrevious && whileRebuilding !== "wait") {
      throw badDefinition('"while_rebuilding" must be "previous" or "wait"');
    }
    const [latest, ...predecessors] = versionsOf(index, rules);
    return { ...named, ...latest, predecessors };
  } catch (thrown) {
    if (!(thrown instanceof FtiError)) throw thrown;
    return { ...named, error: new FtiError("bad_definition", `${describeIndex(index)}: ${thrown.message}`) };
  }
}

/** As messages name it. */
export function describeIndex({ design, index }: DefinitionName): string {
  return `${DESIGN_PREFIX}${design}/${index}`;
}

function writtenIndexes(document: RawDesignDocument, forms: readonly DefinitionForm[]): WrittenIndex[] {
  const design = document._id.slice(DESIGN_PREFIX.length);
  const stated = isObject(document.options) ? document.options.partitioned : undefined;
  const partitioned = typeof stated === "boolean" ? stated : undefined;
  return forms.flatMap((form) =>
    form
      .indexesIn(document, design)
      .map(([index, written]) => ({ api: form.api, design, index, written, partitioned })),
  );
}

/** Newest first. */
function versionsOf({ api, written }: WrittenIndex, rules: DefinitionRules): IndexVersion[] {
  const { forms, stringTypeVersion, corrections = CORRECTIONS } = rules;
  const form = forms.find((each) => each.api === api);
  if (!form) throw badDefinition(`this version does not know "${api}" indexes`);
  if (!isObject(written)) throw badDefinition('the definition must be an object with an "index" function');
  const read = form.read(written as JsonObject, stringTypeVersion);
  let timeZone: Origin["timeZone"];
  if (mayDependOnTimeZone(read.function)) timeZone = rules.timeZone === undefined ? systemTimeZone() : rules.timeZone;
  const applied: string[] = [];
  const versionOf = (parts: Omit<IndexDefinition, "digest">): IndexVersion => {
    const digest = digestOf(api, parts, timeZone === undefined ? NO_ZONE : timeZone, applied);
    return { definition: { ...parts, digest }, origin: { digest, stringTypeVersion, timeZone } };
  };
  const versions = [versionOf(read)];
  for (const correction of corrections) {
    const change = correction.apply(versions[0].definition);
    if (!change) continue;
    applied.push(correction.name);
    versions.unshift(versionOf({ ...versions[0].definition, ...change }));
  }
  return versions;
}

/** An index is found by its digest, so any change to this list would build every index again. Add a `Correction` instead. */
export function digestOf(
  api: string,
  { function: fn, analyzer }: Omit<IndexDefinition, "digest">,
  timeZone: string | null,
  corrections: readonly string[] = [],
): string {
  const shape = [api, fn.source, fn.defaults ?? null, fn.stringTypeVersion ?? 1, analyzer, timeZone, ...corrections];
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
