/** Old clients need the status and the body that they always got, so a likely mistake is explained in a header. */
import type { FastifyReply } from "fastify";
import type { Schema } from "../model/row.ts";
import type { SearchRequest } from "../model/search.ts";
import { decodeWarnings, encodeWarnings, WARNING_HEADER } from "../model/warnings.ts";
import { MAX_WARNINGS, queryWarnings, quoted, sortWarning } from "../query/warnings.ts";
import { closest } from "../util/closest.ts";
import type { Parameters } from "./parameters.ts";

/** nginx refuses a reply whose headers are over 4 KB. */
const MAX_HEADER_LENGTH = 1500;

/** Those that `RequestContext` reads on every route, and `_`, which jQuery adds to get past caches. */
const COMMON_PARAMETERS = new Set(["timeout", "force_json", "debug", "callback", "while_rebuilding", "_"]);

/** What other search servers call our parameters. */
const OTHER_NAMES = new Map(
  Object.entries({
    q: ["query", "search"],
    selector: ["filter", "filters", "filter_by", "fq", "where"],
    sort: ["order", "order_by", "sort_by"],
    limit: ["rows", "size", "per_page"],
    skip: ["offset", "start", "from"],
    counts: ["facets", "facet_by"],
  }).flatMap(([ours, others]) => others.map((other) => [other, ours] as const)),
);

/** Adds sentences to the reply's `Couch-FTI-Warning`, each once and as far as there is room. */
export function addWarnings({ raw }: FastifyReply, warnings: readonly string[]): void {
  if (warnings.length === 0) return;
  const earlier = decodeWarnings(raw.getHeader(WARNING_HEADER) as string | undefined);
  const kept = [...new Set([...earlier, ...warnings])].slice(0, MAX_WARNINGS);
  while (kept.length > 1 && encodeWarnings(kept).length > MAX_HEADER_LENGTH) kept.pop();
  raw.setHeader(WARNING_HEADER, encodeWarnings(kept));
}

/** For the dialects that need no advice of their own on a query or a sort. */
export function requestWarnings({ query, sort }: SearchRequest, schema: Schema): string[] {
  return [...queryWarnings(query, schema), ...sort.flatMap((key) => sortWarning(key, schema) ?? [])];
}

/** A warning for each parameter that the route ignores. */
export function unknownParameters(parameters: Parameters, known: ReadonlySet<string>): string[] {
  const warnings: string[] = [];
  for (const name of parameters.names()) {
    if (known.has(name) || COMMON_PARAMETERS.has(name) || name === "") continue;
    const near = closest(name, [...known, ...COMMON_PARAMETERS, ...OTHER_NAMES.keys()]) ?? "";
    const meant = known.has(near) ? near : (OTHER_NAMES.get(near) ?? near);
    const isOffered = known.has(meant) || (COMMON_PARAMETERS.has(meant) && meant !== "_");
    const advice = isOffered ? `did you mean ${meant}?` : "it is ignored";
    if (warnings.push(`no parameter ${quoted(name)}; ${advice}`) === MAX_WARNINGS) break;
  }
  return warnings;
}
