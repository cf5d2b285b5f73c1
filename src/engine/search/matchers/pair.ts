import type { Postings } from "../../codec/postings.ts";
import { IntList, lowerBound } from "../../int-list.ts";
import { kernels } from "../../kernels/runtime.ts";
import type { Budget } from "../budget.ts";
import { type Matcher, type Matches, WINDOW } from "../matcher.ts";
import { NO_SCORER } from "./scorer.ts";

const WORK_PER_STEP = 3;
const WORK_PER_SHARED_ROW = 8;
const FAR = 255;

/** For each of the rows being narrowed, the least slop found so far. */
const slops = new Uint8Array(WINDOW);
const firstPositions = new IntList();
const secondPositions = new IntList();

/** Rows in which one term stands near any of some others, scored by how near. */
export class PairMatcher implements Matcher {
  readonly cost: number;
  readonly #first: Postings;
  readonly #seconds: Postings[];
  readonly #scores: number[];
  readonly #boost: number;
  readonly #budget: Budget;

  /** `scores` goes by slop. */
  constructor(first: Postings, seconds: Postings[], scores: number[], boost: number, budget: Budget) {
    const secondRows = seconds.reduce((sum, { rowCount }) => sum + rowCount, 0);
    this.cost = Math.min(first.rowCount, secondRows);
    this.#first = first;
    this.#seconds = seconds;
    this.#scores = scores;
    this.#boost = boost;
    this.#budget = budget;
  }

  bound(): number {
    return Math.fround(this.#scores[0] * this.#boost);
  }

  firstFrom(row: number): number {
    const first = this.#first.nextRow(row);
    return this.#seconds.length === 1 ? Math.max(first, this.#seconds[0].nextRow(row)) : first;
  }

  collect(from: number, to: number, out: Matches): void {
    const isSecondRarer = this.#seconds.length === 1 && this.#seconds[0].rowCount < this.#first.rowCount;
    const lead = isSecondRarer ? this.#seconds[0] : this.#first;
    out.count = kernels.collectTerm(lead.address, NO_SCORER, 0, from, to, out.rowsAt, out.scoresAt);
    out.fillScores(0);
    if (out.count > 0) this.narrow(out);
  }

  narrow(matches: Matches): void {
    const { rows, scores, count } = matches;
    slops.fill(FAR, 0, count);
    for (const second of this.#seconds) this.#measure(second, rows, count);
    let kept = 0;
    for (let i = 0; i < count; i++) {
      if (slops[i] >= this.#scores.length) continue;
      scores[kept] = scores[i] + Math.fround(this.#scores[slops[i]] * this.#boost);
      rows[kept++] = rows[i];
    }
    matches.count = kept;
  }

  /** The rows and the postings take turns to catch up with each other, so the shorter of the two sets the cost. */
  #measure(second: Postings, rows: Int32Array, count: number): void {
    let work = 0;
    for (let i = 0; i < count;) {
      work += WORK_PER_STEP;
      const row = rows[i];
      const inSecond = second.locate(row);
      if (inSecond < 0) {
        i = lowerBound(rows, second.nextRow(row), i + 1, count);
        continue;
      }
      const inFirst = slops[i] === 0 ? -1 : this.#first.locate(row);
      if (inFirst >= 0) {
        firstPositions.length = secondPositions.length = 0;
        this.#first.readPositions(inFirst, firstPositions);
        second.readPositions(inSecond, secondPositions);
        work += WORK_PER_SHARED_ROW + firstPositions.length + secondPositions.length;
        slops[i] = Math.min(slops[i], leastSlop(firstPositions, secondPositions));
      }
      i++;
    }
    this.#budget.spend(work);
  }
}

/** As Lucene counts it: 0 for neighbours in order, and 2 for neighbours the other way round. */
function leastSlop(firsts: IntList, seconds: IntList): number {
  let least = FAR;
  for (let i = 0, later = 0; i < firsts.length; i++) {
    const position = firsts.values[i];
    while (later < seconds.length && seconds.values[later] <= position) later++;
    if (later < seconds.length) least = Math.min(least, seconds.values[later] - position - 1);
    let earlier = later - 1;
    while (earlier >= 0 && seconds.values[earlier] === position) earlier--;
    if (earlier >= 0) least = Math.min(least, position - seconds.values[earlier] + 1);
  }
  return least;
}
