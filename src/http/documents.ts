import type { DatabaseAddress } from "../indexing/indexes.ts";
import type { SortPosition } from "../model/search.ts";
import type { RequestContext } from "./request-context.ts";
import { clientGone } from "./connection.ts";
import { upstreamOf } from "./context.ts";

/** How many documents to ask CouchDB for at a time. */
export const DOCUMENTS_PER_FETCH = 200;

/**
 * CouchDB's own JSON text for each hit's document; undefined where it has gone. `sources` are the searched databases.
 * Each fetch has the configured timeout to itself, so that a reply of any length can be streamed.
 */
export function fetchDocuments(
  context: RequestContext,
  sources: readonly DatabaseAddress[],
  hits: readonly Pick<SortPosition, "id" | "source">[],
): Promise<(string | undefined)[]> {
  const documents = Array.from<string | undefined>({ length: hits.length });
  const signal = clientGone(context.request);
  const bySource = Map.groupBy(hits.keys(), (i) => hits[i].source);
  const fetches = Array.from(bySource, async ([source, positions]) => {
    const { server, database } = sources[source];
    const ids = positions.map((i) => hits[i].id);
    const texts = await upstreamOf(context.app, server).couch.documents(database, ids, { signal });
    positions.forEach((i, nth) => (documents[i] = texts[nth]));
  });
  const fetched = Promise.all(fetches).then(() => documents);
  return context.waitFor(fetched, "fetching documents from CouchDB", Date.now() + context.app.settings.timeout);
}
