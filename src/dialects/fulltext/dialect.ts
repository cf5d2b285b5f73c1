/** couchdb-lucene: `fulltext` in a design document, and the `transform` function of 2009. */
import { lazyRoutes } from "../../http/dialect-routes.ts";
import type { Dialect } from "../dialect.ts";
import { fulltextForm, transformForm } from "./forms.ts";
import { parseTarget } from "./urls.ts";

export const fulltext: Dialect = {
  forms: [fulltextForm, transformForm],
  route: lazyRoutes(parseTarget, () => import("./routes.ts")),
  passthroughUrls: /^(?:\/[^/?]+)?\/_fti(?:[/?]|$)/,
  isOnPassthrough: () => true,
};
