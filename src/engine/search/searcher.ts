import { ID_FIELD } from "../../model/row.ts";
import { setCacheMeter } from "../codec/cache-meter.ts";
import { Postings, type PostingsPointer } from "../codec/postings.ts";
import type { Segment } from "../codec/segment.ts";
import type { TermCursor } from "../codec/terms.ts";
import { withScratch } from "../kernels/runtime.ts";
import type { SegmentView } from "../view.ts";
import type { Budget } from "./budget.ts";
import { takeBitSet } from "./scratch.ts";

const BYTES_PER_POSTINGS = { rare: 1500, common: 4500 };
const RARE_ROWS = 32;

/** What the parts of one search share: its segments, its budget, and its cursors. */
export class Searcher {
  readonly views: readonly SegmentView[];
  readonly budget: Budget;
  readonly #dictionaries = new Map<string, (TermCursor | undefined)[]>();

  private constructor(views: readonly SegmentView[], budget: Budget) {
    this.views = views;
    this.budget = budget;
  }

  /** Runs `use`, charging what it reads from disk to `budget`. No matcher, and nothing else in scratch memory, may outlive it. */
  static run<Result>(views: readonly SegmentView[], budget: Budget, use: (searcher: Searcher) => Result): Result {
    setCacheMeter(budget);
    try {
      budget.spend(0);
      return withScratch(() => use(new Searcher(views, budget)));
    } finally {
      setCacheMeter(undefined);
    }
  }

  /** A cursor for each segment that has terms in the field. They are shared, so seek before each use. */
  dictionaries(field: string): (TermCursor | undefined)[] {
    let cursors = this.#dictionaries.get(field);
    if (!cursors) {
      cursors = this.views.map(({ segment }) => dictionaryOf(segment, field));
      this.#dictionaries.set(field, cursors);
    }
    return cursors;
  }

  postings(segment: Segment, pointer: PostingsPointer): Postings {
    this.budget.hold(BYTES_PER_POSTINGS[pointer.rowCount <= RARE_ROWS ? "rare" : "common"]);
    return new Postings(pointer.rowCount).open(segment, pointer);
  }

  /** All zeros. */
  bitSet(bits: number): Int32Array {
    return takeBitSet(bits, this.budget);
  }
}

/** The ids serve as the dictionary of `_id`, whose terms have a document's rows in place of postings. */
export function dictionaryOf(segment: Segment, field: string): TermCursor | undefined {
  if (field === ID_FIELD) return segment.ids();
  const text = segment.fields.get(field)?.text;
  return text && segment.terms(text.terms);
}

/** How many rows, deleted ones included, hold the cursor's term. */
export function rowsWithTerm(segment: Segment, field: string, terms: TermCursor): number {
  return field === ID_FIELD
    ? segment.firstRow(terms.ordinal + 1) - segment.firstRow(terms.ordinal)
    : terms.postings().rowCount;
}
