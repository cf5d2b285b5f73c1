import { type FieldKind, INDEXED_AS } from "../../../model/row.ts";
import { hasBit } from "../../bits.ts";
import type { NumbersEntry } from "../../codec/directory.ts";
import { Numbers, NumberPairs } from "../../codec/numbers.ts";
import type { PageReader } from "../../codec/pages.ts";
import { PointPairs, Points } from "../../codec/points.ts";
import { readBoosts, readLengths } from "../../codec/row-column.ts";
import { type FieldSource, SegmentWriter } from "../../codec/segment-writer.ts";
import type { StoredWriter } from "../../codec/stored-writer.ts";
import { TermUnion } from "../../codec/term-union.ts";
import type { WritableFile } from "../../file.ts";
import { IntList } from "../../int-list.ts";
import { withScratch } from "../../kernels/runtime.ts";
import type { SegmentView } from "../../view.ts";
import { renumberPoints, RowValueList } from "./field-buffer.ts";
import { type MergeInput, mergedTerms } from "./merge-terms.ts";

const ROWS_BETWEEN_CHECKS = 8192;

/**
 * Writes the live documents of `views`, no two of which share an id, as one segment. Returns, for each view, the new
 * number of each of its documents, or -1. `checkCancelled` is called often, and stops the merge by throwing.
 */
export function mergeSegments(
  views: SegmentView[],
  file: WritableFile,
  checkCancelled: () => void = () => {},
): Int32Array[] {
  return withScratch(() => merge(views, new SegmentWriter(file), checkCancelled));
}

function merge(views: SegmentView[], out: SegmentWriter, checkCancelled: () => void): Int32Array[] {
  const inputs = views.map(({ segment }) => ({ segment, newRows: new Int32Array(segment.rowCount).fill(-1) }));
  const { newDocuments, origins } = mergeDocuments(views, inputs, out);
  out.writeRecords((stored) => mergeRecords(inputs, origins, stored, checkCancelled));
  for (const name of new Set(views.flatMap(({ segment }) => [...segment.fields.keys()]))) {
    checkCancelled();
    const field = mergeField(name, inputs, checkCancelled);
    if (field.kinds.length > 0) out.writeField(field);
  }
  out.finish();
  return newDocuments;
}

/** Fills in the inputs' `newRows`. `origins` gives the input that each new row comes from. */
function mergeDocuments(
  views: SegmentView[],
  inputs: MergeInput[],
  out: SegmentWriter,
): { newDocuments: Int32Array[]; origins: Int32Array } {
  const newDocuments = views.map(({ segment }) => new Int32Array(segment.documentCount).fill(-1));
  const origins = new IntList();
  const cursors = views.map(({ segment }, input) => ({ input, terms: segment.ids() }));
  for (const { terms } of cursors) terms.next();
  let count = 0;
  for (const union = new TermUnion(cursors); union.next();) {
    for (const { input, terms } of union.current) {
      const { segment, deletedDocuments } = views[input];
      const document = terms.ordinal;
      if (deletedDocuments && hasBit(deletedDocuments, document)) continue;
      const firstRow = segment.firstRow(document);
      const rowCount = segment.firstRow(document + 1) - firstRow;
      const tag = segment.revisionTag(document);
      const newRow = out.addDocument(terms.term, terms.length, tag, rowCount, segment.failures.get(document));
      newDocuments[input][document] = count++;
      for (let i = 0; i < rowCount; i++) {
        inputs[input].newRows[firstRow + i] = newRow + i;
        origins.push(input);
      }
    }
  }
  return { newDocuments, origins: origins.used() };
}

/** Each input's rows keep their order, so its blocks are unpacked once each. */
function mergeRecords(
  inputs: MergeInput[],
  origins: Int32Array,
  stored: StoredWriter,
  checkCancelled: () => void,
): void {
  const nextRows = new Int32Array(inputs.length);
  const copiers = inputs.map(({ segment }) => segment.stored.copierTo(stored));
  origins.forEach((input, newRow) => {
    if (newRow % ROWS_BETWEEN_CHECKS === 0) checkCancelled();
    const { newRows } = inputs[input];
    while (newRows[nextRows[input]] < 0) nextRows[input]++;
    copiers[input](nextRows[input]++);
  });
}

function mergeField(name: string, inputs: MergeInput[], checkCancelled: () => void): FieldSource {
  const kinds = new Set<FieldKind>();
  const lengths = new RowValueList();
  const boosts = new RowValueList();
  const numbers = new NumberPairs();
  const points = new PointPairs();
  const gathered = { terms: lengths, numbers, points, nothing: undefined };
  const countOf = (kind: FieldKind): number => gathered[INDEXED_AS[kind]]?.rows.length ?? 0;

  for (const { segment, newRows } of inputs) {
    const field = segment.fields.get(name);
    if (!field || !newRows.some((row) => row >= 0)) continue;
    const countsBefore = field.kinds.map(countOf);
    if (field.text) {
      const { rows, values } = readLengths(segment.file, field.text.lengths);
      lengths.addRenumbered(rows, values, newRows);
    }
    if (field.text?.boosts) {
      const { rows, values } = readBoosts(segment.file, field.text.boosts);
      boosts.addRenumbered(rows, values, newRows);
    }
    if (field.numbers) renumberNumbers(segment.file, field.numbers, newRows, numbers);
    if (field.points) {
      const { rows, coordinates } = new Points(segment.file, field.points);
      renumberPoints(rows, coordinates, newRows, points);
    }
    // A kind goes with the last of its values. Stored values, and text without a word, leave nothing to count.
    field.kinds.forEach((kind, i) => {
      const isUncounted = kind === "stored" || (kind === "text" && !field.text);
      if (isUncounted || countOf(kind) > countsBefore[i]) kinds.add(kind);
    });
  }
  const text = {
    lengths: lengths.asBytes(),
    boosts: boosts.asFloats(),
    terms: mergedTerms(inputs, (segment) => segment.fields.get(name)?.text?.terms, checkCancelled),
    breaks: mergedTerms(inputs, (segment) => segment.fields.get(name)?.text?.breaks, checkCancelled),
  };
  return { name, kinds: [...kinds], text, numbers, points };
}

function renumberNumbers(file: PageReader, entry: NumbersEntry, newRows: Int32Array, into: NumberPairs): void {
  const numbers = new Numbers(file, entry);
  const { nearest, starts } = numbers;
  const rows = numbers.readRows(file);
  for (let value = 0; value < nearest.length; value++) {
    for (let i = starts[value]; i < starts[value + 1]; i++) {
      if (newRows[rows[i]] >= 0) into.add(newRows[rows[i]], nearest[value], numbers.remainder(value));
    }
  }
}
