/** The rows of a `spellings` query. A row's grade says which of the query's scores it has, and how short its term is. */
import { DECODED_LENGTHS } from "../../bm25.ts";
import { END } from "../../codec/postings.ts";
import type { Matcher, Matches } from "../matcher.ts";
import type { Searcher } from "../searcher.ts";

/** A grade takes six bits, of which the low two are the term's shortness. Grade 0 is no match. */
const GRADE_BITS = 6;
const GRADE_MASK = (1 << GRADE_BITS) - 1;
/** Rows are listed, each above its grade in one integer, until there are too many. Then every row gets a byte. */
const SPARSE = 64;
const MOST_LISTED = 2048;
const MOST_ROWS_FOR_A_LIST = 2 ** (30 - GRADE_BITS);

/** For each length byte, from a half for one word down towards 0. */
const BREVITY = DECODED_LENGTHS.map((length) => 1 / (1 + Math.max(1, length)));
const listed = new Int32Array(MOST_LISTED);

/** `level` indexes `Grading.scores`. `furtherBytes` is how much longer the term is than what was typed. */
export function gradeOf(level: number, furtherBytes: number): number {
  const shortness = furtherBytes <= 2 ? 3 : furtherBytes <= 4 ? 2 : furtherBytes <= 7 ? 1 : 0;
  return ((level + 1) << 2) | shortness;
}

export interface Grading {
  /** Rising, and at most 15. */
  scores: number[];
  /** The one of them to which no brevity is added. */
  exactScore: number;
  brevity: number;
  boost: number;
  lengths: Uint8Array;
}

/** The shortness of the field breaks ties within a grade. */
function scoreOf({ scores, exactScore, brevity, boost, lengths }: Grading, row: number, grade: number): number {
  const score = scores[(grade >>> 2) - 1];
  const share = score === exactScore ? 0 : ((grade & 3) + BREVITY[lengths[row]]) / 4;
  return Math.fround((score + share * brevity) * boost);
}

function boundOf({ scores, brevity, boost }: Grading): number {
  return Math.fround((scores.at(-1)! + brevity) * boost);
}

/** Gathers rows in any order, and keeps each one's highest grade. Finish one gatherer before beginning another. */
export class GradedRowGatherer {
  readonly #searcher: Searcher;
  readonly #rowCount: number;
  readonly #mostListed: number;
  #grades: Uint8Array | undefined;
  #count = 0;

  constructor(searcher: Searcher, rowCount: number) {
    this.#searcher = searcher;
    this.#rowCount = rowCount;
    this.#mostListed = rowCount > MOST_ROWS_FOR_A_LIST ? 0 : Math.min(MOST_LISTED, Math.floor(rowCount / SPARSE));
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  add(rows: Int32Array, count: number, grade: number): void {
    if (!this.#grades && this.#count + count <= this.#mostListed) {
      for (let i = 0; i < count; i++) listed[this.#count++] = (rows[i] << GRADE_BITS) | grade;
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

  matcher(grading: Grading): Matcher {
    if (this.#grades) return new GradedBytesMatcher(this.#grades, this.#count, grading);
    const count = this.#count;
    this.#searcher.budget.spend(count * 4);
    this.#searcher.budget.hold(count * 8);
    if (count > 1) listed.subarray(0, count).sort();
    // A plain array, since most of these lists are tiny and a typed one is slow to make.
    const entries: number[] = [];
    for (let i = 0; i < count; i++)
      if (i + 1 === count || listed[i + 1] >>> GRADE_BITS !== listed[i] >>> GRADE_BITS) entries.push(listed[i]);
    return new GradedListMatcher(entries, grading);
  }

  #spread(): Uint8Array {
    this.#searcher.budget.hold(this.#rowCount);
    const { buffer, byteOffset } = this.#searcher.bitSet(this.#rowCount * 8);
    const grades = (this.#grades = new Uint8Array(buffer, byteOffset, this.#rowCount));
    const listedCount = this.#count;
    for (let i = 0; i < listedCount; i++) {
      const row = listed[i] >>> GRADE_BITS;
      if (grades[row] !== 0) this.#count--;
      grades[row] = Math.max(grades[row], listed[i] & GRADE_MASK);
    }
    return grades;
  }
}

class GradedListMatcher implements Matcher {
  readonly cost: number;
  readonly #entries: number[];
  readonly #grading: Grading;

  constructor(entries: number[], grading: Grading) {
    this.cost = entries.length;
    this.#entries = entries;
    this.#grading = grading;
  }

  bound(): number {
    return boundOf(this.#grading);
  }

  firstFrom(row: number): number {
    const at = this.#indexFrom(row);
    return at < this.cost ? this.#entries[at] >>> GRADE_BITS : END;
  }

  collect(from: number, to: number, out: Matches): void {
    const entries = this.#entries;
    let count = 0;
    for (let at = this.#indexFrom(from); at < this.cost && entries[at] >>> GRADE_BITS < to; at++) {
      const row = (out.rows[count] = entries[at] >>> GRADE_BITS);
      out.scores[count++] = scoreOf(this.#grading, row, entries[at] & GRADE_MASK);
    }
    out.count = count;
  }

  narrow(matches: Matches): void {
    const entries = this.#entries;
    const { rows, scores, count } = matches;
    let kept = 0;
    for (let i = 0, at = this.#indexFrom(rows[0]); i < count && at < this.cost;) {
      const row = entries[at] >>> GRADE_BITS;
      if (rows[i] < row) i++;
      else if (rows[i] > row) at++;
      else {
        scores[kept] = scores[i++] + scoreOf(this.#grading, row, entries[at] & GRADE_MASK);
        rows[kept++] = row;
      }
    }
    matches.count = kept;
  }

  #indexFrom(row: number): number {
    let low = 0;
    for (let high = this.cost; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.#entries[middle] >>> GRADE_BITS < row) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

class GradedBytesMatcher implements Matcher {
  readonly cost: number;
  readonly #grades: Uint8Array;
  readonly #grading: Grading;

  constructor(grades: Uint8Array, count: number, grading: Grading) {
    this.cost = count;
    this.#grades = grades;
    this.#grading = grading;
  }

  bound(): number {
    return boundOf(this.#grading);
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
