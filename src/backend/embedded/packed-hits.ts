/** Hits cross threads as one flat array, which costs a quarter of what an object for each does. */
import type { Hit } from "../../model/search.ts";
import type { ReadKind, ReadResult } from "./reads.ts";

type PackedSearch = Omit<ReadResult<"search">, "hits"> & { packedHits: unknown[] };
export type PackedResult = ReadResult<ReadKind> | PackedSearch;

/** The members that every hit has. */
const PLAIN_MEMBERS = 6;

/** Anything but a search's plain hits crosses as it is. */
export function packResult(kind: ReadKind, result: ReadResult<ReadKind>): PackedResult {
  if (kind !== "search") return result;
  const { hits, ...rest } = result as ReadResult<"search">;
  const packedHits: unknown[] = [];
  for (const hit of hits) {
    if (Object.keys(hit).length > PLAIN_MEMBERS) return result;
    packedHits.push(hit.id, hit.source, hit.ordinal, hit.score, hit.stored, hit.values.length);
    for (const value of hit.values) packedHits.push(value);
  }
  return { ...rest, packedHits };
}

export function unpackResult(packed: PackedResult): ReadResult<ReadKind> {
  if (!("packedHits" in packed)) return packed;
  const { packedHits: items, ...rest } = packed as PackedSearch;
  const hits: Hit[] = [];
  for (let at = 0; at < items.length;) {
    const end = at + PLAIN_MEMBERS + (items[at + 5] as number);
    const values = items.slice(at + PLAIN_MEMBERS, end);
    const hit = {
      id: items[at],
      source: items[at + 1],
      ordinal: items[at + 2],
      values,
      score: items[at + 3],
      stored: items[at + 4],
    };
    hits.push(hit as Hit);
    at = end;
  }
  return { ...rest, hits };
}
