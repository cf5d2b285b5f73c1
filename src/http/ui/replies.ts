/** What the routes below `/_ui/api/` answer. They serve the page alone, and change with it. */
import type { Json } from "../../model/definition.ts";
import type { IndexReport } from "../../model/replies.ts";
import type { FieldKind } from "../../model/row.ts";

/** The key under which a design document holds an index. */
export type Api = string;

export interface SessionReply {
  auth: "none" | "couchdb";
  /** Their keys in the ini file. */
  servers: string[];
  /** The one that was asked about. */
  server: string;
  user: string | null;
}

export interface DatabasesReply {
  /** Null if CouchDB does not tell this caller, or if there are too many to choose from. */
  databases: string[] | null;
}

export interface FieldEntry {
  name: string;
  kinds: readonly FieldKind[];
  /** It keeps its values whole beside their words: declared text, or a Clouseau facet. */
  hasWholeValues: boolean;
}

export interface IndexEntry {
  api: Api;
  design: string;
  index: string;
  /** As its design document has it. */
  written: Json;
  /** Why the definition cannot be read. */
  problem?: string;
  /** Absent while the index is closed. */
  status?: IndexReport;
  /** Empty while the index is closed. */
  fields: FieldEntry[];
}

export interface IndexesReply {
  indexes: IndexEntry[];
}

/** The start of a list that may be too long to show. */
export interface Excerpt<Item> {
  items: Item[];
  total: number;
}

export interface TriedValue {
  field: string;
  kind: FieldKind;
  stored: boolean;
  /** The start of the value, as text. */
  value: string;
  /** For text and keywords. */
  tokens?: Excerpt<string>;
}

export interface TriedDocument {
  id: string;
  rows: Excerpt<Excerpt<TriedValue>>;
  failures: string[];
  /** What the function logged while it ran on this document. */
  logged: string[];
}

export interface ProposalReply {
  fields: Record<string, { type?: string; weight?: number }>;
}

export interface TrialReply {
  /** Why the definition cannot work. */
  problem?: string;
  hint?: string;
  notes: string[];
  documents: TriedDocument[];
}
