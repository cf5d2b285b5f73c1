import { FtiError } from "../model/errors.ts";
import type { SearchOptions } from "./dialect.ts";

/** The `searchParameters` of a dialect that CouchDB itself serves. `whenStale` is how it asks not to wait. */
export function couchSearchParameters(
  { q, limit, skip, sort, partition, plain, stale, includeDocs }: SearchOptions,
  whenStale: Record<string, string>,
): Record<string, string> {
  if (plain || skip) throw new FtiError("not_supported", `--${plain ? "plain" : "skip"} needs a fulltext index`);
  return {
    q,
    ...(limit && { limit }),
    ...(sort && { sort: sortJson(sort) }),
    ...(partition && { partition }),
    ...(stale && whenStale),
    ...(includeDocs && { include_docs: "true" }),
  };
}

/** Takes JSON as it is, or else keys with commas between them. A key may have commas of its own in angle brackets. */
function sortJson(sort: string): string {
  return /^["[]/.test(sort) ? sort : JSON.stringify(sort.match(/(?:<[^>]*>|[^,])+/g) ?? []);
}
