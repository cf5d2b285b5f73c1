/** The JSON that the `fulltext` routes answer with. A `long` keeps all its digits, which `JSON.parse` may round. */

import type { Json } from "./definition.ts";
import type { ErrorName } from "./errors.ts";
import type { Point } from "./row.ts";

export type FieldValue = string | number | Point;

export interface SearchRow<Doc = Json> {
  id: string;
  score: number;
  /** Present when several databases were searched. */
  db?: string;
  /** The stored fields, if the row has any. A repeated field is an array. */
  fields?: Record<string, FieldValue | FieldValue[]>;
  sort_order?: (string | number | null)[];
  highlights?: Record<string, string[]>;
  termvectors?: Record<string, Record<string, { freq: number; positions?: number[]; offsets?: Json }>>;
  doc?: Doc | { error: "not_found" };
}

export interface SortOrder {
  /** Absent for the types `score` and `doc`. */
  field?: string;
  reverse: boolean;
  type: string;
}

interface QueryEcho {
  /** The parsed query, as Lucene prints it. */
  q: string;
  etag: string;
  /** With `debug`. */
  plan?: string;
  analyzer?: string;
}

/** Several queries in one `q` give an array of these. */
export interface SearchReply<Doc = Json> extends QueryEcho {
  skip: number;
  limit: number;
  total_rows: number;
  /** Whole milliseconds. */
  search_duration: number;
  fetch_duration: number;
  rows: SearchRow<Doc>[];
  sort_order?: SortOrder[];
  /** With `bookmark`: the rank of the first row, from 1. */
  first_hit?: number;
  /** Asks for the next page. Absent on the last. */
  bookmark?: string;
  /** Rows by label, by field. */
  counts?: Record<string, Record<string, number>>;
  ranges?: Record<string, Record<string, number>>;
}

export interface RewriteReply extends QueryEcho {
  rewritten_q: string;
  /** Rows by `field:term`. */
  freqs: Record<string, number>;
}

export interface InfoReply {
  current: boolean;
  disk_size: number;
  doc_count: number;
  doc_del_count: number;
  fields: string[];
  /** Epoch milliseconds. */
  last_modified: string;
  optimized: boolean;
  ref_count: number;
  uuid: string;
  digest: string;
  update_seq: string;
  version: number;
}

export interface FailuresReply {
  total_rows: number;
  rows: { id: string; error: string; reason: string }[];
}

export interface SuggestReply {
  suggestions: { text: string; count: number }[];
}

export interface AnalyzeReply {
  tokens: { term: string; position: number; start: number; end: number }[];
}

/** Changes read so far, and those still to come if CouchDB tells. */
export interface Progress {
  done: number;
  pending?: number;
}

/**
 * The header `Couch-FTI-Index`. `building`: the index has yet to reach the end of the feed for the first time.
 * `previous`: it is that of an earlier definition, and answers until the present one's is built.
 */
export type Standing = "previous" | "building";

/** What is wrong with an index that is following its database all the same. */
export interface IndexProblem {
  kind: "all_documents_fail" | "no_rows" | "successor_broken";
  reason: string;
}

export interface IndexReport {
  server: string;
  db: string;
  /** Every definition that shares the index. */
  names: { api: string; design: string; index: string }[];
  digest: string;
  state: "current" | "indexing" | "failed";
  standing?: Standing;
  problem?: IndexProblem;
  /** Of a document other than a design document. */
  first_failure?: FailuresReply["rows"][number];
  /** While `indexing`. */
  progress?: Progress;
  /** Changes known to be waiting; null if that is unknown. */
  lag: number | null;
  /** While `failed`. `retry_at` is in epoch milliseconds. */
  failure?: { error: string; reason: string; retry_at: number };
  /** Why the last commit or merge failed, until one succeeds. */
  trouble?: string;
  doc_count: number;
  doc_del_count: number;
  /** Documents that `_errors` lists. */
  failed_docs: number;
  disk_size: number;
  segments: number;
}

/** An index that CouchDB writes through `nouveau_port` or `clouseau_node`. */
export interface ShardReport extends Pick<
  IndexReport,
  "trouble" | "doc_count" | "doc_del_count" | "disk_size" | "segments"
> {
  /** CouchDB's name for it. */
  name: string;
  update_seq: number;
  purge_seq: number;
}

export type UnusedReason = "not_defined" | "earlier_database" | "database_deleted" | "unknown_server";

/** A stored index that no search can reach. */
export interface UnusedReport extends Pick<IndexReport, "server" | "db" | "names" | "digest" | "disk_size"> {
  reason: UnusedReason;
  /** When its grace period began, in epoch milliseconds, if it has. */
  unused_since?: number;
}

export interface UnusedSummary {
  count: number;
  disk_size: number;
  indexes: UnusedReport[];
}

export interface CleanupReply {
  /** Whether every database could be asked. */
  ok: boolean;
  dry_run: boolean;
  removed: UnusedSummary;
  unchecked: { server: string; db: string; error: ErrorName; reason: string }[];
}

/** One thing that searches depend on. */
export interface ReadinessCheck {
  /** `couchdb:` and a server's key, `sandbox`, `opensearch` or `epmd`. */
  name: string;
  ok: boolean;
  /** Given only if the check failed. */
  error?: ErrorName;
  reason?: string;
}

export interface ReadyReply {
  ready: boolean;
  checks: ReadinessCheck[];
}

export interface StatusReply extends ReadyReply {
  version: string;
  /** Whole seconds. */
  uptime: number;
  /** The indexes that are open now. */
  indexes: IndexReport[];
  unused: UnusedSummary;
  /** With `nouveau_port` or `clouseau_node`: their indexes that are open now. */
  shards?: ShardReport[];
  /** With `clouseau_node`. */
  clouseau?: ClouseauReport;
}

export interface ClouseauReport {
  node: string;
  port: number;
  /** The names of the Erlang nodes that are connected. CouchDB connects when it first needs to. */
  connected: string[];
  /** Why the node is not registered with epmd, without which CouchDB cannot connect. */
  trouble?: string;
}

export interface ErrorReply {
  error: ErrorName;
  reason: string;
  /** The HTTP status. */
  code: number;
  hint?: string;
  progress?: Progress;
}
