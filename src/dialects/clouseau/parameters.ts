/** A `_search` request as CouchDB reads it, from the query string of a GET or the JSON body of a POST. */
import type { FastifyRequest } from "fastify";
import type { OpenIndex } from "../../indexing/indexes.ts";
import { FtiError } from "../../model/errors.ts";
import { isObject } from "../../util/is-object.ts";
import { CouchRefusal } from "../couch-routes.ts";
import { badRequest } from "./arguments.ts";
import { type ClouseauBookmark, decodeBookmark, FIRST_PAGE } from "./bookmark.ts";
import type { SearchArguments } from "./search.ts";

export interface SearchParameters {
  /** The default and the largest `limit` depend on the database: see `limitFor`. */
  args: Omit<SearchArguments, "limit" | "after"> & { query: string; partition?: string };
  limit?: number;
  grouping?: GroupParameters;
  bookmark: ClouseauBookmark;
  /** Whether to wait for the index to catch up. */
  fresh: boolean;
  includeDocs: boolean;
  /** It asks for facets or groups, which a search in one partition cannot have. */
  isGlobalOnly: boolean;
}

export interface GroupParameters {
  field: unknown;
  sort: unknown;
  limit: number;
  /** It was asked for with `group_by`, whose reply has other keys than that of `group_field`. */
  isOldForm: boolean;
}

/** By name, as a POST would give them, except that `drilldown` is always a list of lists. Null is the same as absent. */
type Values = Record<string, unknown> & { drilldown: unknown[]; isOldForm?: boolean };

type ReadText = (text: string, name: string) => unknown;

const LIMIT = { usual: 25, most: 200, partitioned: 2000 };
const GROUP_LIMIT = { usual: 10, most: 200 };

/** How a query string spells each parameter. Any other is ignored. */
const IN_QUERY_STRING = new Map<string, ReadText>([
  ...spelled(["q", "query", "partition", "bookmark", "group_by", "group_field"], (text) => text),
  ...spelled(["limit", "sort", "group_sort", "include_fields", "counts", "ranges", "drilldown"], parseJson),
  ...spelled(["highlight_fields", "highlight_pre_tag", "highlight_post_tag"], parseJson),
  ...spelled(["group_limit", "highlight_number", "highlight_size"], integerFromText),
  ...spelled(["include_docs", "stable"], booleanFromText),
  ...spelled(["stale"], staleFromText),
]);

export const SEARCH_PARAMETERS: ReadonlySet<string> = new Set(IN_QUERY_STRING.keys());

function spelled(names: string[], read: ReadText): [string, ReadText][] {
  return names.map((name) => [name, read]);
}

/** `partitionInPath` is the one after `_partition` in the URL. */
export function readParameters(request: FastifyRequest, partitionInPath: string | undefined): SearchParameters {
  const query = queryStringOf(request);
  const isPost = request.method === "POST";
  const values = collect(isPost ? Object.entries(jsonBody(request)) : decodeQueryString(query));
  const partition = partitionOf(
    partitionInPath,
    query.get("partition") ?? undefined,
    isPost ? values.partition : undefined,
  );
  if (values.stable != null && typeof values.stable !== "boolean") throw invalid("stable", values.stable);
  const groupLimit = positive(values, "group_limit") ?? GROUP_LIMIT.usual;
  if (groupLimit > GROUP_LIMIT.most) throw tooLarge("group_limit", GROUP_LIMIT.most);
  const highlight_number = positive(values, "highlight_number");
  const highlight_size = positive(values, "highlight_size");

  const { q, sort, include_fields, counts, ranges, drilldown, group_field, group_sort } = values;
  const { highlight_fields, highlight_pre_tag, highlight_post_tag } = values;
  if (q == null) throw queryParseError("Query must include a 'q' or 'query' argument");
  if (typeof q !== "string") throw badRequest(`The query must be a string, not ${JSON.stringify(q)}`);
  const limit = integer(values, "limit");
  if (limit !== undefined && limit < 0) throw queryParseError("limit must be greater than or equal to zero");
  const highlighting = { highlight_fields, highlight_pre_tag, highlight_post_tag, highlight_number, highlight_size };
  const isGlobalOnly =
    (counts ?? ranges ?? drilldown[0] ?? group_field ?? group_sort) != null || groupLimit !== GROUP_LIMIT.usual;
  return {
    args: { query: q, partition, sort, include_fields, counts, ranges, drilldown, ...highlighting },
    limit,
    grouping:
      group_field == null
        ? undefined
        : { field: group_field, sort: group_sort, limit: groupLimit, isOldForm: values.isOldForm === true },
    bookmark: values.bookmark == null || group_field != null ? FIRST_PAGE : decodeBookmark(values.bookmark),
    fresh: values.stale !== "ok",
    includeDocs: values.include_docs === true,
    isGlobalOnly,
  };
}

