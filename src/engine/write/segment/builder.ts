/** This folder makes segments: builder.ts from new rows, and merge.ts from other segments. The codec lays out their bytes. */
import type { FieldAnalyzers } from "../../../analysis/analyzer.ts";
import { encodeTermVectors } from "../../../analysis/term-vectors.ts";
import { MAX_TERM_BYTES, TokenBuffer } from "../../../analysis/tokens.ts";
import {
  type Failure,
  type Field,
  type LiveDocument,
  revisionTag,
  type StringField,
  unknownKind,
} from "../../../model/row.ts";
import { encodeStored } from "../../../model/stored.ts";
import { compareUtf8 } from "../../../model/text.ts";
import { ByteWriter } from "../../codec/bytes.ts";
import { NumberPairs, remainderOf } from "../../codec/numbers.ts";
import { PointPairs } from "../../codec/points.ts";
import { encodeRecord } from "../../codec/record.ts";
import { type FieldSource, SegmentWriter } from "../../codec/segment-writer.ts";
import { utf8 } from "../../codec/segment.ts";
import type { WritableFile } from "../../file.ts";
import { IntList } from "../../int-list.ts";
import { FieldBuffer, renumberPoints, RowValueList } from "./field-buffer.ts";
import { type Inverted, Occurrences } from "./occurrences.ts";

interface HeldDocument {
  id: string;
  tag: number;
  firstRow: number;
  rowCount: number;
  failures: Failure[] | undefined;
}

const BYTES_PER_DOCUMENT = 200;
const BYTES_PER_FIELD = 1500;
const BYTES_PER_VALUE = 24;
const encoder = new TextEncoder();

/** Gathers documents in memory, and writes them as one segment. */
export class SegmentBuilder {
  readonly #analyzers: FieldAnalyzers;
  readonly #documents = new Map<string, HeldDocument>();
  /** A field's number n gives it dictionary 2n for its terms, and 2n + 1 for the breaks between its values. */
  readonly #fieldNumbers = new Map<string, number>();
  readonly #fields: FieldBuffer[] = [];
  readonly #occurrences = new Occurrences();
  readonly #records = new ByteWriter();
  readonly #recordEnds = new IntList();
  readonly #tokens = new TokenBuffer();
  #otherBytes = 0;

  constructor(analyzers: FieldAnalyzers) {
    this.#analyzers = analyzers;
  }

  get documentCount(): number {
    return this.#documents.size;
  }

  /** An estimate, which includes what `write` will need. */
  get bytesUsed(): number {
    return this.#occurrences.bytesUsed + this.#records.length + this.#otherBytes;
  }

  /** Replaces an earlier document with that id. */
  add({ id, rev, rows, failures }: LiveDocument): void {
    const firstRow = this.#recordEnds.length;
    const key = id.toWellFormed();
    for (const { fields } of rows) {
      this.#addRow(fields);
      this.#addRecord(fields);
    }
    this.#documents.set(key, { id: key, tag: revisionTag(rev), firstRow, rowCount: rows.length, failures });
    this.#otherBytes += BYTES_PER_DOCUMENT * (1 + (failures?.length ?? 0)) + id.length;
  }

  remove(id: string): void {
    this.#documents.delete(id.toWellFormed());
  }

