import { distanceOnSphere, metresBetween } from "../../../model/geo.ts";
import { picksHighest } from "../../../model/order.ts";
import { ID_FIELD, type Point } from "../../../model/row.ts";
import type { SortKey, SortValue } from "../../../model/search.ts";
import { type Column, gatherValues } from "../../codec/column.ts";
import type { Segment } from "../../codec/segment.ts";
import { heap, kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import type { Matches } from "../matcher.ts";
import { markNumberRows, markTermRows } from "../term-rows.ts";
import { extremeNumbers, rowOrdinals } from "./row-ordinals.ts";
import { type SortedStrings, sortedStrings, type StringChoice, termOrder } from "./sorted-strings.ts";

/** One sort key within one segment, as a rank for each row: lower ranks come first, whichever way the key runs. */
export interface SortColumn {
  rank(matches: Matches, index: number): number;
  /** Writes the rank of every match. `ranks` is in scratch memory. */
  rankAll(matches: Matches, ranks: Float64Array): void;
  valueOf(rank: number): SortValue;
  /** The rank that a row with this value would have; it lies between two ranks if no row has the value. */
  rankOf(value: SortValue): number;
  readonly valueOrder?: ValueOrder;
}

/** A field's values as the key orders them, numbered from 0. No row without a value comes before one that has one. */
export interface ValueOrder {
  valueCount: number;
  rowCount: number;
  /** The index of the first value whose rank is not below this. */
  indexOfRank(rank: number): number;
  /** Sets the bit of each row that holds a value from index `from` up to `to`. */
  markRows(from: number, to: number, bits: Int32Array): void;
}

class ScoreColumn implements SortColumn {
  readonly #sign: number;

  constructor(reverse: boolean) {
    this.#sign = reverse ? 1 : -1;
  }

  rank(matches: Matches, index: number): number {
    return this.#sign * Math.fround(matches.scores[index]);
  }

  rankAll({ scoresAt, count }: Matches, ranks: Float64Array): void {
    kernels.rankScores(scoresAt, count, this.#sign, ranks.byteOffset);
  }

  valueOf(rank: number): number {
    return this.#sign * rank;
  }

  rankOf(value: SortValue): number {
    return this.#sign * Math.fround(Number(value));
  }
}

/** Converts between values and ascending ranks. */
interface Scale {
  valueOf(rank: number): SortValue;
  rankOf(value: SortValue): number;
}

/** Ranks that are looked up by row. A row that has -1 in the table takes the rank `missing`. */
class TableColumn implements SortColumn {
  readonly #table: Int32Array;
  readonly #missing: number;
  readonly #sign: number;
  readonly #scale: Scale;

  constructor(table: Int32Array, missing: number, sign: number, scale: Scale) {
    this.#table = table;
    this.#missing = missing;
    this.#sign = sign;
    this.#scale = scale;
  }

  rank(matches: Matches, index: number): number {
    const ordinal = this.#table[matches.rows[index]];
    return this.#sign * (ordinal < 0 ? this.#missing : ordinal);
  }

  rankAll({ rows, count }: Matches, ranks: Float64Array): void {
    const table = this.#table;
    const sign = this.#sign;
    const missing = this.#missing;
    for (let i = 0; i < count; i++) {
      const ordinal = table[rows[i]];
      ranks[i] = sign * (ordinal < 0 ? missing : ordinal);
    }
  }

  valueOf(rank: number): SortValue {
    return this.#scale.valueOf(this.#sign * rank);
  }

  rankOf(value: SortValue): number {
    return this.#sign * this.#scale.rankOf(value);
  }
}

/** Ranks that are read from a column of ordinals, through the page cache. A row with none takes the rank `missing`. */
class OrdinalColumn implements SortColumn {
  valueOrder: ValueOrder | undefined;
  readonly #column: Column;
  readonly #missing: number;
  readonly #sign: number;
  readonly #scale: Scale;

  constructor(column: Column, missing: number, sign: number, scale: Scale) {
    this.#column = column;
    this.#missing = missing;
    this.#sign = sign;
    this.#scale = scale;
  }

  /** `markRows` takes ordinals, from the first up to the second. */
  withValueOrder(valueCount: number, rowCount: number, markRows: ValueOrder["markRows"]): this {
    const isRising = this.#sign > 0;
    this.valueOrder = {
      valueCount,
      rowCount,
      indexOfRank: (rank) => Math.min(valueCount, Math.max(0, Math.ceil(isRising ? rank : valueCount - 1 + rank))),
      markRows: isRising ? markRows : (from, to, bits) => markRows(valueCount - to, valueCount - from, bits),
    };
    return this;
  }

  rank(matches: Matches, index: number): number {
    const into = kernels.reserve(4);
    gatherValues(this.#column, matches.rowsAt + index * 4, 1, into);
    const value = heap.ints[into >> 2];
    return this.#sign * (value === 0 ? this.#missing : value - 1);
  }

  rankAll({ rowsAt, count }: Matches, ranks: Float64Array): void {
    const values = kernels.reserve(count * 4);
    gatherValues(this.#column, rowsAt, count, values);
    kernels.rankOrdinals(values, count, this.#missing, this.#sign, ranks.byteOffset);
  }

  valueOf(rank: number): SortValue {
    return this.#scale.valueOf(this.#sign * rank);
  }

  rankOf(value: SortValue): number {
    return this.#sign * this.#scale.rankOf(value);
  }
}

/** Ranks that are computed for each row. An infinite rank stays last in either direction. */
function computedColumn(rankOfRow: (row: number) => number, sign: number, scale: Scale): SortColumn {
  const signed = (rank: number): number => (rank === Infinity ? rank : sign * rank);
  return {
    rank: (matches, index) => signed(rankOfRow(matches.rows[index])),
    rankAll({ rows, count }, ranks) {
      for (let i = 0; i < count; i++) ranks[i] = signed(rankOfRow(rows[i]));
    },
    valueOf: (rank) => scale.valueOf(signed(rank)),
    rankOf: (value) => signed(scale.rankOf(value)),
  };
}

const MISSING_FIRST = -1;
const NO_STRINGS = { count: 0, textOf: String, ceiling: () => 0 };

/** A rank is an ordinal, or `missing`. */
function stringScale({ count, textOf, ceiling }: Omit<SortedStrings, "ordinals">, missing: number): Scale {
  return {
    valueOf: (rank) => (rank === missing ? null : textOf(rank | 0)),
    rankOf(value) {
      if (typeof value !== "string") return missing;
      const ordinal = ceiling(value);
      return ordinal < count && textOf(ordinal) === value ? ordinal : ordinal - 0.5;
    },
  };
}

function stringColumn(segment: Segment, field: string, sign: number, choice: StringChoice, budget: Budget): SortColumn {
  const isCollated = choice.locale !== undefined;
  // Multiplied by the sign again, the rank of a missing collated value is Infinity in either direction.
  const missing = isCollated ? sign * Infinity : MISSING_FIRST;
  if (field === ID_FIELD && !isCollated)
    return computedColumn((row) => segment.documentOf(row), sign, stringScale(termOrder(segment.ids()), missing));
  const column = isCollated ? undefined : segment.termOrdinals(field);
  if (column) {
    const { terms: entry, lengths } = segment.fields.get(field)!.text!;
    const terms = segment.terms(entry);
    const ranks = new OrdinalColumn(column, missing, sign, stringScale(termOrder(terms), missing));
    if (sign > 0 && lengths.count < segment.rowCount) return ranks;
    return ranks.withValueOrder(terms.termCount, segment.rowCount, (first, end, bits) =>
      markTermRows({ segment, field, terms }, first, end, bits, budget),
    );
  }
  const strings = sortedStrings(segment, field, choice, budget);
  if (strings) return new TableColumn(strings.ordinals, missing, sign, stringScale(strings, missing));
  const rank = isCollated ? Infinity : MISSING_FIRST;
  return computedColumn(() => rank, sign, stringScale(NO_STRINGS, rank));
}

/** A rank is an ordinal. Numbers that no row holds rank between two, on either side of 0, which stands for a missing one. */
function numberColumn(segment: Segment, field: string, sign: number, highest: boolean, budget: Budget): SortColumn {
  const numbers = segment.numbers(field);
  const scale: Scale = {
    valueOf: (rank) => (Number.isInteger(rank) ? numbers!.value(rank) : 0),
    rankOf(value) {
      const number = typeof value === "number" || typeof value === "bigint" ? value : 0;
      const below = numbers?.countBelow(number, false) ?? 0;
      const isHeld = numbers !== undefined && numbers.countBelow(number, true) > below;
      return isHeld ? below : below - 0.5 + Math.sign(Number(number)) / 4;
    },
  };
  const missing = scale.rankOf(0);
  if (!numbers) return computedColumn(() => missing, sign, scale);
  if (!numbers.singleValued)
    return new TableColumn(extremeNumbers(segment, field, numbers, highest), missing, sign, scale);
  const ranks = new OrdinalColumn(segment.numberOrdinals(field), missing, sign, scale);
  if (numbers.starts.at(-1)! < segment.rowCount) return ranks;
  return ranks.withValueOrder(numbers.nearest.length, segment.rowCount, (first, end, bits) =>
    markNumberRows(segment, numbers, first, end, bits, budget),
  );
}

const DISTANCE_SCALE: Scale = {
  valueOf: (rank) => (rank === Infinity ? null : rank),
  rankOf: (value) => (value === null ? Infinity : Number(value)),
};

function distanceColumn(segment: Segment, field: string, from: Point, sign: number, budget: Budget): SortColumn {
  const points = segment.points(field);
  if (!points) return computedColumn(() => Infinity, sign, DISTANCE_SCALE);
  const { coordinates, rows } = points;
  const { starts, ordinals } = rowOrdinals(segment, `points of ${field}`, (visit) => rows.forEach(visit));
  const nearest = (row: number): number => {
    let metres = Infinity;
    for (let i = starts ? starts[row] : row, end = starts ? starts[row + 1] : row + 1; i < end; i++) {
      const point = ordinals[i];
      budget.spend(5);
      if (point >= 0)
        metres = Math.min(metres, metresBetween(from, coordinates[2 * point], coordinates[2 * point + 1]));
    }
    return metres;
  };
  return computedColumn(nearest, sign, DISTANCE_SCALE);
}

function coordinatesColumn(
  segment: Segment,
  { latField, lonField, from, radius }: Extract<SortKey, { by: "coordinates" }>,
  sign: number,
  budget: Budget,
): SortColumn {
  const [latOf, lonOf] = [latField, lonField].map((field) => {
    const numbers = segment.numbers(field);
    const ordinals = numbers && extremeNumbers(segment, field, numbers, true);
    return (row: number) => (ordinals && ordinals[row] >= 0 ? numbers.nearest[ordinals[row]] : undefined);
  });
  const distanceOf = (row: number): number => {
    budget.spend(5);
    return distanceOnSphere(radius, from, latOf(row), lonOf(row));
  };
  return computedColumn(distanceOf, sign, DISTANCE_SCALE);
}

/** `afterRow` is where the request's `after` falls among the segment's rows. */
export function sortColumn(segment: Segment, key: SortKey, afterRow: number, budget: Budget): SortColumn {
  const sign = key.reverse ? -1 : 1;
  switch (key.by) {
    case "score":
      return new ScoreColumn(key.reverse);
    case "doc":
      return computedColumn((row) => row, sign, { valueOf: () => null, rankOf: () => afterRow });
    case "string":
      return stringColumn(segment, key.field, sign, { highest: picksHighest(key), byTerm: key.byTerm }, budget);
    case "collated":
      return stringColumn(segment, key.field, sign, { highest: key.reverse, locale: key.locale }, budget);
    case "coordinates":
      return coordinatesColumn(segment, key, sign, budget);
    case "number":
      return numberColumn(segment, key.field, sign, picksHighest(key), budget);
    case "distance":
      return distanceColumn(segment, key.field, key.from, sign, budget);
  }
}
