/** How each dialect spells the page's search, and its reply. These are public parameters, which any client can send. */
import type { Api, FieldEntry } from "../../http/ui/replies.ts";
import type { SearchReply, SearchRow } from "../../model/replies.ts";
import type { QueryParameters } from "../api.ts";
import type { Route } from "../route.ts";

export const PAGE_SIZE = 10;

const EVERY_ROW = "*:*";
const HIGHLIGHT_LENGTH = "180";
/** Clouseau escapes no markup in a highlight, so its matches are marked with characters that text does not hold. */
const [MATCH_START, MATCH_END] = ["\u0002", "\u0003"];

export type ResultRow = Pick<SearchRow, "id" | "fields" | "highlights" | "doc"> & { score?: number };

export interface Results extends Pick<SearchReply, "counts" | "bookmark"> {
  total: number;
  rows: ResultRow[];
}

export interface PageDialect {
  /** Whether it has `syntax=instant`, `skip`, `selector`, `_suggest`, `_errors` and the maintenance routes. */
  isFulltext: boolean;
  /** What a ticked value does to its own field's counts. With `none`, values cannot be ticked. */
  drilldown: "keeps_counts" | "narrows_counts" | "none";
  /** For an answer that does not wait for the index. */
  stale: QueryParameters;
  canCount(field: FieldEntry): boolean;
  /** The values of `sort` for ascending and descending order, if the field can be sorted by. */
  sortsOf(field: FieldEntry): [string, string] | undefined;
  /** For the first page. `counted` are the fields to count by. */
  parametersOf(route: Route, fields: FieldEntry[], counted: string[]): QueryParameters;
  resultsOf(reply: unknown): Results;
}

const fulltext: PageDialect = {
  isFulltext: true,
  drilldown: "keeps_counts",
  stale: { stale: "ok" },
  // A comma would split the name in `counts` and `sort`.
  canCount: ({ name, kinds }) =>
    !name.includes(",") && name !== "_attachments" && kinds.some((kind) => kind !== "geo" && kind !== "stored"),
  sortsOf(field) {
    const key = field.hasWholeValues && field.kinds.join() === "text" ? `${field.name}<collate>` : field.name;
    return fulltext.canCount(field) ? [`/${key}`, `\\${key}`] : undefined;
  },
  parametersOf: (route, _fields, counted) => ({
    ...(route.lucene ? { q: route.q.trim() || EVERY_ROW } : { syntax: "instant", q: route.q }),
    ...sortAndLimit(route),
    ...(counted.length > 0 && { counts: counted.join(",") }),
    ...(route.filters.length > 0 && { drilldown: JSON.stringify(Object.fromEntries(tickedValues(route))) }),
    ...(route.q.trim() && { highlights: "1", highlight_length: HIGHLIGHT_LENGTH }),
  }),
  resultsOf(reply) {
    const { total_rows, rows, counts } = reply as SearchReply;
    return { total: total_rows, rows, counts };
  },
};

const nouveau: PageDialect = {
  isFulltext: false,
  drilldown: "none",
  stale: { update: "false" },
  canCount: ({ kinds }) => kinds.includes("keyword"),
  sortsOf: ({ name, kinds }) => (kinds.includes("keyword") || kinds.includes("double") ? jsonSorts(name) : undefined),
  parametersOf: (route, _fields, counted) => couchParameters(route, counted),
  resultsOf(reply) {
    const { total_hits, hits, counts, bookmark } = reply as Results & { total_hits: number; hits: ResultRow[] };
    return { total: total_hits, rows: hits, counts: counts ?? undefined, bookmark };
  },
};

const clouseau: PageDialect = {
  isFulltext: false,
  drilldown: "narrows_counts",
  stale: { stale: "ok" },
  canCount: ({ hasWholeValues }) => hasWholeValues,
  sortsOf({ name, kinds }) {
    if (kinds.includes("double")) return jsonSorts(`${name}<number>`);
    return kinds.includes("keyword") || kinds.includes("text") ? jsonSorts(`${name}<string>`) : undefined;
  },
  parametersOf: (route, fields, counted) => ({
    ...couchParameters(route, counted),
    ...(route.filters.length > 0 && { drilldown: JSON.stringify(tickedValues(route).map((list) => list.flat())) }),
    ...(route.q.trim() && {
      highlight_fields: JSON.stringify(fields.filter(({ kinds }) => kinds.includes("text")).map(({ name }) => name)),
      highlight_pre_tag: JSON.stringify(MATCH_START),
      highlight_post_tag: JSON.stringify(MATCH_END),
      highlight_size: HIGHLIGHT_LENGTH,
    }),
  }),
  resultsOf(reply) {
    const { total_rows, rows, counts, bookmark } = reply as SearchReply;
    return { total: total_rows, rows: rows.map(withFulltextHighlights), counts, bookmark };
  },
};

export function dialectOf(api: Api): PageDialect {
  return api === "nouveau" ? nouveau : api === "indexes" ? clouseau : fulltext;
}

function sortAndLimit({ sort }: Route): QueryParameters {
  return { limit: String(PAGE_SIZE), ...(sort && { sort }) };
}

/** What Nouveau and Clouseau spell alike. */
function couchParameters(route: Route, counted: string[]): QueryParameters {
  const counts = counted.length > 0 && { counts: JSON.stringify(counted) };
  return { q: route.q.trim() || EVERY_ROW, ...sortAndLimit(route), ...counts };
}

function jsonSorts(key: string): [string, string] {
  return [JSON.stringify(key), JSON.stringify(`-${key}`)];
}

function tickedValues({ filters }: Route): [field: string, values: string[]][] {
  const byField = Map.groupBy(filters, ({ field }) => field);
  return Array.from(byField, ([field, ticks]) => [field, ticks.map(({ value }) => value)]);
}

function withFulltextHighlights(row: ResultRow): ResultRow {
  const asMarkup = (fragment: string): string =>
    fragment
      .replaceAll("&", "&amp;")
      .replaceAll("<", "&lt;")
      .replaceAll(MATCH_START, "<b>")
      .replaceAll(MATCH_END, "</b>");
  const entries = Object.entries(row.highlights ?? {}).map(([field, fragments]) => [field, fragments.map(asMarkup)]);
  return { ...row, highlights: Object.fromEntries(entries) };
}
