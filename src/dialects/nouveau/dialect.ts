/** Nouveau as a sidecar: `nouveau` in a design document, searched at CouchDB's own `_nouveau` URLs. */
import { lazyRoutes } from "../../http/dialect-routes.ts";
import { DEFAULT_FIELD, functionSource, indexesUnder, textEntries, textOf } from "../../indexing/definitions/form.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import { couchLabels, couchPath, couchUrlParser, couchUrlPattern } from "../couch-urls.ts";
import type { Dialect, IndexForm } from "../dialect.ts";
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
