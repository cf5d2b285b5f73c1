import type { IndexAddress } from "../indexing/indexes.ts";
import { clip } from "./errors.ts";
import type { RequestContext } from "./request-context.ts";

/** Counts a search, and logs it if it was slow. */
export function recordSearch(
  { app, parameters }: RequestContext,
  addresses: IndexAddress[],
  q: string,
  milliseconds: number,
): void {
  app.metrics.countSearch(milliseconds);
  const { slowQuery } = app.settings;
  if (slowQuery === 0 || milliseconds < slowQuery) return;
  const { server, design, index } = addresses[0];
  const database = addresses.map((address) => address.database).join(",");
  const sort = parameters.text("sort");
  app.log.warn(
    { server, database, design, index, q: clip(q), sort: sort && clip(sort), ms: Math.round(milliseconds) },
    "Slow search",
  );
}
