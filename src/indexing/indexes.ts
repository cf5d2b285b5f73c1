import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import type { Index } from "../backend/backend.ts";
import type { IndexDefinition } from "../model/definition.ts";
import type { Hits, SearchRequest } from "../model/search.ts";

export interface DatabaseAddress {
  /** A section of the ini file. */
  server: string;
  database: string;
}

/** Names an index within its database. */
export interface DefinitionName {
  /** The `api` of its `DefinitionForm`. */
  api: string;
  /** Without `_design/`. */
  design: string;
  index: string;
}

export interface IndexAddress extends DatabaseAddress, DefinitionName {}

export interface OpenOptions {
  /** Wait until the index holds every write that CouchDB acknowledged before this call. Otherwise only start an update. */
  fresh: boolean;
  /** Epoch milliseconds. Past it: `timeout`, with the progress so far. */
  deadline: number;
  /** Asked for only if the call has to wait, since a signal is costly to make. Aborts when the caller has gone. */
  signal?: () => AbortSignal;
}

export type Activity =
  | { state: "current" }
  | { state: "indexing"; done: number; pending?: number }
  | { state: "failed"; error: string; reason: string; retryAt: number };

/** An index that stays open until `release` is called, once. */
export interface OpenIndex {
  readonly address: IndexAddress;
  readonly definition: IndexDefinition;
  readonly analyzers: FieldAnalyzers;
  /** For reading and for `compact`; only the follower writes. */
  readonly index: Index;
  readonly activity: Activity;
  /** The CouchDB sequence that searches reflect, as text. */
  readonly updateSeq: string;
  /** Whether the database is partitioned and the design document does not opt out. False if CouchDB has not answered yet. */
  readonly partitioned: boolean;
  /** How many callers hold it. */
  readonly holders: number;
  release(): void;
}

export interface IndexStatus extends DatabaseAddress {
  digest: string;
  /** Every definition that shares this index. */
  names: DefinitionName[];
  activity: Activity;
  state: Index["state"];
  /** Since it was opened. */
  documentsIndexed: number;
  documentsFailed: number;
}

/** The indexes of every configured CouchDB, opened on first use and kept up to date. */
export interface Indexes {
  open(address: IndexAddress, options: OpenOptions): Promise<OpenIndex>;
  /** Resolves the query's scoring functions, then searches. */
  search(indexes: readonly OpenIndex[], request: SearchRequest, signal?: AbortSignal): Promise<Hits>;
  /** What the database's design documents define now, broken definitions included. */
  defined(database: DatabaseAddress): Promise<IndexAddress[]>;
  /** Removes the indexes that no design document defines, and those of earlier databases of that name. */
  cleanup(database: DatabaseAddress): Promise<void>;
  /** Of the open indexes. */
  status(): IndexStatus[];
  close(): Promise<void>;
}
