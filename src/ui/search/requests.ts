/** The requests behind one page of results. */
import type { Standing } from "../../model/replies.ts";
import { get, getWithHeaders, type QueryParameters } from "../api.ts";
import type { Route } from "../route.ts";
import { PAGE_SIZE, type Results, type ResultRow } from "./dialects.ts";
import type { SearchedIndex } from "./target.ts";

/** Clouseau's largest `limit`. */
const LONGEST_STRIDE = 200;

const STANDINGS: Record<Standing, string> = {
  building: "These results are from an index that is still being built, so some may be missing.",
  previous: "These results are from the previous definition's index, until the new one is built.",
};

export interface SearchOutcome extends Results {
  /** As they were sent. */
  parameters: QueryParameters;
  /** What the server says of this answer, in sentences. */
  warnings: string[];
}

/** `counted` are the fields to count by. */
export async function search(
  route: Route,
  target: SearchedIndex,
  counted: string[],
  signal?: AbortSignal,
): Promise<SearchOutcome> {
  const parameters = { ...firstPage(route, target, counted), ...(await pagePosition(route, target, signal)) };
  const { body, headers } = await getWithHeaders<unknown>(target.path, parameters, signal);
  const results = target.dialect.resultsOf(Array.isArray(body) ? body[0] : body);
  if (target.dialect.drilldown === "narrows_counts") {
    results.counts = { ...results.counts, ...(await countsOfTickedFields(route, target, signal)) };
  }
  const warnings = warningsIn(headers);
  if (Array.isArray(body)) warnings.push("A comma separates queries. This is what the first found.");
  return { ...results, parameters, warnings };
}

export function warningsIn(headers: Headers): string[] {
  const standing = STANDINGS[headers.get("couch-fti-index") as Standing];
  const sentences = headers.get("couch-fti-warning")?.split(/\s*,\s*/) ?? [];
  return [...(standing ? [standing] : []), ...sentences.map(decodeURIComponent)];
}

/** The document `route.doc`. Without `selector` no query is sure to find an id, so it is sought in the page of results. */
export async function fetchDocument(
  route: Route,
  target: SearchedIndex,
  signal?: AbortSignal,
): Promise<ResultRow["doc"]> {
  const { path, dialect } = target;
  const parameters: QueryParameters = dialect.isFulltext
    ? { q: "*:*", selector: JSON.stringify({ _id: route.doc }), limit: "1" }
    : { ...firstPage(route, target, []), ...(await pagePosition(route, target, signal)) };
  const reply = await get(path, { ...parameters, ...dialect.stale, include_docs: "true" }, signal);
  return dialect.resultsOf(reply).rows.find(({ id }) => id === route.doc)?.doc;
}

export async function countValues(
  route: Route,
  target: SearchedIndex,
  fields: string[],
  signal?: AbortSignal,
): Promise<Results["counts"]> {
  const parameters = { ...firstPage(route, target, fields), ...target.dialect.stale, limit: "1" };
  return target.dialect.resultsOf(await get(target.path, parameters, signal)).counts;
}

function firstPage(route: Route, { dialect, fields, isCurrent }: SearchedIndex, counted: string[]): QueryParameters {
  return { ...dialect.parametersOf(route, fields, counted), ...(!isCurrent && dialect.stale) };
}

/** Nouveau and Clouseau have no `skip`, so the earlier rows are passed by bookmark. */
async function pagePosition(route: Route, target: SearchedIndex, signal?: AbortSignal): Promise<QueryParameters> {
  const skip = (route.page - 1) * PAGE_SIZE;
  if (skip > 0 && target.dialect.isFulltext) return { skip: String(skip) };
  let position: QueryParameters = {};
  for (let left = skip; left > 0; left -= LONGEST_STRIDE) {
    const limit = Math.min(left, LONGEST_STRIDE);
    const parameters = { ...firstPage(route, target, []), ...position, limit: String(limit) };
    const { rows, bookmark = "" } = target.dialect.resultsOf(await get(target.path, parameters, signal));
    position = { bookmark };
    if (rows.length < limit) break;
  }
  return position;
}

/** Counts each ticked field without its own ticks, so that a second value of it can be ticked. */
async function countsOfTickedFields(
  route: Route,
  target: SearchedIndex,
  signal?: AbortSignal,
): Promise<Results["counts"]> {
  const requests = [...new Set(route.filters.map(({ field }) => field))].map((ticked) => {
    const filters = route.filters.filter(({ field }) => field !== ticked);
    return countValues({ ...route, filters }, target, [ticked], signal);
  });
  return Object.fromEntries((await Promise.all(requests)).flatMap((counts) => Object.entries(counts ?? {})));
}
