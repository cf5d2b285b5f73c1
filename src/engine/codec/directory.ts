/** The JSON at the end of a segment's body, which says where everything else is. */
import type { FieldKind } from "../../model/row.ts";
import type { Region } from "./pages.ts";

export interface Directory {
  documents: DocumentsEntry;
  rowCount: number;
  stored: StoredEntry;
  fields: DirectoryField[];
}

export interface DocumentsEntry {
  /** A document's number is the ordinal of its id. */
  ids: TermsEntry;
  /** u32 per document. */
  revisionTags: Region;
  /** i32 per document, and the row count. Absent if every document has exactly one row. */
  firstRows?: Region;
  /** JSON: `[document, Failure[]][]`. */
  failures?: Region;
}

export interface DirectoryField {
  name: string;
  kinds: FieldKind[];
  text?: TextEntry;
  numbers?: NumbersEntry;
  points?: PointsEntry;
}

export interface TextEntry {
  terms: TermsEntry;
  /** One empty term, which occurs at the first position of each value of a row but the first. */
  breaks?: TermsEntry;
  lengths: RowColumnEntry;
  boosts?: RowColumnEntry;
  ordinals?: ColumnEntry;
  /** The average length for which the postings' peak impacts were worked out. */
  referenceLength: number;
}

export interface TermsEntry {
  termCount: number;
  occurrences: number;
  chunkIndex: Region;
}

export interface RowColumnEntry {
  /** Rows that have a value. */
  count: number;
  dense: boolean;
  region: Region;
}

/** Format 1 has none. */
export interface ColumnEntry {
  offset: number;
  bits: number;
}

export interface NumbersEntry {
  valueCount: number;
  pairCount: number;
  hasRemainders: boolean;
  /** No row holds two of the values. */
  singleValued: boolean;
  ordinals?: ColumnEntry;
  region: Region;
}

export interface PointsEntry {
  count: number;
  region: Region;
}

export interface StoredEntry {
  /** Of the long records. */
  blockCount: number;
  blockIndex: Region;
  /** Absent in format 1. */
  shortIndex?: number;
}
