import type { Hit, SortValue } from "../../model/search.ts";
import type { RawHit, ClusterReader, ReadTarget } from "./reader.ts";

/** A search as the cluster is asked for it. */
export interface TranslatedSearch {
  reader: ClusterReader;
  targets: readonly ReadTarget[];
  query: object;
  /** The cluster's scores are higher than ours by this much: see `liftScores`. */
  scoreOffset: number;
}

export function hitOf(
  { targets, scoreOffset }: TranslatedSearch,
  raw: RawHit,
  values: SortValue[],
  withTermVectors = false,
): Hit {
  const { id, ordinal, stored = "", vectors = "" } = raw._source.kept;
  const source = targets.findIndex(({ index }) => index === raw._index);
  const hit = { id, source, ordinal, stored, score: Math.fround(Math.fround(raw._score) - scoreOffset), values };
  return withTermVectors ? { ...hit, termVectors: vectors } : hit;
}
