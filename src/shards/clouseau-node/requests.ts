/** Reads the terms that CouchDB sends. Much of a search is JSON as a user wrote it, which CouchDB has not checked. */
import { fieldsOf } from "../../dialects/clouseau/fields.ts";
import type { Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { Field } from "../../model/row.ts";
import { Atom, Float, itemsOf, type Term, Tuple } from "../erlang/terms.ts";
import { DOC_NUMBER_FIELD } from "./shard.ts";

export type Arguments = (Term | undefined)[];

/** A request is an atom, or a tuple of an atom and arguments. */
export function readRequest(request: Term): { name: string; args: Arguments } {
  const [first, ...args] = request instanceof Tuple ? request.items : [request];
  return { name: first instanceof Atom ? first.name : "", args };
}

export function unknownRequest(name: string): FtiError {
  return new FtiError("not_supported", `couch-fti does not know the Clouseau request ${JSON.stringify(name)}`);
}

export function readText(term: Term | undefined, what: string): string {
  const text = readJson(term);
  if (typeof text !== "string") throw new FtiError("bad_request", `${what} must be a string`);
  return text;
}

export function readCount(term: Term | undefined, what: string): number {
  if (typeof term !== "number" || term < 0) throw new FtiError("bad_request", `${what} must be a whole number`);
  return term;
}

export function readList(term: Term | undefined, what: string): Term[] {
  if (!Array.isArray(term)) throw new FtiError("bad_request", `${what} must be a list`);
  return term;
}

/** `[{Atom, Value}]`. */
export function readOptions(term: Term | undefined): Map<string, Term | undefined> {
  const options = readList(term, "The options").map(readRequest);
  return new Map(options.map(({ name, args }) => [name, args[0]]));
}

/** `[{Name, Value, Options}]`, one for each call of `index()`. A field that cannot be indexed is left out. */
export function readFields(term: Term | undefined): Field[] {
  const fields: Field[] = [];
  for (const entry of readList(term, "The fields")) {
    const [name, value, options] = itemsOf(entry);
    if (typeof name !== "string" || name === DOC_NUMBER_FIELD) continue;
    fields.push(...fieldsOf(name, readJson(value), readJson(options)));
  }
  return fields;
}

/** An object is `{[{Key, Value}]}`. What JSON does not have is null, such as the atoms `nil` and `relevance`. */
export function readJson(term: Term | undefined): Json {
  if (typeof term === "string" || typeof term === "number" || typeof term === "boolean") return term;
  if (term instanceof Float) return term.value;
  if (Array.isArray(term)) return term.map(readJson);
  if (typeof term === "bigint") return Number(term);
  if (term instanceof Uint8Array) return Buffer.from(term).toString();
  const [members] = itemsOf(term);
  if (!Array.isArray(members)) return null;
  return Object.fromEntries(members.map(itemsOf).map(([key, value]) => [readText(key, "A key"), readJson(value)]));
}
