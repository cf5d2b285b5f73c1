/** How commands write the name of an index, and read it back. */
import type { IndexAddress } from "../indexing/indexes.ts";
import { UsageError } from "./command.ts";

type IndexName = Pick<IndexAddress, "api" | "design" | "index">;

export function indexName({ api, design, index }: { api: string; design: string; index: string }): string {
  return api === "nouveau" ? `${design}/_nouveau/${index}` : `${design}/${index}`;
}

/** Reads `DDOC/INDEX`, with or without `_design/` before it. */
export function parseIndexName(text: string): IndexName {
  const [, design, index] = /^(.+)\/([^/]+)$/s.exec(text.replace(/^_design\//, "")) ?? [];
  if (design === undefined)
    throw new UsageError(`name the index as DDOC/INDEX, such as catalog/items, not ${JSON.stringify(text)}`);
  return { api: design === "lucene" && index === "transform" ? "transform" : "fulltext", design, index };
}
