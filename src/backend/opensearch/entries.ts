/** Turns documents into entries. It analyses text, so it runs on a thread. */
import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import { keyword } from "../../analysis/basic.ts";
import { withOmissions } from "../../analysis/omissions.ts";
import { encodeTermVectors } from "../../analysis/term-vectors.ts";
import { MAX_TERM_BYTES, TokenBuffer } from "../../analysis/tokens.ts";
import { MOST_WORDS } from "../../engine/search/collect/word-sequences.ts";
import type {
  DocumentUpdate,
  Failure,
  Field,
  FieldKind,
  NumberField,
  PointField,
  StringField,
} from "../../model/row.ts";
import { ID_FIELD, revisionTag, unknownKind } from "../../model/row.ts";
import { encodeStored } from "../../model/stored.ts";
import { type ColumnKind, columnOf, COLUMNS, digestOf, ID_COLUMN, ordinalColumn, type Role } from "./layout.ts";
import { encodeNumber } from "./numbers.ts";
import { PackedTokens } from "./tokens.ts";

export interface EncodedDocument {
  id: string;
  /** Stands for the id, which may be longer than the cluster allows. */
  key: string;
  rev?: string;
  failures?: Failure[];
  /** As JSON, the head first. Each begins with `{"kept":{`. */
  entries: string[];
}

export interface EncodedBatch {
  /** The last update of each id. */
  documents: EncodedDocument[];
  /** The mapping of every column that they use. */
  columns: Map<string, object>;
  kinds: Map<string, Set<FieldKind>>;
  /** The fields that have a boost. */
  boosted: Set<string>;
}

type Entry = Record<string, unknown>;

const tokens = new TokenBuffer();

export function encodeBatch(updates: DocumentUpdate[], analyzers: FieldAnalyzers, uuid: string): EncodedBatch {
  const encoder = new Encoder(analyzers, uuid);
  const latest = new Map(updates.map((update) => [update.id.toWellFormed(), update]));
  const documents = Array.from(latest, ([id, update]) => encoder.document(id, update));
  return { documents, columns: encoder.columns, kinds: encoder.kinds, boosted: encoder.boosted };
}

class Encoder {
  readonly columns = new Map<string, object>();
  readonly kinds = new Map<string, Set<FieldKind>>();
  readonly boosted = new Set<string>();
  readonly #analyzers: FieldAnalyzers;
  readonly #ordinalColumn: string;
  readonly #columnNames = new Map<string, string>();

  constructor(analyzers: FieldAnalyzers, uuid: string) {
    this.#analyzers = analyzers;
    this.#ordinalColumn = ordinalColumn(uuid);
  }

