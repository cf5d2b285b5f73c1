/**
 * This folder has the plain data that the other parts exchange, and imports none of them. Rows are what an index function
 * makes of a document. They are plain JSON, because they cross processes as bytes.
 */

export type NumberKind = "int" | "long" | "float" | "double" | "date";
export type FieldKind = "text" | "keyword" | NumberKind | "geo" | "stored";
export type TermVectorDetail = "terms" | "positions" | "offsets" | "positions_offsets";

/** `text` is analysed; `keyword` is one exact term. */
export interface StringField {
  kind: "text" | "keyword";
  name: string;
  value: string;
  store?: boolean;
  /** Multiplied into this field's score for this row. The boosts of a repeated field multiply. */
  boost?: number;
  /** The field's length plays no part in its score. */
  noNorms?: boolean;
  termVector?: TermVectorDetail;
  /** Positions left empty before this value, so that no phrase runs into it from the field's previous one. */
  positionGap?: number;
}

/**
 * The value is finite and already fits its kind: whole for `int`, `long` and `date` (epoch milliseconds), and rounded
 * by `toFloat` for `float`. A `long` that is not a safe integer is given as its decimal digits.
 */
export interface NumberField {
  kind: NumberKind;
  name: string;
  value: number | string;
  store?: boolean;
}

export interface Point {
  lat: number;
  lon: number;
}

export interface PointField {
  kind: "geo";
  name: string;
  value: Point;
  store?: boolean;
}

/** Returned with the row, never searched. */
export interface StoredField {
  kind: "stored";
  name: string;
  value: string | number;
}

export type Field = StringField | NumberField | PointField | StoredField;

/** A request for an attachment's text. Indexing replaces these with fields before a backend sees the row. */
export interface AttachmentRequest {
  attachment: string;
  /** The field that the text goes into, with the index's default boost, norms and term vectors. */
  into: Omit<StringField, "value">;
  /** A stored field that gets the attachment's name once for each value that `into` gets. */
  nameInto?: string;
  /** The file's metadata gives no fields. */
  textOnly?: boolean;
}

/** One search result. Every row is also searchable and sortable by `ID_FIELD`, which backends add. */
export interface Row {
  fields: Field[];
  attachments?: AttachmentRequest[];
}

export const ID_FIELD = "_id";
/** A keyword on each row of a partitioned database's `nouveau` indexes. */
export const PARTITION_FIELD = "_partition";

/** Why a document is left out of an index, or only partly in it. */
export interface Failure {
  /** A stable name, such as `function_threw`. */
  error: string;
  reason: string;
  /** For an attachment: the limit that stopped it, so that it is read again once that has been raised. */
  limit?: { name: string; value: number };
  /** For an attachment: it may do better another time, though nothing has changed. */
  transient?: true;
}

/** The new state of one document; it replaces whatever the index holds under that id. */
export type DocumentUpdate = LiveDocument | { id: string; deleted: true };

/** A document with no rows is still recorded, so that the index can be compared with the database. */
export interface LiveDocument {
  id: string;
  deleted?: undefined;
  rev: string;
  rows: Row[];
  failures?: Failure[];
}

/**
 * `DocumentUpdate[]`, or the same as UTF-8 JSON, which the main thread can pass on without reading it. The JSON may have
 * a newline after a comma between two updates, and has none elsewhere.
 */
export type Updates = DocumentUpdate[] | Uint8Array;

/** Parses a line at a time, so that a large batch's objects die young. */
export function* decodeUpdates(updates: Updates): Iterable<DocumentUpdate> {
  if (Array.isArray(updates)) return yield* updates;
  const bytes = Buffer.from(updates.buffer, updates.byteOffset, updates.length);
  // Each line ends in a comma or the closing bracket.
  for (let start = 1; start < bytes.length;) {
    const newline = bytes.indexOf("\n", start);
    const end = newline < 0 ? bytes.length : newline;
    yield* JSON.parse(`[${bytes.toString("utf8", start, end - 1)}]`) as DocumentUpdate[];
    start = end + 1;
  }
}

/** The kinds of value that each field holds. */
export type Schema = ReadonlyMap<string, readonly FieldKind[]>;

/** What a backend indexes a value as. `nothing` is for a value that is only stored. */
export type IndexedAs = "terms" | "numbers" | "points" | "nothing";

export const INDEXED_AS: Readonly<Record<FieldKind, IndexedAs>> = {
  text: "terms",
  keyword: "terms",
  int: "numbers",
  long: "numbers",
  float: "numbers",
  double: "numbers",
  date: "numbers",
  geo: "points",
  stored: "nothing",
};

export function isNumberKind(kind: string): kind is NumberKind {
  return INDEXED_AS[kind as FieldKind] === "numbers";
}

/** Whether values of this kind can be counted, compared and told apart. */
export function isComparableKind(kind: FieldKind): boolean {
  return INDEXED_AS[kind] === "terms" || INDEXED_AS[kind] === "numbers";
}

/** For the `default` of a switch over a field's kind, so that the compiler asks for a case when a kind is added. */
export function unknownKind(field: never): never {
  throw new Error(`No field can have the kind ${(field as Field).kind}`);
}

/** The 32 bits of a revision that an index keeps (FNV-1a): enough to tell whether a document has changed. */
export function revisionTag(rev: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < rev.length; i++) hash = Math.imul(hash ^ rev.charCodeAt(i), 0x01000193);
  return hash >>> 0;
}
