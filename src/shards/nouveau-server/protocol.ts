/** The routes that CouchDB calls on its Nouveau server, whatever the HTTP version. */
import type { NouveauResult } from "../../dialects/nouveau/search.ts";
import type { ShardChange, NouveauCheckpoint } from "./shard.ts";
import type { NouveauShards } from "./shards.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { clip } from "../../http/errors.ts";
import { badParameter } from "../../http/parameters.ts";
import { decodeSegment, withoutOrigin, withoutQuery } from "../../http/urls.ts";
import { readBatch, readDefinition, readDeletion, readSteps, readUpdate } from "./changes.ts";
import { orderJson, readOrder } from "../../dialects/nouveau/order.ts";
import {
  analyze,
  InvalidValue,
  optionalText,
  parseBody,
  readRequest,
  summaryMembers,
  type Values,
  valuesOf,
  wholeNumber,
} from "../../dialects/nouveau/request.ts";

export interface WireReply {
  status: number;
  json: string;
}

interface WireRequest {
  shards: NouveauShards;
  /** The index's name. */
  name: string;
  /** The document's id. */
  id: string;
  body: string;
}

/** No reply means that a write succeeded, which each HTTP version says in its own way. */
type Route = (request: WireRequest) => Promise<WireReply | void> | WireReply;

const ROUTES = new Map<string, Route>([
  ["GET /", () => ok({ supported_lucene_versions: [9, 10] })],
  ["POST /analyze", async ({ body }) => ok(await analyze(valuesOf(body)))],
  ["GET /index/*", info],
  ["PUT /index/*", create],
  ["POST /index/*", advance],
  ["DELETE /index/*", remove],
  ["PUT /index/*/doc/*", (request) => write(request, [readUpdate(request.id, valuesOf(request.body), "plain")])],
  ["DELETE /index/*/doc/*", (request) => write(request, [readDeletion(request.id, valuesOf(request.body))])],
  ["POST /index/*/update", (request) => write(request, readBatch(valuesOf(request.body)))],
  ["POST /index/*/search", search],
]);

/** Never rejects. The path is split before it is decoded, since names hold slashes and an id may be `..`. */
export async function respond(
  { shards, log }: { shards: NouveauShards; log: Log },
  method: string,
  url: string,
  body: string,
): Promise<WireReply | void> {
  try {
    const path = withoutQuery(withoutOrigin(url));
    const [, root, name = "", action, id = "", ...rest] = path.split("/");
    const shape = `/${root}${name && "/*"}${action === undefined ? "" : `/${action}`}${id && "/*"}`;
    const route = rest.length === 0 ? ROUTES.get(`${method} ${shape}`) : undefined;
    if (route) return await route({ shards, name: decodeSegment(name), id: decodeSegment(id), body });
    const isKnown = rest.length === 0 && [...ROUTES.keys()].some((key) => key.endsWith(` ${shape}`));
    return isKnown ? refusal(405, `${method} is not allowed here`) : refusal(404, `There is nothing at ${path}`);
  } catch (thrown) {
    return errorReply(thrown, log);
  }
}

export function refusal(status: number, message: string): WireReply {
  return { status, json: JSON.stringify({ code: status, message: clip(message).toWellFormed() }) };
}

/** Any status but 400, 404, 405, 409, 417, 422 and 500 would crash the caller within CouchDB. */
function errorReply(thrown: unknown, log: Log): WireReply {
  if (!isFtiError(thrown) || thrown.error === "internal") {
    log.error({ err: thrown }, "A request from CouchDB failed");
    return refusal(500, "An unexpected fault; couch-fti's log has it");
  }
  if (thrown instanceof InvalidValue) return { status: 422, json: JSON.stringify({ errors: [clip(thrown.message)] }) };
  const { hint } = thrown.details;
  const message = hint ? `${thrown.message}. ${hint}` : thrown.message;
  return refusal([400, 404, 409].includes(thrown.status) ? thrown.status : 500, message);
}

function ok(value: object): WireReply {
  return { status: 200, json: JSON.stringify(value) };
}

/** Numbers only, since CouchDB adds up every key over the shards. */
async function info({ shards, name }: WireRequest): Promise<WireReply> {
  const { update, purge, documents, diskBytes } = await shards.info(name);
  return ok({ update_seq: update, purge_seq: purge, num_docs: documents, disk_size: diskBytes });
}

async function create({ shards, name, body }: WireRequest): Promise<WireReply | void> {
  const values = valuesOf(body);
  const purge = wholeNumber(values, "initial_purge_seq", 0, 0);
  const luceneVersion = values.lucene_version == null ? undefined : wholeNumber(values, "lucene_version", 1);
  const checkpoint: NouveauCheckpoint = { update: 0, purge, types: [], ...(luceneVersion && { luceneVersion }) };
  // As in Nouveau, an unknown analyzer is refused only when the index is first used.
  const isAsAsked = await shards.create(name, readDefinition(values), checkpoint);
  if (!isAsAsked) return refusal(417, "The index already exists, with other analyzers");
}

function advance({ shards, name, body }: WireRequest): Promise<void> {
  const values = valuesOf(body);
  const steps = readSteps(values);
  return shards.use(name, (shard) => shard.advance(steps, values.commit === true));
}

function remove({ shards, name, body }: WireRequest): Promise<void> {
  const kept = parseBody(body) ?? [];
  if (!Array.isArray(kept) || kept.some((signature) => typeof signature !== "string")) {
    throw new FtiError("bad_request", "The body must list the signatures to keep");
  }
  return shards.remove(name, new Set(kept));
}

function write({ shards, name }: WireRequest, changes: Iterable<ShardChange>): Promise<void> {
  return shards.use(name, (shard) => shard.write(changes));
}

async function search({ shards, name, body }: WireRequest): Promise<WireReply> {
  const values = valuesOf(body);
  const query = optionalText(values, "query");
  if (query === undefined) throw new InvalidValue("query", "is missing");
  const request = readRequest(query, values);
  request.after = readOrder(values.after);
  if (values.after != null && !request.after) throw badParameter("after", "is not the order of a hit");
  // With update=false CouchDB 3.5.0 still names its own seqs, and would repeat the search without end if refused.
  const least = (key: string): number => (values.update === false ? 0 : wholeNumber(values, key, 0, 0));
  const result = await shards.search(name, request, {
    update: least("min_update_seq"),
    purge: least("min_purge_seq"),
  });
  return { status: 200, json: `{${summaryMembers(result)},"hits":[${hitsJson(result)}]}` };
}

function hitsJson({ hits, order }: NouveauResult): string {
  let text = "";
  for (const hit of hits) {
    const id = JSON.stringify(hit.id);
    text += `${text && ","}{"id":${id},"order":${orderJson(hit, id, order)},"fields":[${fieldsJson(hit.stored)}]}`;
  }
  return text;
}

function fieldsJson(stored: string): string {
  if (stored === "") return "";
  let text = "";
  for (const [name, held] of Object.entries(JSON.parse(stored) as Values)) {
    for (const value of Array.isArray(held) ? held : [held]) {
      text += `${text && ","}{"@type":"stored","name":${JSON.stringify(name)},"value":${JSON.stringify(value)}}`;
    }
  }
  return text;
}