  write(file: WritableFile): void {
    const out = new SegmentWriter(file);
    const oldRows = new IntList(this.#recordEnds.length);
    const newRows = new Int32Array(this.#recordEnds.length).fill(-1);
    for (const document of [...this.#documents.values()].sort((a, b) => compareUtf8(a.id, b.id))) {
      const id = utf8(document.id);
      out.addDocument(id, id.length, document.tag, document.rowCount, document.failures);
      for (let row = document.firstRow; row < document.firstRow + document.rowCount; row++) {
        newRows[row] = oldRows.length;
        oldRows.push(row);
      }
    }
    const ends = this.#recordEnds.values;
    out.writeRecords((stored) => {
      for (const row of oldRows.used()) stored.add(this.#records.bytes, row === 0 ? 0 : ends[row - 1], ends[row]);
    });
    const inverted = this.#occurrences.invert(oldRows.used(), this.#fields.length * 2);
    for (const [name, number] of this.#fieldNumbers) out.writeField(this.#fieldSource(name, number, newRows, inverted));
    out.finish();
  }

  /** Empties the builder, but keeps its large buffers for the next segment. */
  clear(): void {
    this.#documents.clear();
    this.#fieldNumbers.clear();
    this.#occurrences.clear();
    this.#fields.length = this.#records.length = this.#recordEnds.length = this.#otherBytes = 0;
  }

  #addRow(fields: Field[]): void {
    const row = this.#recordEnds.length;
    const withText: FieldBuffer[] = [];
    for (const field of fields) {
      const number = this.#fieldNumber(field.name);
      const buffer = this.#fields[number];
      buffer.kinds.add(field.kind);
      switch (field.kind) {
        case "text":
        case "keyword":
          if (buffer.row !== row) {
            buffer.startRow(row);
            withText.push(buffer);
          }
          this.#addText(field, buffer, number * 2);
          break;
        case "geo":
          buffer.points.add(row, field.value.lat, field.value.lon);
          break;
        case "stored":
          break;
        case "int":
        case "long":
        case "float":
        case "double":
        case "date":
          buffer.numbers.add(
            row,
            Number(field.value),
            typeof field.value === "string" ? remainderOf(BigInt(field.value)) : 0,
          );
          break;
        default:
          unknownKind(field);
      }
    }
    for (const buffer of withText) buffer.finishRow();
    this.#occurrences.finishRow();
    this.#otherBytes += fields.length * BYTES_PER_VALUE;
  }

  #fieldNumber(name: string): number {
    let number = this.#fieldNumbers.get(name);
    if (number === undefined) {
      number = this.#fields.push(new FieldBuffer()) - 1;
      this.#fieldNumbers.set(name, number);
      this.#otherBytes += BYTES_PER_FIELD;
    }
    return number;
  }

  #addText(field: StringField, buffer: FieldBuffer, dictionary: number): void {
    buffer.nextPosition += field.positionGap ?? 0;
    const tokens = this.#tokens;
    if (field.kind === "text") {
      this.#analyzers.forField(field.name).tokenize(field.value, tokens);
    } else {
      tokens.clear();
      tokens.add(field.value, 0, 0, field.value.length);
    }
    const { bytes, bounds, positions, count } = tokens;
    const occurrences = this.#occurrences;
    let lastPosition = -1;
    for (let i = 0; i < count; i++) {
      if (bounds[i + 1] - bounds[i] > MAX_TERM_BYTES) continue;
      const position = buffer.nextPosition + positions[i];
      if (lastPosition < 0 && buffer.length > 0) occurrences.add(dictionary + 1, bytes, 0, 0, position);
      occurrences.add(dictionary, bytes, bounds[i], bounds[i + 1], position);
      // As in Lucene, tokens that share a position count once in the length.
      if (position !== lastPosition) buffer.length++;
      lastPosition = position;
    }
    buffer.nextPosition += tokens.nextPosition;
    buffer.boost *= field.boost ?? 1;
    if (field.noNorms) buffer.hasNorms = false;
  }

  #addRecord(fields: Field[]): void {
    const termVectors = encodeTermVectors(fields, this.#analyzers);
    const record = encodeRecord({ stored: encodeStored(fields), termVectors });
    const records = this.#records;
    records.reserve(record.length * 3);
    records.length += encoder.encodeInto(record, records.bytes.subarray(records.length)).written;
    this.#recordEnds.push(records.length);
  }

  #fieldSource(name: string, number: number, newRows: Int32Array, inverted: Inverted): FieldSource {
    const { kinds, lengths, boosts, numbers, points } = this.#fields[number];
    const liveNumbers = new NumberPairs();
    numbers.rows.used().forEach((row, i) => {
      if (newRows[row] >= 0) liveNumbers.add(newRows[row], numbers.nearest[i], numbers.remainders.values[i]);
    });
    return {
      name,
      kinds: [...kinds],
      text: {
        lengths: new RowValueList().addRenumbered(lengths.rows.used(), lengths.values, newRows).asBytes(),
        boosts: new RowValueList().addRenumbered(boosts.rows.used(), boosts.values, newRows).asFloats(),
        terms: inverted(number * 2),
        breaks: inverted(number * 2 + 1),
      },
      numbers: liveNumbers,
      points: renumberPoints(points.rows.used(), points.coordinates, newRows, new PointPairs()),
    };
  }
}
