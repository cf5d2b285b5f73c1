/** The codec lays a segment out as bytes. Each part has a writer here, and a reader here or among the kernels. */
import type { Failure, Schema } from "../../model/row.ts";
import type { ReadableFile } from "../file.ts";
import { lowerBound } from "../int-list.ts";
import type { PageSource } from "../kernels/runtime.ts";
import type { Column } from "./column.ts";
import type { Directory, DirectoryField, TermsEntry, TextEntry } from "./directory.ts";
import { columnOf, Numbers } from "./numbers.ts";
import { PageReader } from "./pages.ts";
import { Points } from "./points.ts";
import { isByRow, readBoosts, readLengths, spread } from "./row-column.ts";
import { StoredReader } from "./stored.ts";
import { SegmentTables, type TableCache } from "./table-cache.ts";
import { TermCursor } from "./terms.ts";
import type { TextBatch } from "./text-batch.ts";

/**
 * An immutable file of documents and their rows, both numbered in the order of their ids. Opening reads only its
 * directory; any later call may read more, and so may throw `index_corrupt`.
 */
export class Segment {
  readonly file: PageReader;
  readonly documentCount: number;
  readonly rowCount: number;
  readonly fields: ReadonlyMap<string, DirectoryField>;
  readonly schema: Schema;
  readonly #directory: Directory;
  readonly #tables: SegmentTables;
  #ids: TermCursor | undefined;
  #stored: StoredReader | undefined;
  #failures: Map<number, Failure[]> | undefined;

