import type { TermsEntry } from "../../codec/directory.ts";
import type { PostingsWriter } from "../../codec/postings-writer.ts";
import { END, Postings } from "../../codec/postings.ts";
import type { TermSource } from "../../codec/segment-writer.ts";
import type { Segment } from "../../codec/segment.ts";
import { TermUnion } from "../../codec/term-union.ts";
import type { TermCursor } from "../../codec/terms.ts";
import { IntList } from "../../int-list.ts";
import { oncePerUse } from "../../kernels/runtime.ts";

const OCCURRENCES_BETWEEN_CHECKS = 100_000;

/** One for each input, for all the fields of a merge. */
const readers = oncePerUse((): Postings[] => []);

export interface MergeInput {
  segment: Segment;
  /** The new number of each row, or -1. Rows that live on keep their order. */
  newRows: Int32Array;
}

/** One input's postings for the current term, under the new row numbers. */
class RenumberedPostings {
  readonly terms: TermCursor;
  row = END;
  readonly #input: MergeInput;
  readonly #postings: Postings;
  readonly #positions = new IntList();
  /** The loaded block, its size, and the index of the current row in it. */
  #block = 0;
  #size = 0;
  #index = 0;

  constructor(input: MergeInput, entry: TermsEntry, postings: Postings) {
    this.#input = input;
    this.#postings = postings;
    this.terms = input.segment.terms(entry);
    this.terms.next();
  }

  openTerm(): void {
    this.#size = this.#postings.open(this.#input.segment, this.terms.postings()).load((this.#block = 0));
    this.#index = -1;
    this.#advance();
  }

  /** Copies the rows below `limit`, and returns how many occurrences they held. */
  copyBelow(limit: number, out: PostingsWriter): number {
    const positions = this.#positions;
    let occurrences = 0;
    for (; this.row < limit; this.#advance()) {
      positions.length = 0;
      this.#postings.readPositions(this.#index, positions);
      for (let i = 0; i < positions.length; i++) out.add(this.row, positions.values[i]);
      occurrences += positions.length;
    }
    return occurrences;
  }

  #advance(): void {
    const postings = this.#postings;
    do {
      if (++this.#index === this.#size) {
        if (this.#block + 1 === postings.blockCount) {
          this.row = END;
          return;
        }
        this.#size = postings.load(++this.#block);
        this.#index = 0;
      }
      this.row = this.#input.newRows[postings.rows[this.#index]];
    } while (this.row < 0);
  }
}

export function mergedTerms(
  inputs: MergeInput[],
  dictionaryOf: (segment: Segment) => TermsEntry | undefined,
  checkCancelled: () => void,
): TermSource {
  return (out, endTerm) => {
    const sources = inputs.flatMap((input, i) => {
      const entry = dictionaryOf(input.segment);
      return entry ? [new RenumberedPostings(input, entry, (readers()[i] ??= new Postings()))] : [];
    });
    let occurrences = 0;
    let nextCheck = OCCURRENCES_BETWEEN_CHECKS;
    for (const union = new TermUnion(sources); union.next();) {
      occurrences += interleave(union.current, out);
      const { term, length } = union.current[0].terms;
      endTerm(term, 0, length);
      if (occurrences < nextCheck) continue;
      checkCancelled();
      nextCheck = occurrences + OCCURRENCES_BETWEEN_CHECKS;
    }
    return occurrences;
  };
}

function interleave(sources: RenumberedPostings[], out: PostingsWriter): number {
  for (const source of sources) source.openTerm();
  for (let occurrences = 0; ;) {
    let lowest = sources[0];
    let secondRow = END;
    for (let i = 1; i < sources.length; i++) {
      const source = sources[i];
      if (source.row < lowest.row) {
        secondRow = lowest.row;
        lowest = source;
      } else if (source.row < secondRow) {
        secondRow = source.row;
      }
    }
    if (lowest.row === END) return occurrences;
    occurrences += lowest.copyBelow(secondRow, out);
  }
}