  document(id: string, update: DocumentUpdate): EncodedDocument {
    const key = digestOf(id);
    if (update.deleted) return { id, key, entries: [JSON.stringify({ kept: { id }, role: "gone" satisfies Role })] };
    const { rev, rows, failures: all } = withOmissions(update, this.#analyzers);
    const failures = all?.length ? all : undefined;
    const entries = rows.map(({ fields }, ordinal) => this.#row(id, ordinal, fields));
    const head = (entries[0] ??= { kept: { id }, role: "noRows" satisfies Role, [ID_COLUMN]: sortable(id) });
    Object.assign(head.kept as Entry, { tag: revisionTag(rev), failures: JSON.stringify(failures) });
    head.errors = JSON.stringify(failures?.map(({ error }) => error));
    return { id, key, rev, failures, entries: entries.map((entry) => JSON.stringify(entry)) };
  }

  #row(id: string, ordinal: number, fields: Field[]): Entry {
    const vectors = encodeTermVectors(fields, this.#analyzers) || undefined;
    const entry: Entry = {
      kept: { id, ordinal, stored: encodeStored(fields) || undefined, vectors },
      role: ordinal > 0 ? ("laterRow" satisfies Role) : undefined,
      [this.#ordinalColumn]: ordinal,
    };
    const byName = Map.groupBy(fields, ({ name }) => name);
    for (const [name, values] of byName) {
      const kinds = this.kinds.get(name) ?? new Set();
      for (const { kind } of values) kinds.add(kind);
      this.kinds.set(name, kinds);
    }
    for (const [name, values] of byName.set(ID_FIELD, [{ kind: "keyword", name: ID_FIELD, value: id }])) {
      const { strings, numbers, points } = byWhatIsIndexed(values);
      this.#addText(entry, name, strings);
      this.#addNumbers(entry, name, numbers);
      this.#addPoints(entry, name, points);
    }
    entry[ID_COLUMN] = sortable(id);
    return entry;
  }

  #addText(entry: Entry, name: string, fields: StringField[]): void {
    const packed = new PackedTokens();
    const values: string[] = [];
    let base = 0;
    for (const { kind, value, positionGap = 0 } of fields) {
      base += positionGap;
      (kind === "text" ? this.#analyzers.forField(name) : keyword).tokenize(value, tokens);
      const words: string[] = [];
      for (let i = 0; i < tokens.count; i++) {
        if (tokens.bounds[i + 1] - tokens.bounds[i] > MAX_TERM_BYTES) continue;
        const term = tokens.term(i);
        packed.add(term, base + tokens.positions[i]);
        if (words.length < MOST_WORDS) words.push(term);
      }
      if (words.length > 0) values.push(sortable(words.join(" ")));
      base += tokens.nextPosition;
    }
    if (values.length === 0) return;
    entry[this.#column("terms", name, fields.some(({ noNorms }) => noNorms) ? { norms: false } : undefined)] =
      packed.text;
    entry[this.#column("values", name)] = values;
    const boost = fields.reduce((product, field) => product * (field.boost ?? 1), 1);
    if (boost === 1) return;
    entry[this.#column("boost", name)] = Math.max(0, Math.min(boost, MOST_ROW_BOOST));
    this.boosted.add(name);
  }

  #addNumbers(entry: Entry, name: string, fields: NumberField[]): void {
    const values = fields.map(({ value }) => value);
    if (values.length === 0) return;
    entry[this.#column("numbers", name)] = values.map((n) => encodeNumber(typeof n === "string" ? BigInt(n) : n));
  }

  #addPoints(entry: Entry, name: string, fields: PointField[]): void {
    if (fields.length === 0) return;
    // Longitudes -180 and 180 are one line, which the cluster does not know.
    entry[this.#column("points", name)] = fields.flatMap(({ value: { lat, lon } }) =>
      (Math.abs(lon) === 180 ? [lon, -lon] : [lon]).map((each) => ({ lat, lon: each })),
    );
    entry[this.#column("hasPoint", name)] = 1;
  }

  /** `options` count only for the first row that has the column. */
  #column(column: ColumnKind, field: string, options?: object): string {
    const key = `${column} ${field}`;
    let name = this.#columnNames.get(key);
    if (name === undefined) {
      name = columnOf(column, field);
      this.#columnNames.set(key, name);
      this.columns.set(name, { ...COLUMNS[column], ...options });
    }
    return name;
  }
}

const MOST_ROW_BOOST = 1e15;

function byWhatIsIndexed(fields: Field[]): { strings: StringField[]; numbers: NumberField[]; points: PointField[] } {
  const strings: StringField[] = [];
  const numbers: NumberField[] = [];
  const points: PointField[] = [];
  for (const field of fields) {
    switch (field.kind) {
      case "text":
      case "keyword":
        strings.push(field);
        break;
      case "int":
      case "long":
      case "float":
      case "double":
      case "date":
        numbers.push(field);
        break;
      case "geo":
        points.push(field);
        break;
      case "stored":
        break;
      default:
        unknownKind(field);
    }
  }
  return { strings, numbers, points };
}

/** As much of the text as a column can hold. */
function sortable(text: string): string {
  if (text.length * 3 <= MAX_TERM_BYTES) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(MAX_TERM_BYTES)).read);
}
