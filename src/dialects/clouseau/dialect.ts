/** Clouseau as a sidecar: `indexes` in a design document, searched at CouchDB's own `_search` URLs. */
import { lazyRoutes } from "../../http/dialect-routes.ts";
import { DEFAULT_FIELD, functionSource, indexesUnder } from "../../indexing/definitions/form.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import { couchSearchParameters } from "../couch-commands.ts";
import { couchLabels, couchPath, couchUrlParser, couchUrlPattern } from "../couch-urls.ts";
import type { Dialect, FoundRow, IndexForm, SwitchingNote } from "../dialect.ts";
import { API, URLS } from "./urls.ts";

const apiModule = siblingModule(import.meta.url, "function-api").href;
const allIndexesIn = indexesUnder(API);

const SCORES: SwitchingNote = {
  kind: "scores",
  isGeneral: true,
  message:
    "Scores are BM25, where Clouseau's are TF-IDF, so rows can come in another order. docs/clouseau.md lists every difference.",
};

const form: IndexForm = {
  api: API,
  // Mango keeps its text indexes under this key too. They have no function, and only CouchDB can feed and search them.
  indexesIn: (document, design) => (document.language === "query" ? [] : allIndexesIn(document, design)),
  read: (written) => ({
    function: { apiModule, source: functionSource(written) },
    analyzer: { family: "clouseau", setting: written.analyzer ?? "standard" },
    defaultField: DEFAULT_FIELD,
    scoringFunctions: new Map(),
  }),
  ...couchLabels(URLS.index.search),
  searchPath: (address) => couchPath(address, URLS.index.search),
  // A search of a partitioned index would have to name a partition.
  updateRequest: (address) => [couchPath(address, URLS.index.info), { update: "true" }],
  async countRows(address, get) {
    const reply = await get<{ search_index: { doc_count: number } }>(couchPath(address, URLS.index.info));
    return { rows: reply.search_index.doc_count };
  },
  switchingNotes: () => [SCORES],
  searchParameters: (options) => couchSearchParameters(options, { stale: "ok" }),
  resultsOf(reply, { q, sort }) {
    const { total_rows, rows } = reply as { total_rows: number; rows: (FoundRow & { order: unknown[] })[] };
    return [
      { q, total_rows, skip: 0, rows: rows.map((row) => ({ ...row, score: sort ? undefined : Number(row.order[0]) })) },
    ];
  },
};

export const clouseau: Dialect = {
  forms: [form],
  route: lazyRoutes(couchUrlParser(URLS), () => import("./routes.ts")),
  passthroughUrls: couchUrlPattern(URLS),
  isOnPassthrough: (settings) => settings.passthrough_search,
};
