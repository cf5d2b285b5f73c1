/** The order of a search as OpenSearch's sort, and positions in it as that sort's values. */
import { BEST_FIRST, picksHighest } from "../../model/order.ts";
import type { SortPosition, SortKey, SortValue } from "../../model/search.ts";
import { columnOf, ID_COLUMN, ordinalColumn } from "./layout.ts";
import { decodeNumber, encodeNumber } from "./numbers.ts";
import type { RawHit, ReadTarget } from "./reader.ts";

type ClusterValues = RawHit["sort"];

/** The other keys need a scan: see scan.ts. */
export type ClusterSortKey = Exclude<SortKey, { by: "collated" | "coordinates" }>;

export function isClusterSortKey(key: SortKey): key is ClusterSortKey {
  return key.by !== "collated" && key.by !== "coordinates";
}

/** One key of ours, which may take several of the cluster's. */
interface SortClauses {
  sort: object[];
  write(value: SortValue, position: SortPosition): ClusterValues;
  read(values: ClusterValues): SortValue;
}

/** Stands for the ordinal of a row that lies in another index. */
const IN_ANOTHER_INDEX = 2 ** 31 - 1;

export class ClusterOrder {
  readonly #keys: SortClauses[];
  readonly #ties: SortClauses;

  /** The cluster's scores are higher than ours by `scoreOffset`. */
  constructor(keys: readonly ClusterSortKey[], targets: readonly ReadTarget[], scoreOffset: number) {
    this.#keys = (keys.length > 0 ? keys : BEST_FIRST.filter(isClusterSortKey)).map((key) =>
      clausesOf(key, targets, scoreOffset),
    );
    this.#ties = clausesOf({ by: "doc", reverse: false }, targets, scoreOffset);
  }

  get sort(): object[] {
    return [...this.#keys, this.#ties].flatMap((clauses) => clauses.sort);
  }

  after(position: SortPosition): ClusterValues {
    return [...this.#keys, this.#ties].flatMap((clauses, i) => clauses.write(position.values[i], position));
  }

  valuesOf({ sort }: RawHit): SortValue[] {
    let at = 0;
    return this.#keys.map((clauses) => clauses.read(sort.slice(at, (at += clauses.sort.length))));
  }
}

function clausesOf(key: ClusterSortKey, targets: readonly ReadTarget[], scoreOffset: number): SortClauses {
  const order = key.reverse ? "desc" : "asc";
  switch (key.by) {
    case "score":
      return {
        sort: [{ _score: key.reverse ? "asc" : "desc" }],
        write: (score) => [Number(score) + scoreOffset],
        read: ([score]) => Math.fround(Number(score)) - scoreOffset,
      };
    case "doc": {
      const ordinals = targets.map(({ uuid }) => ({
        [ordinalColumn(uuid)]: { order, missing: IN_ANOTHER_INDEX, unmapped_type: "integer" },
      }));
      return {
        sort: [{ [ID_COLUMN]: order }, ...ordinals],
        write: (_, { id, source, ordinal }) => [
          id,
          ...targets.map((_target, i) => (i === source ? ordinal : IN_ANOTHER_INDEX)),
        ],
        read: () => null,
      };
    }
    case "string":
    case "number": {
      const options = { order, mode: picksHighest(key) ? "max" : "min", unmapped_type: "keyword" };
      if (key.by === "string") {
        const isByWord = key.byTerm && targets.some(({ schema }) => schema.get(key.field)?.includes("text"));
        const column = columnOf(isByWord ? "terms" : "values", key.field);
        return {
          sort: [{ [column]: { ...options, missing: key.reverse ? "_last" : "_first" } }],
          write: (value) => [value === null ? null : String(value)],
          read: ([value]) => value,
        };
      }
      return {
        sort: [{ [columnOf("numbers", key.field)]: { ...options, missing: encodeNumber(0) } }],
        write: (value) => [encodeNumber(typeof value === "bigint" ? value : Number(value))],
        read: ([value]) => decodeNumber(value as string),
      };
    }
    case "distance": {
      const { lat, lon } = key.from;
      return {
        sort: [
          { [columnOf("hasPoint", key.field)]: { order: "desc", missing: 0, unmapped_type: "byte" } },
          {
            _geo_distance: { [columnOf("points", key.field)]: { lat, lon }, order, mode: "min", ignore_unmapped: true },
          },
        ],
        write: (metres) => (metres === null ? [0, "Infinity"] : [1, Number(metres)]),
        read: ([hasPoint, metres]) => (hasPoint ? metres : null),
      };
    }
  }
}
