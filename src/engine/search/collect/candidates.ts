/**
 * For some orders, the index can say which rows come first without a look at every match. Each function here gives ever
 * larger sets of rising rows, such that no row beyond the page's start that is left out comes before one that is in. It
 * ends when going on would cost more than visiting all the matches.
 */
import { EARTH_RADIUS_METRES } from "../../../model/geo.ts";
import type { Point } from "../../../model/row.ts";
import type { Points } from "../../codec/points.ts";
import { IntList } from "../../int-list.ts";
import { intsAt, kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { visitCircle } from "../plan-points.ts";
import { countRows, giveBackBitSet, takeBitSet } from "../scratch.ts";
import type { ValueOrder } from "./sort-columns.ts";

/** Below this many matches, measuring the distance to each is quicker than searching outwards. */
const FEWEST_FOR_CIRCLES = 2000;
const FIRST_CIRCLE_METRES = 50;

/** About how long these take, against visiting one match. */
const COST = { ofValue: 8, ofRow: 0.5, ofBit: 0.01 };
/** More values are tried than should be needed, since another try costs more than they do. */
const MARGIN = 1.5;

export interface CandidateRequest {
  wanted: number;
  /** About how many rows match. */
  matchCount: number;
  /** The first rank at which the page starts, if it is not the first page. */
  afterRank: number | undefined;
}

/** The rows within ever wider circles. They need not match. */
export function* nearestRows(
  points: Points,
  centre: Point,
  need: CandidateRequest,
  budget: Budget,
): Generator<Int32Array> {
  const { wanted, matchCount, afterRank: passed = 0 } = need;
  if (matchCount < FEWEST_FOR_CIRCLES) return;
  for (let reach = FIRST_CIRCLE_METRES; passed + reach < Math.PI * EARTH_RADIUS_METRES; reach *= 2) {
    const inside = new IntList();
    visitCircle(points, { centre, metres: passed + reach }, budget, (row, metres) => {
      if (metres >= passed) inside.push(row);
    });
    if (inside.length < wanted) continue;
    if (inside.length > matchCount) return;
    const rows = inside.used().sort();
    yield rows.filter((row, i) => i === 0 || row !== rows[i - 1]);
  }
}

function valuesNeeded({ valueCount }: ValueOrder, { wanted, matchCount }: CandidateRequest): number {
  return Math.ceil((MARGIN * wanted * valueCount) / (matchCount + 1));
}

function isWorthTrying(
  values: number,
  { valueCount, rowCount }: ValueOrder,
  { matchCount }: CandidateRequest,
): boolean {
  return values * (COST.ofValue + (COST.ofRow * rowCount) / valueCount) + rowCount * COST.ofBit < matchCount;
}

export function isWorthWalking(order: ValueOrder, need: CandidateRequest): boolean {
  return isWorthTrying(valuesNeeded(order, need), order, need);
}

/** Those of `matches`, a bit set, that hold the first few values, then more of them. */
export function* firstByValue(
  order: ValueOrder,
  matches: Int32Array,
  need: CandidateRequest,
  budget: Budget,
): Generator<Int32Array> {
  const { valueCount, rowCount } = order;
  const start = need.afterRank === undefined ? 0 : order.indexOfRank(need.afterRank);
  const bits = takeBitSet(rowCount, budget);
  try {
    for (let from = start, values = valuesNeeded(order, need); from < valueCount; values *= 2) {
      if (!isWorthTrying(values, order, need)) return;
      const to = Math.min(valueCount, start + values);
      order.markRows(from, to, bits);
      from = to;
      budget.spend(bits.length >>> 4);
      kernels.andBits(bits.byteOffset, matches.byteOffset, bits.byteLength);
      const count = countRows(bits);
      if (count < need.wanted) continue;
      const rows = intsAt(kernels.allocate(count * 4), count);
      kernels.listBits(bits.byteOffset, 0, rowCount, rows.byteOffset);
      yield rows;
    }
  } finally {
    giveBackBitSet(bits);
  }
}
