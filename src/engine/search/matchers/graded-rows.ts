import { DECODED_LENGTHS } from "../../bm25.ts";
import { IntList } from "../../int-list.ts";
import type { Matcher, Matches } from "../matcher.ts";
import type { Searcher } from "../searcher.ts";
import { RowListMatcher } from "./row-sets.ts";

/** A grade takes six bits, below its row. Grade 0 is no match. */
const GRADE_BITS = 6;
const GRADE_MASK = (1 << GRADE_BITS) - 1;
const MOST_LISTED_ROWS = 2 ** (31 - GRADE_BITS);
/** Rows are listed until more than one in this many has come, and then every row gets a byte. */
const SPARSE = 128;

/** For each length byte, from a half for one word down towards 0. */
const BREVITY = DECODED_LENGTHS.map((length) => 1 / (1 + Math.max(1, length)));

/** By grade: a row's score, and how much of its field's brevity is added to that. */
export interface Grading {
  scores: number[];
  brevities: number[];
  lengths: Uint8Array;
}

function scoreOf({ scores, brevities, lengths }: Grading, row: number, grade: number): number {
  return Math.fround(scores[grade] + brevities[grade] * BREVITY[lengths[row]]);
}

/** Gathers rows in any order, each with a grade from 1 to 63, and keeps each row's highest. */
export class GradedRowGatherer {
  readonly #searcher: Searcher;
  readonly #rowCount: number;
  readonly #listed = new IntList();
  #grades: Uint8Array | undefined;
  #count = 0;

  constructor(searcher: Searcher, rowCount: number) {
    this.#searcher = searcher;
    this.#rowCount = rowCount;
  }

  add(rows: Int32Array, count: number, grade: number): void {
    const listed = this.#listed;
    if (!this.#grades && (listed.length + count) * SPARSE <= this.#rowCount && this.#rowCount <= MOST_LISTED_ROWS) {
      listed.reserve(count);
      for (let i = 0; i < count; i++) listed.values[listed.length++] = (rows[i] << GRADE_BITS) | grade;
      return;
    }
    const grades = this.#grades ?? this.#spread();
    let added = 0;
    for (let i = 0; i < count; i++) {
      const earlier = grades[rows[i]];
      added += (earlier - 1) >>> 31;
      grades[rows[i]] = earlier > grade ? earlier : grade;
    }
    this.#count += added;
  }

  /** Undefined if there were no rows. */
  matcher(grading: () => Grading): Matcher | undefined {
    if (this.#grades) return new GradedRowsMatcher(this.#grades, this.#count, grading());
    if (this.#listed.length === 0) return undefined;
    this.#searcher.budget.spend(this.#listed.length * 4);
    this.#searcher.budget.hold(this.#listed.length * 8);
    const entries = this.#listed.used().sort();
    const scores = new Float32Array(entries.length);
    const given = grading();
    let count = 0;
    for (let i = 0; i < entries.length; i++) {
      const row = entries[i] >>> GRADE_BITS;
      if (i + 1 < entries.length && entries[i + 1] >>> GRADE_BITS === row) continue;
      scores[count] = scoreOf(given, row, entries[i] & GRADE_MASK);
      entries[count++] = row;
    }
    return new RowListMatcher(entries.subarray(0, count), scores);
  }

  #spread(): Uint8Array {
    this.#searcher.budget.hold(this.#rowCount);
    const { buffer, byteOffset } = this.#searcher.bitSet(this.#rowCount * 8);
    const grades = (this.#grades = new Uint8Array(buffer, byteOffset, this.#rowCount));
    for (const entry of this.#listed.used()) {
      const row = entry >>> GRADE_BITS;
      if (grades[row] === 0) this.#count++;
      grades[row] = Math.max(grades[row], entry & GRADE_MASK);
    }
    return grades;
  }
}

class GradedRowsMatcher implements Matcher {
  readonly cost: number;
  readonly #grades: Uint8Array;
  readonly #grading: Grading;

  constructor(grades: Uint8Array, count: number, grading: Grading) {
    this.cost = count;
    this.#grades = grades;
    this.#grading = grading;
  }

  firstFrom(row: number): number {
    return row;
  }

  collect(from: number, to: number, out: Matches): void {
    const grades = this.#grades;
    const { rows, scores } = out;
    let count = 0;
    for (let row = from; row < to; row++) {
      rows[count] = row;
      count += -grades[row] >>> 31;
    }
    out.count = count;
    if (out.scored) for (let i = 0; i < count; i++) scores[i] = scoreOf(this.#grading, rows[i], grades[rows[i]]);
  }

  narrow(matches: Matches): void {
    const grades = this.#grades;
    const { rows, scores, count, scored } = matches;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      const row = rows[i];
      if (grades[row] === 0) continue;
      if (scored) scores[kept] = scores[i] + scoreOf(this.#grading, row, grades[row]);
      rows[kept++] = row;
    }
    matches.count = kept;
  }
}
