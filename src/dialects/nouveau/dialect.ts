/** Nouveau as a sidecar: `nouveau` in a design document, searched at CouchDB's own `_nouveau` URLs. */
import { lazyRoutes } from "../../http/dialect-routes.ts";
import { DEFAULT_FIELD, functionSource, indexesUnder, textEntries, textOf } from "../../indexing/definitions/form.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import { couchSearchParameters } from "../couch-commands.ts";
import { couchLabels, couchPath, couchUrlParser, couchUrlPattern } from "../couch-urls.ts";
import { CHEAP_SEARCH, type Dialect, type FoundRow, type IndexForm } from "../dialect.ts";
import { API, URLS } from "./urls.ts";

const apiModule = siblingModule(import.meta.url, "function-api").href;

const form: IndexForm = {
  api: API,
  indexesIn: indexesUnder(API),
  read: (written) => ({
    function: { apiModule, source: functionSource(written) },
    analyzer: {
      family: "nouveau",
      default: textOf(written, "default_analyzer", "standard"),
      fields: Object.fromEntries(textEntries(written, "field_analyzers")),
    },
    defaultField: DEFAULT_FIELD,
    scoringFunctions: new Map(),
  }),
  ...couchLabels(URLS.index.search),
  searchPath: (address) => couchPath(address, URLS.index.search),
  updateRequest: (address) => [form.searchPath(address), CHEAP_SEARCH],
  searchParameters: (options) => couchSearchParameters(options, { update: "false" }),
  resultsOf(reply, { q, sort }) {
    const { total_hits, hits } = reply as { total_hits: number; hits: (FoundRow & { order: { value: number }[] })[] };
    const rows = hits.map((hit) => ({ ...hit, score: sort ? undefined : hit.order[0].value }));
    return [{ q, total_rows: total_hits, skip: 0, rows }];
  },
  async countRows(address, get) {
    const reply = await get<{ total_hits: number }>(form.searchPath(address), { q: "*:*", limit: "1" });
    return { rows: reply.total_hits };
  },
};

export const nouveau: Dialect = {
  forms: [form],
  route: lazyRoutes(couchUrlParser(URLS), () => import("./routes.ts")),
  passthroughUrls: couchUrlPattern(URLS),
  isOnPassthrough: (settings) => settings.passthrough_nouveau,
};
