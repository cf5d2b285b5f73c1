/** Reads an index that is declared by `fields`. Every problem is a `bad_definition` that names its cause. */
import { analyzerNames } from "../../../analysis/named-analyzers.ts";
import { badDefinition, type JsonObject, textEntries } from "../../../indexing/definitions/form.ts";
import {
  ALL_TEXT,
  type DeclaredField,
  FIELD_TYPES,
  type FieldMapping,
  MAX_WEIGHT,
  wildcardPrefixOf,
} from "../../../model/declared-fields.ts";
import type { IndexDefinition, Json } from "../../../model/definition.ts";
import { FtiError } from "../../../model/errors.ts";
import { ATTACHMENTS_FIELD } from "../../../model/helper-fields.ts";
import { ID_FIELD } from "../../../model/row.ts";
import { parseSelector } from "../../../model/selector.ts";
import { LIMITS } from "../../../sandbox/limits.ts";
import { isObject } from "../../../util/is-object.ts";
import { siblingModule } from "../../../util/sibling-module.ts";

const KEYS = ["fields", "selector", "language", "synonyms", "functions", "while_rebuilding"];
const FIELD_KEYS = ["type", "weight", "store"];
const MOST_FIELDS = 1000;

const apiModule = siblingModule(import.meta.url, "mapper").href;

export function isDeclaredByFields(written: JsonObject): boolean {
  return written.index == null && written.fields !== undefined;
}

export function readFieldsDefinition(written: JsonObject): Omit<IndexDefinition, "digest"> {
  const { index: _null, ...given } = written;
  checkKeys(given, KEYS, 'an index with "fields"');
  const fields = readFields(written.fields);
  const selector =
    written.selector == null
      ? undefined
      : parseSelector(written.selector, (problem, hint) =>
          badDefinition(`"selector" ${problem}${hint ? `. ${hint}` : ""}`),
        );
  // Weights and synonyms play no part in the source, and so none in the digest.
  const mapping: FieldMapping = { fields: fields.map(({ path, type, store }) => ({ path, type, store })), selector };
  return {
    function: { apiModule, source: JSON.stringify(mapping) },
    analyzer: { family: "fulltext", setting: analyzerFor(written.language) },
    defaultField: ALL_TEXT,
    scoringFunctions: new Map(textEntries(written, "functions")),
    fields,
    synonyms: readSynonyms(written.synonyms),
  };
}

/** Beside a function the key used to be ignored, so a wrong value there fails only the searches that need it. */
export function synonymsBesideFunction(written: JsonObject): Pick<IndexDefinition, "synonyms" | "synonymsProblem"> {
  try {
    return { synonyms: readSynonyms(written.synonyms) };
  } catch (thrown) {
    if (!(thrown instanceof FtiError)) throw thrown;
    return { synonymsProblem: thrown.message };
  }
}

/** By path, since their order shapes nothing. */
function readFields(written: Json): DeclaredField[] {
  const given = written === "*" ? { "*": {} } : written;
  if (!isObject(given) || Object.keys(given).length === 0)
    throw badDefinition('"fields" must be "*", or an object with a key for each field, such as {"title": {}}');
  const paths = Object.keys(given).sort();
  if (paths.length > MOST_FIELDS) throw badDefinition(`"fields" has more than ${MOST_FIELDS} fields`);
  return paths.map((path) => readField(path, (given as JsonObject)[path])).filter(({ path }) => path !== ID_FIELD);
}

function readField(path: string, options: Json): DeclaredField {
  const where = `the field ${quoted(path)}`;
  if (!isObject(options)) throw badDefinition(`${where} must be an object, such as {} or {"type": "exact"}`);
  checkKeys(options as JsonObject, FIELD_KEYS, where);
  const { type: writtenType = "text", weight = 1, store = path !== ATTACHMENTS_FIELD } = options as JsonObject;
  const type = FIELD_TYPES.find((known) => known === writtenType);
  if (!type)
    throw badDefinition(
      `${where} has the unknown type ${quoted(writtenType)}; the types are ${FIELD_TYPES.join(", ")}`,
    );
  if (typeof weight !== "number" || !(weight > 0 && weight <= MAX_WEIGHT))
    throw badDefinition(`the "weight" of ${where} must be a number above 0 and up to ${MAX_WEIGHT}`);
  if (typeof store !== "boolean") throw badDefinition(`"store" of ${where} must be true or false`);
  const problem = problemWithPath(path, type);
  if (problem) throw badDefinition(`${where} ${problem}`);
  return { path, type, weight, store };
}

function problemWithPath(path: string, type: DeclaredField["type"]): string | undefined {
  if (path === ATTACHMENTS_FIELD) return type === "text" ? undefined : "can only be text";
  if (path === ID_FIELD) return type === "exact" ? undefined : "is in every index already, and can only be exact";
  if (path.startsWith("_")) return `starts with an underscore, as only ${ATTACHMENTS_FIELD} may`;
  if (path.length > LIMITS.nameLength) return `is over ${LIMITS.nameLength} characters long`;
  const keys = path.split(".");
  if (keys.includes("") || !path.isWellFormed()) return "is not a path such as title or cast.name";
  if (keys.slice(0, -1).includes("*")) return "has a * before its end; a path passes through arrays without one";
  return type === "geo" && wildcardPrefixOf(path) !== undefined
    ? "cannot be geo; name each field of points"
    : undefined;
}

function analyzerFor(language: Json | undefined): string {
  if (language == null) return "instant";
  const names = analyzerNames("fulltext");
  const name = typeof language === "string" ? language.toLowerCase() : "";
  if (names.includes(name)) return `instant:${name}`;
  throw badDefinition(`the "language" ${quoted(language)} is unknown; the names are ${names.join(", ")}`);
}

function readSynonyms(written: Json | undefined): string[][] | undefined {
  if (written == null) return undefined;
  const isList = (list: Json): list is string[] =>
    Array.isArray(list) && list.every((each) => typeof each === "string");
  if (Array.isArray(written) && written.every(isList)) return written;
  throw badDefinition('"synonyms" must be a list of lists of words or phrases, such as [["tv", "television"]]');
}

function checkKeys(object: JsonObject, known: string[], where: string): void {
  const unknown = Object.keys(object).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw badDefinition(`${where} has the unknown key ${quoted(unknown)}; its keys are ${known.join(", ")}`);
}

function quoted(value: Json): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "[…]" : "{…}";
  return JSON.stringify(typeof value === "string" ? value.slice(0, 200) : value);
}
