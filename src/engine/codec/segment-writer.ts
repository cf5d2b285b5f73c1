import type { Failure, FieldKind } from "../../model/row.ts";
import { DECODED_LENGTHS, normCacheFor } from "../bm25.ts";
import type { WritableFile } from "../file.ts";
import { IntList } from "../int-list.ts";
import { deservesColumn, writeColumn } from "./column.ts";
import type { DocumentsEntry, DirectoryField, StoredEntry, TermsEntry, TextEntry } from "./directory.ts";
import { type NumberPairs, writeNumbers } from "./numbers.ts";
import { PageWriter } from "./pages.ts";
import { type PointPairs, writePoints } from "./points.ts";
import { PostingsWriter } from "./postings-writer.ts";
import { type RowValues, spread, writeLengths, writeSparse } from "./row-column.ts";
import { StoredWriter } from "./stored-writer.ts";
import { TermsWriter } from "./terms-writer.ts";

/** Gives a dictionary its terms in order: for each, its occurrences to `postings`, then `endTerm`. Returns the occurrences. */
export type TermSource = (
  postings: PostingsWriter,
  endTerm: (bytes: Uint8Array, from: number, to: number) => void,
) => number;

export interface TextSource {
  lengths: RowValues<Uint8Array>;
  boosts: RowValues<Float32Array>;
  terms: TermSource;
  breaks: TermSource;
}

export interface FieldSource {
  name: string;
  kinds: FieldKind[];
  text?: TextSource;
  numbers?: NumberPairs;
  points?: PointPairs;
}

/** Lays a segment out, for a build and a merge alike. Call the methods in the order in which they stand here. */
export class SegmentWriter {
  readonly #out: PageWriter;
  readonly #terms: TermsWriter;
  readonly #revisionTags = new IntList();
  readonly #firstRows = new IntList();
  readonly #failures: [number, Failure[]][] = [];
  readonly #fields: DirectoryField[] = [];
  #rowCount = 0;
  #documents!: DocumentsEntry;
  #stored!: StoredEntry;
  #lengthsByRow!: Uint8Array;
  #postings!: PostingsWriter;

  constructor(file: WritableFile) {
    this.#out = new PageWriter(file);
    this.#terms = new TermsWriter(this.#out);
  }

  /** In the order of their ids. Returns the document's first row. */
  addDocument(
    id: Uint8Array,
    idLength: number,
    tag: number,
    rowCount: number,
    failures: Failure[] | undefined,
  ): number {
    if (failures?.length) this.#failures.push([this.#firstRows.length, failures]);
    this.#terms.add(id, 0, idLength);
    this.#revisionTags.push(tag | 0);
    this.#firstRows.push(this.#rowCount);
    this.#rowCount += rowCount;
    return this.#rowCount - rowCount;
  }

  /** Ends the documents, and has `addRecords` give the stored record of every row, in order. */
  writeRecords(addRecords: (stored: StoredWriter) => void): void {
    this.#firstRows.push(this.#rowCount);
    const firstRows = this.#firstRows.used();
    this.#documents = {
      ids: this.#terms.finish(0),
      revisionTags: this.#out.region(this.#revisionTags.used()),
      firstRows: firstRows.every((row, document) => row === document) ? undefined : this.#out.region(firstRows),
      failures: this.#failures.length > 0 ? this.#out.json(this.#failures) : undefined,
    };
    const stored = new StoredWriter(this.#out);
    addRecords(stored);
    this.#stored = stored.finish();
    this.#lengthsByRow = new Uint8Array(this.#rowCount);
    this.#postings = new PostingsWriter(this.#out, this.#lengthsByRow);
  }

  writeField({ name, kinds, text, numbers, points }: FieldSource): void {
    this.#fields.push({
      name,
      kinds,
      text: text?.lengths.rows.length ? this.#writeText(text) : undefined,
      numbers: numbers?.rows.length ? writeNumbers(this.#out, numbers, this.#rowCount) : undefined,
      points: points?.rows.length ? writePoints(this.#out, points) : undefined,
    });
  }

  finish(): void {
    this.#out.finish({
      documents: this.#documents,
      rowCount: this.#rowCount,
      stored: this.#stored,
      fields: this.#fields,
    });
  }

  #writeText({ lengths, boosts, terms, breaks }: TextSource): TextEntry {
    const referenceLength =
      lengths.values.reduce((sum, byte) => sum + DECODED_LENGTHS[byte], 0) / lengths.values.length;
    this.#postings.startField(normCacheFor(referenceLength));
    const mayBeSingleTerms =
      deservesColumn(lengths.rows.length, this.#rowCount) && lengths.values.every((byte) => byte === 1);
    const ordinals = mayBeSingleTerms ? new Int32Array(this.#rowCount) : undefined;
    const entry: TextEntry = {
      lengths: writeLengths(this.#out, lengths, spread(lengths, this.#lengthsByRow)),
      boosts: boosts.rows.length > 0 ? writeSparse(this.#out, boosts) : undefined,
      terms: this.#writeTerms(terms, ordinals),
      breaks: this.#writeTerms(breaks),
      referenceLength,
    };
    if (entry.breaks?.termCount === 0) entry.breaks = undefined;
    // A length of 1 may also stand for synonyms, or for a field without norms.
    if (ordinals && entry.terms.occurrences === lengths.rows.length) entry.ordinals = writeColumn(this.#out, ordinals);
    for (const row of lengths.rows) this.#lengthsByRow[row] = 0;
    return entry;
  }

  /** Each row of a term gets the term's ordinal plus 1 in `ordinals`. */
  #writeTerms(source: TermSource, ordinals?: Int32Array): TermsEntry {
    const postings = this.#postings;
    let termCount = 0;
    const occurrences = source(postings, (bytes, from, to) => {
      if (!postings.finishTerm(ordinals, termCount + 1)) return;
      this.#terms.add(bytes, from, to, postings.size);
      termCount++;
    });
    return this.#terms.finish(occurrences);
  }
}
