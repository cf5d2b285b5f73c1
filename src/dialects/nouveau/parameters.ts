/** A search as CouchDB's users write it: in the query string, or as a JSON body. */
import type { OrderValue, NouveauRequest } from "./search.ts";
import { FtiError } from "../../model/errors.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { badParameter } from "../../http/parameters.ts";
import { requireJson } from "../couch-routes.ts";
import { readOrder } from "./order.ts";
import { optionalText, readRequest, type Values, valuesOf } from "./request.ts";

export interface NouveauSearch {
  request: NouveauRequest;
  /** Whether to wait for the index to catch up. */
  update: boolean;
  includeDocs: boolean;
  /** As it was given, for a page with no hits to give back. */
  bookmark?: string;
}

const TEXTS = ["q", "locale", "bookmark"];
const SCALARS = ["limit", "top_n", "update", "include_docs"];
const STRUCTURES = ["sort", "counts", "ranges"];
export const SEARCH_PARAMETERS: ReadonlySet<string> = new Set([...TEXTS, ...SCALARS, ...STRUCTURES, "partition"]);

/** `partition` is the one in the path. */
export function readSearch(context: RequestContext, partition: string | undefined): NouveauSearch {
  const values = context.request.method === "POST" ? jsonBody(context) : queryValues(context);
  const q = optionalText(values, "q");
  if (q === undefined) throw badParameter("q", "parameter is mandatory");
  if (typeof values.sort === "string") values.sort = [values.sort];
  values.partition = partitionOf(context, partition);
  const bookmark = optionalText(values, "bookmark") || undefined;
  const request = readRequest(q, values);
  request.after = bookmark === undefined ? undefined : decodeBookmark(bookmark);
  return { request, bookmark, update: flag(values, "update", true), includeDocs: flag(values, "include_docs", false) };
}

export function jsonBody(context: RequestContext): Values {
  requireJson(context);
  return valuesOf((context.request.body as string | undefined) ?? "");
}

/** CouchDB's form: the last `order` from each shard, of which a sidecar has one. */
export function encodeBookmark(orderJson = ""): string {
  return Buffer.from(`[${orderJson}]`).toString("base64url");
}

function decodeBookmark(text: string): OrderValue[] | undefined {
  try {
    const orders: unknown = JSON.parse(Buffer.from(text, "base64url").toString());
    if (Array.isArray(orders) && orders.length === 0) return undefined;
    const order = Array.isArray(orders) && orders.length === 1 && readOrder(orders[0]);
    if (order) return order;
  } catch {
    // Refused below, like any other that was not made here.
  }
  throw badParameter("bookmark", "is not one that this server gave");
}

function queryValues({ parameters }: RequestContext): Values {
  const values: Values = {};
  for (const name of TEXTS) values[name] = parameters.text(name);
  for (const name of SCALARS) values[name] = scalarOf(parameters.text(name));
  for (const name of STRUCTURES) values[name] = parameters.json(name);
  return values;
}

function scalarOf(text: string | undefined): unknown {
  if (text === "true" || text === "false") return text === "true";
  return text !== undefined && /^[-+]?\d+$/.test(text) ? Number(text) : text;
}

function flag(values: Values, name: string, fallback: boolean): boolean {
  const value = values[name] ?? fallback;
  if (typeof value === "boolean") return value;
  throw badParameter(name, "must be true or false");
}

/** Like CouchDB, it takes the partition from the URL only. */
function partitionOf({ request }: RequestContext, inPath: string | undefined): string | undefined {
  const query = request.url.includes("partition=") ? request.url.slice(request.url.indexOf("?") + 1) : undefined;
  const inQuery = (query && new URLSearchParams(query).get("partition")) ?? undefined;
  if (inPath !== undefined && inQuery !== undefined && inPath !== inQuery) {
    throw new FtiError("bad_request", "The path and the query string name different partitions");
  }
  const partition = inPath ?? inQuery;
  if (partition === undefined || /^[^_:][^:]*$/.test(partition)) return partition;
  throw new FtiError("bad_request", "A partition must not be empty, start with an underscore or contain a colon");
}
