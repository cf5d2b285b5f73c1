/**
 * This folder turns the design documents of CouchDB databases into indexes, and keeps those up to date. This file is
 * its contract with the routes, and open/index-manager.ts implements it.
 */
import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import type { FailedDocument, Index } from "../backend/backend.ts";
import type { IndexDefinition } from "../model/definition.ts";
import type { FtiError } from "../model/errors.ts";
import type { IndexProblem, Standing, UnusedReason } from "../model/replies.ts";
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
  /** Give the present definition's own index even while it is being built, and never the previous one. */
  latest?: boolean;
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
  /** The one that `index` is built by, which for a previous index is not what the design document says now. */
  readonly definition: IndexDefinition;
  /** Undefined for the present definition's own index, once it is built. */
  readonly standing?: Standing;
  readonly analyzers: FieldAnalyzers;
  /** For reading and for `compact`; only the follower writes. */
  readonly index: Index;
  readonly activity: Activity;
  /** The CouchDB sequence that searches reflect, as text. */
  readonly updateSeq: string;
  /** Whether the database is partitioned and the design document does not opt out. False if CouchDB has not answered yet. */
  readonly partitioned: boolean;
  /** The same, whatever the design document says. */
  readonly databasePartitioned: boolean;
  /** How many callers hold it. */
  readonly holders: number;
  release(): void;
}

export interface IndexStatus extends DatabaseAddress {
  digest: string;
  /** Every definition that shares this index, or that it stands in for. */
  names: DefinitionName[];
  standing?: Standing;
  activity: Activity;
  problem?: IndexProblem;
  firstFailure?: FailedDocument;
  state: Index["state"];
  /** Since it was opened. */
  documentsIndexed: number;
  documentsFailed: number;
}

/** A stored index that no search can reach. */
export interface UnusedIndex extends DatabaseAddress {
  digest: string;
  /** The definitions that last led to it. */
  names: DefinitionName[];
  reason: UnusedReason;
  diskBytes: number;
  /** When its grace period began, if it has. */
  unusedSince?: number;
}

export interface CleanupOptions {
  /** Each narrows the cleanup, if it is given. */
  server?: string;
  databases?: readonly string[];
  dryRun: boolean;
}

export interface CleanupReport {
  unused: UnusedIndex[];
  /** The databases that could not be asked, and whose indexes were left alone. */
  unchecked: (DatabaseAddress & { error: FtiError })[];
}

/** The indexes of every configured CouchDB, opened on first use and kept up to date. */
export interface Indexes {
  open(address: IndexAddress, options: OpenOptions): Promise<OpenIndex>;
  /** Resolves the query's scoring functions, then searches. */
  search(indexes: readonly OpenIndex[], request: SearchRequest, signal?: AbortSignal): Promise<Hits>;
  /** What the database's design documents define now, broken definitions included. */
  defined(database: DatabaseAddress): Promise<IndexAddress[]>;
  /** Removes a database's unused and damaged indexes. A previous index is in use until its successor is built. */
  cleanup(database: DatabaseAddress): Promise<void>;
  /** The same for every database that has indexes. */
  cleanupAll(options: CleanupOptions): Promise<CleanupReport>;
  /** It waits little and never rejects: if CouchDB is slow or down, it gives what was last found. */
  unused(): Promise<UnusedIndex[]>;
  /** Of the open indexes. */
  status(): IndexStatus[];
  close(): Promise<void>;
}
