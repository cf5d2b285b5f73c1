// Segments in memory, for tests of the codec and the searcher.
import { bitSetWords, setBit } from "../../src/engine/bits.ts";
import { TableCache } from "../../src/engine/codec/table-cache.ts";
import { Segment } from "../../src/engine/codec/segment.ts";
import { Budget } from "../../src/engine/search/budget.ts";
import { SegmentBuilder } from "../../src/engine/write/segment/builder.ts";
import { mergeSegments } from "../../src/engine/write/segment/merge.ts";

export const unlimited = () => new Budget(Infinity);

export function bytesWrittenBy(write) {
  const parts = [];
  write({ append: (bytes) => parts.push(Buffer.from(bytes)) });
  return Buffer.concat(parts);
}

export function openSegment(bytes, cache = new TableCache(4_000_000)) {
  const read = (into, position) => bytes.copy(into, 0, Math.min(position, bytes.length));
  return new Segment({ name: "test.seg", size: bytes.length, read }, cache);
}

export function segmentBytes(documents, analyzers) {
  const builder = new SegmentBuilder(analyzers);
  for (const document of documents) builder.add(document);
  return bytesWrittenBy((file) => builder.write(file));
}

export const mergedBytes = (views) => bytesWrittenBy((file) => mergeSegments(views, file));

export function viewWithout(segment, deletedIds) {
  if (deletedIds.length === 0) return { segment };
  const deletedDocuments = new Int32Array(bitSetWords(segment.documentCount));
  const deletedRows = new Int32Array(bitSetWords(segment.rowCount));
  for (const document of deletedIds.map((id) => segment.findDocument(id))) {
    setBit(deletedDocuments, document);
    for (let row = segment.firstRow(document); row < segment.firstRow(document + 1); row++) setBit(deletedRows, row);
  }
  return { segment, deletedDocuments, deletedRows };
}
