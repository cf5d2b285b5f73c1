/** Proposes the `fields` of an index from a sample of a database's documents. */
import { samplePage } from "../../couch/pages.ts";
import { DESIGN_PREFIX } from "../../couch/paths.ts";
import { rowsOfPage } from "../../indexing/definitions/trial.ts";
import type { DeclaredField } from "../../model/declared-fields.ts";
import { FtiError } from "../../model/errors.ts";
import { ATTACHMENTS_FIELD } from "../../model/helper-fields.ts";
import { isObject } from "../../util/is-object.ts";
import type { RequestContext } from "../request-context.ts";
import { requireAdmin } from "./admin.ts";
import type { ProposalReply } from "./replies.ts";
import { serverOf } from "./session.ts";

type Fields = ProposalReply["fields"];
type FieldType = DeclaredField["type"];

const SAMPLE_SIZE = 200;
const MOST_FIELDS = 40;
const DEEPEST = 8;
const TITLE_WEIGHT = 3;

const TITLE = /^(?:title|name|subject|headline)$/i;
const DATE = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d{3})?(?:Z|[+-]\d\d:?\d\d)?)?$/;
const URL_OR_ID = /^(?:https?:\/\/\S+|[\da-f-]{24,})$/i;
/** Keys that a path cannot name. */
const UNNAMEABLE = /^$|^_|^\*$|\./;
/** Fields are stored by default, so one of these would be shown in every row. */
const SECRET = /passw|secret|token|api_?key|derived_key|^salt$/i;

export async function propose(context: RequestContext): Promise<void> {
  const database = context.parameters.required("db");
  await requireAdmin(context, database);
  const page = await context.waitFor(samplePage(serverOf(context).couch, database, SAMPLE_SIZE), "fetching documents");
  const fields = proposeFields(rowsOfPage(page).map(({ doc }) => doc));
  if (Object.keys(fields).length === 0) {
    throw new FtiError("bad_request", "The sample has no document with a value to index");
  }
  context.send({ fields } satisfies ProposalReply);
}

/** The paths that most documents have, in the order in which they were met. */
export function proposeFields(sample: unknown[]): Fields {
  const documents = sample.filter(isObject).filter(({ _id }) => !String(_id).startsWith(DESIGN_PREFIX));
  const paths = new Map<string, { values: unknown[]; holders: Set<object> }>();
  for (const document of documents) {
    for (const [path, value] of valuesIn(document, [], 0)) {
      const seen = paths.get(path) ?? { values: [], holders: new Set() };
      seen.values.push(value);
      seen.holders.add(document);
      paths.set(path, seen);
    }
  }
  const commonest = new Set([...paths.values()].sort((a, b) => b.holders.size - a.holders.size).slice(0, MOST_FIELDS));
  const fields: Fields = {};
  for (const [path, seen] of paths) if (commonest.has(seen)) fields[path] = optionsFor(path, seen.values);
  if (documents.some((document) => document[ATTACHMENTS_FIELD])) fields[ATTACHMENTS_FIELD] = {};
  return fields;
}

function* valuesIn(value: unknown, keys: string[], depth: number): Generator<[path: string, value: unknown]> {
  if (value === null || value === "" || depth > DEEPEST) return;
  if (Array.isArray(value)) {
    for (const element of value) yield* valuesIn(element, keys, depth + 1);
  } else if (isObject(value) && (keys.length === 0 || !isPoint(value))) {
    for (const [key, member] of Object.entries(value)) {
      if (!UNNAMEABLE.test(key) && !SECRET.test(key)) yield* valuesIn(member, [...keys, key], depth + 1);
    }
  } else yield [keys.join("."), value];
}

function isPoint({ type, coordinates, lat, lon, lng }: Record<string, unknown>): boolean {
  return type === "Point" ? Array.isArray(coordinates) : typeof lat === "number" && typeof (lon ?? lng) === "number";
}

/** The type of most of the values. Single words that repeat, such as a status, are for filtering. */
function optionsFor(path: string, values: unknown[]): Fields[string] {
  const [[type]] = [...Map.groupBy(values, typeOf)].sort((a, b) => b[1].length - a[1].length);
  if (type !== "text") return { type };
  if (TITLE.test(path)) return { weight: TITLE_WEIGHT };
  const repeats = new Set(values).size <= values.length / 2;
  return repeats && values.every((value) => /^[\w-]{1,40}$/.test(String(value))) ? { type: "exact" } : {};
}

function typeOf(value: unknown): FieldType {
  if (typeof value === "number") return "number";
  if (typeof value === "object") return "geo";
  if (typeof value !== "string" || URL_OR_ID.test(value)) return "exact";
  return DATE.test(value) ? "date" : "text";
}
