/** Reads the bodies of CouchDB's writes. */
import type { ShardChange, SequenceStep } from "./shard.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { Field } from "../../model/row.ts";
import { badParameter } from "../../http/parameters.ts";
import { InvalidValue, optionalText, requiredText, type Values, wholeNumber } from "../../dialects/nouveau/request.ts";
import { isObject } from "../../util/is-object.ts";

const PLAIN_NAME = /^\$?[a-zA-Z]\w*$/;
/** Mango's names are an escaped path and a type, as in `_5frev_3astring`. Nouveau refuses many, which stops the index. */
const MANGO_NAME = /_3a(?:string|number|boolean|null|length)$/;

export function readDefinition(body: Values): AnalyzerSpec {
  const fields = body.field_analyzers ?? {};
  if (!isObject(fields)) throw badParameter("field_analyzers", "must be an object");
  const named = Object.keys(fields).map((field) => [field, requiredText(fields, field)]);
  return { family: "nouveau", default: requiredText(body, "default_analyzer"), fields: Object.fromEntries(named) };
}

export function readSteps(body: Values): SequenceStep[] {
  return (["update", "purge"] as const)
    .filter((sequence) => body[`${sequence}_seq`] != null && body[`match_${sequence}_seq`] != null)
    .map((sequence) => ({
      sequence,
      match: wholeNumber(body, `match_${sequence}_seq`, 0),
      seq: wholeNumber(body, `${sequence}_seq`, 0),
    }));
}

export function readDeletion(id: string, body: Values): ShardChange {
  const sequence = body.purge === true ? "purge" : "update";
  return { id, sequence, match: wholeNumber(body, "match_seq", 0, 0), seq: wholeNumber(body, "seq", 1) };
}

/**
 * `names` is "any" for the versions of CouchDB that send batches: they allow any field name, and a field whose name
 * starts with `_` is dropped. The earlier versions expect such names to be refused.
 */
export function readUpdate(id: string, body: Values, names: "plain" | "any"): ShardChange {
  if (!Array.isArray(body.fields) || body.fields.length === 0)
    throw new InvalidValue("fields", "must list some fields");
  const fields: Field[] = [];
  for (const written of body.fields) {
    const field = readField(id, written);
    if (PLAIN_NAME.test(field.name) || MANGO_NAME.test(field.name)) fields.push(field);
    else if (names === "plain")
      throw badField(id, field.name, "needs a name of letters, digits and _ that starts with a letter");
    else if (!field.name.startsWith("_")) fields.push(field);
  }
  return {
    id,
    sequence: "update",
    match: wholeNumber(body, "match_seq", 0, 0),
    seq: wholeNumber(body, "seq", 1),
    fields,
    partition: optionalText(body, "partition"),
  };
}

/** Entries are read as they are applied, so those before a bad one take effect. */
export function* readBatch({ updates }: Values): Generator<ShardChange> {
  if (!Array.isArray(updates)) throw badParameter("updates", "must be a list");
  for (const entry of updates) {
    if (!isObject(entry) || !isObject(entry.update)) throw badParameter("updates", "must hold {doc_id, update}");
    const id = requiredText(entry, "doc_id");
    const type = entry.update["@type"];
    if (type === "update") yield readUpdate(id, entry.update, "any");
    else if (type === "delete") yield readDeletion(id, entry.update);
    else throw new FtiError("bad_request", `The entry for ${JSON.stringify(id)} is neither an update nor a delete`);
  }
}

function readField(id: string, written: unknown): Field {
  if (!isObject(written)) throw badParameter("fields", "must hold objects");
  const name = requiredText(written, "name");
  const { "@type": type, value } = written;
  const store = written.store && written.store !== "false" ? true : undefined;
  const isText = typeof value === "string";
  const isNumber = typeof value === "number" && Number.isFinite(value);
  switch (type) {
    case "text":
      if (isText) return { kind: "text", name, value, store };
      break;
    case "string":
      if (isText) return { kind: "keyword", name, value, store, noNorms: true };
      break;
    case "double":
      if (isNumber) return { kind: "double", name, value, store };
      break;
    case "stored":
      if (isText || isNumber) return { kind: "stored", name, value };
      break;
    default:
      throw new FtiError("bad_request", `The type of ${JSON.stringify(name)} is not text, string, double or stored`);
  }
  throw badField(id, name, `has no value of type ${type}`);
}

function badField(id: string, name: string, problem: string): FtiError {
  return new InvalidValue(`The field ${JSON.stringify(name)}`, `of the document ${JSON.stringify(id)} ${problem}`);
}