/** Refuses what does not suit the index, and gives the `limit` to use. */
export function limitFor(
  { args, limit, isGlobalOnly }: SearchParameters,
  index: Pick<OpenIndex, "partitioned" | "databasePartitioned">,
): number {
  const hasPartition = args.partition !== undefined;
  if (hasPartition && !index.partitioned) throw badRequest("`partition` not supported on this index");
  if (!hasPartition && index.partitioned) {
    throw badRequest("`partition` parameter is mandatory for queries to this index.");
  }
  const most = index.databasePartitioned ? LIMIT.partitioned : LIMIT.most;
  if (limit !== undefined && limit > most) throw tooLarge("limit", most);
  if (hasPartition && isGlobalOnly) {
    throw badRequest(
      "`partition` and any of `drilldown`, `ranges`, `group_field`, `group_sort`, `group_limit` or `group_by` are incompatible",
    );
  }
  return limit ?? (index.databasePartitioned ? LIMIT.partitioned : LIMIT.usual);
}

export function queryStringOf({ url }: FastifyRequest): URLSearchParams {
  const mark = url.indexOf("?");
  return new URLSearchParams(mark < 0 ? "" : url.slice(mark + 1));
}

/** Whatever its content type, since some clients send none. */
export function jsonBody({ body }: FastifyRequest): Record<string, unknown> {
  const values = parseJson(typeof body === "string" ? body : "");
  if (isObject(values)) return values;
  throw badRequest("Request body must be a JSON object");
}

export function parseJson(text: string, name?: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw badRequest("invalid UTF-8 JSON", name && `In a URL ${name} is JSON, so a name needs its double quotes`);
  }
}

function decodeQueryString(query: URLSearchParams): [string, unknown][] {
  const entries: [string, unknown][] = [];
  for (const [name, text] of query) {
    const read = IN_QUERY_STRING.get(name);
    if (read) entries.push([name, read(text, name)]);
  }
  return entries;
}

/** Of two values for one parameter the last counts, but drilldowns add up. */
function collect(entries: [string, unknown][]): Values {
  const values: Values = { drilldown: [] };
  for (const [name, value] of entries) {
    if (value === null || !IN_QUERY_STRING.has(name)) continue;
    if (name === "drilldown") values.drilldown = values.drilldown.concat(listsOf(value));
    else if (name === "group_by" || name === "group_field")
      Object.assign(values, { group_field: value, isOldForm: name === "group_by" });
    else values[name === "query" ? "q" : name] = value;
  }
  return values;
}

function listsOf(drilldown: unknown): unknown[] {
  return Array.isArray(drilldown) && (drilldown.length === 0 || Array.isArray(drilldown[0])) ? drilldown : [drilldown];
}

function partitionOf(inPath: string | undefined, inQuery: string | undefined, inBody: unknown): string | undefined {
  if (inPath?.startsWith("_"))
    throw new CouchRefusal("illegal_partition", "Partition must not start with an underscore");
  if (inPath?.includes(":")) throw new CouchRefusal("illegal_partition", "Partition must not contain a colon");
  if (inBody !== undefined && typeof inBody !== "string")
    throw new CouchRefusal("illegal_partition", "Partition must be a string");
  if (inPath !== undefined && inQuery !== undefined && inPath !== inQuery) {
    throw badRequest("Conflicting value for `partition` in query string");
  }
  const inUrl = inPath ?? inQuery;
  if (inUrl !== undefined && inBody !== undefined && inUrl !== inBody) {
    throw badRequest("Multiple conflicting values for `partition` provided");
  }
  return inUrl ?? inBody;
}

function integerFromText(text: string, name: string): number {
  if (/^[-+]?\d+$/.test(text)) return Number(text);
  throw queryParseError(`Invalid value for ${name}: ${JSON.stringify(text)}`);
}

function booleanFromText(text: string, name: string): boolean {
  if (text === "true" || text === "false") return text === "true";
  throw queryParseError(`Invalid value for ${name}: ${JSON.stringify(text)}`);
}

function staleFromText(text: string): string {
  if (text === "ok") return text;
  throw queryParseError("stale only available as stale=ok");
}

function integer(values: Values, name: string): number | undefined {
  const value = values[name];
  if (value === undefined || Number.isInteger(value)) return value as number | undefined;
  throw invalid(name, value);
}

function positive(values: Values, name: string): number | undefined {
  const value = integer(values, name);
  if (value !== undefined && value <= 0) throw queryParseError(`${name} must be greater than zero`);
  return value;
}

/** CouchDB shows a JSON string as Erlang writes one. */
function invalid(name: string, value: unknown): FtiError {
  const shown = JSON.stringify(value);
  return queryParseError(`Invalid value for ${name}: ${typeof value === "string" ? `<<${shown}>>` : shown}`);
}

function tooLarge(name: string, most: number): FtiError {
  return queryParseError(`Value for ${name} is too large, must not exceed ${most}`);
}

function queryParseError(reason: string): FtiError {
  return new FtiError("bad_parameter", reason);
}
