/** Where on the page someone is. All of it lives in the URL's query string. */

export const VIEWS = ["search", "indexes", "try"] as const;

export interface Filter {
  field: string;
  value: string;
}

export interface Route {
  server: string;
  db: string;
  /** As `keyOf` spells it. */
  index: string;
  view: (typeof VIEWS)[number];
  q: string;
  /** Whether `q` is in Lucene's syntax, and not the instant one. */
  lucene: boolean;
  filters: Filter[];
  /** Fields to count by, beside those that the page picks. */
  facets: string[];
  sort: string;
  /** From 1. */
  page: number;
  /** The document that is open, or that a function is tried on. */
  doc: string;
}

/** What loses its meaning in another index. */
export const NEW_INDEX = { filters: [], facets: [], sort: "", page: 1, doc: "" } satisfies Partial<Route>;

const TEXTS = ["server", "db", "index", "q", "sort", "doc"] as const;
const FILTER = "is.";

export function parseRoute(search: string): Route {
  const parameters = new URLSearchParams(search);
  const texts = Object.fromEntries(TEXTS.map((name) => [name, parameters.get(name) ?? ""]));
  const page = parameters.get("page") ?? "";
  return {
    ...(texts as Record<(typeof TEXTS)[number], string>),
    view: VIEWS.find((view) => view === parameters.get("view")) ?? "search",
    lucene: parameters.get("syntax") === "lucene",
    filters: [...parameters].flatMap(([name, value]) =>
      name.startsWith(FILTER) ? { field: name.slice(FILTER.length), value } : [],
    ),
    facets: parameters.getAll("facet"),
    page: /^[1-9]\d{0,6}$/.test(page) ? Number(page) : 1,
  };
}

/** A query string, with its `?`, that leaves out what is usual. */
export function printRoute(route: Route): string {
  const parameters = new URLSearchParams();
  for (const name of TEXTS) if (route[name]) parameters.set(name, route[name]);
  if (route.view !== "search") parameters.set("view", route.view);
  if (route.lucene) parameters.set("syntax", "lucene");
  for (const { field, value } of route.filters) parameters.append(FILTER + field, value);
  for (const field of route.facets) parameters.append("facet", field);
  if (route.page > 1) parameters.set("page", String(route.page));
  return `?${parameters.toString().replaceAll("%2F", "/")}`;
}

/** Tells a database's indexes apart, even if their names hold slashes. */
export function keyOf({ api, design, index }: { api: string; design: string; index: string }): string {
  const parts = api === "fulltext" ? [design, index] : [design, `_${api}`, index];
  return parts.map((part) => part.replace(/[%/]/g, encodeURIComponent)).join("/");
}
