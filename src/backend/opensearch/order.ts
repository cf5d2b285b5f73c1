/** The order of a search as OpenSearch's sort, and places in it as that sort's values. */
import { FtiError } from "../../model/errors.ts";
import { BEST_FIRST, picksHighest } from "../../model/order.ts";
import type { SortPosition, SortKey, SortValue } from "../../model/search.ts";
import { columnOf, ID_COLUMN, ordinalColumn } from "./layout.ts";
import { decodeNumber, encodeNumber } from "./numbers.ts";
import type { Found, Target } from "./reader.ts";

type Values = Found["sort"];

/** One key of ours, which may take several of the cluster's. */
interface Part {
  sort: object[];
  write(value: SortValue, place: SortPosition): Values;
  read(values: Values): SortValue;
}

/** Stands for the ordinal of a row that lies in another index. */
const ELSEWHERE = 2 ** 31 - 1;

export class Order {
  readonly #keys: Part[];
  readonly #ties: Part;

  /** The cluster's scores are higher than ours by `offset`. */
  constructor(keys: readonly SortKey[], targets: readonly Target[], offset: number) {
    this.#keys = (keys.length > 0 ? keys : BEST_FIRST).map((key) => partOf(key, targets, offset));
    this.#ties = partOf({ by: "doc", reverse: false }, targets, offset);
  }

  get sort(): object[] {
    return [...this.#keys, this.#ties].flatMap((part) => part.sort);
  }

  after(place: SortPosition): Values {
    return [...this.#keys, this.#ties].flatMap((part, i) => part.write(place.values[i], place));
  }

  valuesOf({ sort }: Found): SortValue[] {
    let at = 0;
    return this.#keys.map((part) => part.read(sort.slice(at, (at += part.sort.length))));
  }
}

function partOf(key: SortKey, targets: readonly Target[], offset: number): Part {
  const order = key.reverse ? "desc" : "asc";
  switch (key.by) {
    case "score":
      return {
        sort: [{ _score: key.reverse ? "asc" : "desc" }],
        write: (score) => [Number(score) + offset],
        read: ([score]) => Math.fround(Number(score)) - offset,
      };
    case "doc": {
      const ordinals = targets.map(({ uuid }) => ({
        [ordinalColumn(uuid)]: { order, missing: ELSEWHERE, unmapped_type: "integer" },
      }));
      return {
        sort: [{ [ID_COLUMN]: order }, ...ordinals],
        write: (_, { id, source, ordinal }) => [
          id,
          ...targets.map((_target, i) => (i === source ? ordinal : ELSEWHERE)),
        ],
        read: () => null,
      };
    }
    case "string":
    case "number": {
      const options = { order, mode: picksHighest(key) ? "max" : "min", unmapped_type: "keyword" };
      if (key.by === "string") {
        return {
          sort: [{ [columnOf("values", key.field)]: { ...options, missing: key.reverse ? "_last" : "_first" } }],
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
    case "collated":
    case "coordinates":
      throw new FtiError("not_supported", `A ${key.by} sort is not supported on OpenSearch`);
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