  constructor(file: ReadableFile, cache: TableCache) {
    this.file = new PageReader(file);
    this.#tables = new SegmentTables(cache);
    this.#directory = this.file.json<Directory>(this.file.directory);
    this.documentCount = this.#directory.documents.ids.termCount;
    this.rowCount = this.#directory.rowCount;
    this.fields = new Map(this.#directory.fields.map((field) => [field.name, field]));
    this.schema = new Map(this.#directory.fields.map((field) => [field.name, field.kinds]));
  }

  /** Stands for the file's whole contents. */
  get checksum(): number {
    return this.file.checksum;
  }

  /** By document number, rising. */
  get failures(): ReadonlyMap<number, Failure[]> {
    const region = this.#directory.documents.failures;
    return (this.#failures ??= new Map(region ? this.file.json<[number, Failure[]][]>(region) : []));
  }

  get stored(): StoredReader {
    return (this.#stored ??= new StoredReader(this.file, this.#directory.stored));
  }

  /** A new cursor over the ids; a term's ordinal is its document's number. */
  ids(): TermCursor {
    return this.terms(this.#directory.documents.ids);
  }

  terms(entry: TermsEntry): TermCursor {
    return new TermCursor(this.file, entry);
  }

  /** The document's number, or -1. */
  findDocument(id: string): number {
    return Math.max(-1, (this.#ids ??= this.ids()).find(utf8(id)));
  }

  documentId(document: number): string {
    return (this.#ids ??= this.ids()).textOf(document);
  }

  /** Adds two texts: the id of the row's document, and the row's record. */
  addRowTo(batch: TextBatch, row: number): void {
    (this.#ids ??= this.ids()).addTextTo(batch, this.documentOf(row));
    const length = this.stored.copyShort(row, batch.next);
    if (length >= 0) batch.addCopied(length);
    else batch.add(this.stored.longRecord(~length));
  }

  revisionTag(document: number): number {
    return this.file.uint32(this.#directory.documents.revisionTags[0] + document * 4);
  }

  /** A document's rows run from its first row up to that of the next; `documentCount` gives `rowCount`. */
  firstRow(document: number): number {
    return this.#firstRows()?.[document] ?? document;
  }

  documentOf(row: number): number {
    const firstRows = this.#firstRows();
    return firstRows ? lowerBound(firstRows, row + 1, 0, firstRows.length) - 1 : row;
  }

  /** Which of its document's rows this is, from 0. */
  rowOrdinal(row: number): number {
    return this.#directory.documents.firstRows ? row - this.firstRow(this.documentOf(row)) : 0;
  }

  /** The length byte of each row. */
  lengths(text: TextEntry): Column {
    const { region } = text.lengths;
    if (isByRow(text.lengths)) return { source: this.file, offset: region[0], bits: 8 };
    const source = this.file.derived(`lengths ${region[0]}`, this.rowCount, () => this.lengthsByRow(text));
    return { source, offset: 0, bits: 8 };
  }

  /** The same, as this thread's own copy. */
  lengthsByRow({ lengths }: TextEntry): Uint8Array {
    return this.remember(`lengths ${lengths.region[0]}`, this.rowCount, () =>
      isByRow(lengths)
        ? this.file.read(lengths.region)
        : spread(readLengths(this.file, lengths), new Uint8Array(this.rowCount)),
    );
  }

  /** The boost of each row as an f32, if any row has one. */
  boosts({ boosts }: TextEntry): PageSource | undefined {
    if (!boosts) return undefined;
    const make = (): Float32Array => spread(readBoosts(this.file, boosts), new Float32Array(this.rowCount).fill(1));
    return this.#pagesOf(`boosts ${boosts.region[0]}`, this.rowCount * 4, make);
  }

  /** The column of a field's terms, if the file has one. */
  termOrdinals(field: string): Column | undefined {
    const entry = this.fields.get(field)?.text?.ordinals;
    return entry && { source: this.file, offset: entry.offset, bits: entry.bits };
  }

  /** The column of a field whose numbers are `singleValued`. It is worked out if the file has none. */
  numberOrdinals(field: string): Column {
    const entry = this.fields.get(field)!.numbers!.ordinals;
    if (entry) return { source: this.file, offset: entry.offset, bits: entry.bits };
    const make = (): Int32Array => {
      const numbers = this.numbers(field)!;
      return columnOf(numbers.starts, numbers.readRows(this.file), this.rowCount)!;
    };
    return { source: this.#pagesOf(`number column ${field}`, this.rowCount * 4, make), offset: 0, bits: 32 };
  }

  numbers(field: string): Numbers | undefined {
    const entry = this.fields.get(field)?.numbers;
    if (!entry) return undefined;
    return this.remember(
      `distinct numbers ${field}`,
      entry.region[1] - entry.pairCount * 4,
      () => new Numbers(this.file, entry),
    );
  }

  points(field: string): Points | undefined {
    const entry = this.fields.get(field)?.points;
    return entry && this.remember(`points ${entry.region[0]}`, entry.region[1], () => new Points(this.file, entry));
  }

  /** Keeps something worked out from this segment for as long as this thread's cache of tables has room. */
  remember<Value>(key: string, bytes: number | ((value: Value) => number), make: () => Value): Value {
    const known = this.#tables.get<Value>(key);
    if (known !== undefined) return known;
    const value = make();
    return this.#tables.put(key, value, typeof bytes === "number" ? bytes : bytes(value));
  }

  /** Checks every page. */
  verify(): void {
    this.file.verify();
  }

  /** Drops what the caches hold of this segment. */
  forget(): void {
    this.#tables.clear();
    this.file.forget();
  }

  #pagesOf(name: string, bytes: number, make: () => ArrayBufferView): PageSource {
    return this.file.derived(name, bytes, () => this.remember(name, bytes, make));
  }

  #firstRows(): Int32Array | undefined {
    const region = this.#directory.documents.firstRows;
    if (!region) return undefined;
    const read = (): Int32Array => new Int32Array(this.file.read(region).buffer);
    return this.remember("first rows", region[1], read);
  }
}

const encoder = new TextEncoder();

/** As a plain Uint8Array: mixing in Buffers would slow the loops that compare terms. */
export function utf8(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit > 0x7f) return encoder.encode(text);
    bytes[i] = unit;
  }
  return bytes;
}
