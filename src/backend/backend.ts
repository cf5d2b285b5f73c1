/**
 * The contract between indexes and their storage. embedded/ keeps them in `dir` with the engine, and opensearch/ in a
 * cluster. A new member of `SearchRequest` or node of `Query` needs an implementation in both.
 */
import type { AnalyzerSpec, Json } from "../model/definition.ts";
import type { ExactNumber } from "../model/number.ts";
import type { Query } from "../model/query.ts";
import type { Failure, Schema, Updates } from "../model/row.ts";
import type { Hits, Rewritten, SearchRequest, Suggestion, SuggestRequest } from "../model/search.ts";

/** Both parts may be any text: a backend never uses them as a path or a URL. */
export interface IndexName {
  /** What the index belongs to, such as a server's database. Indexes are listed by group. */
  group: string;
  name: string;
}

/** Where indexes live. It knows nothing of CouchDB or HTTP. */
export interface Backend {
  /**
   * Opens the index, or creates it empty. An index is open at most once at a time. One that is found damaged is logged
   * and opens empty; one in a newer format is refused with `index_too_new`, and left as it is.
   */
  open(name: IndexName, analyzer: AnalyzerSpec): Promise<Index>;
  /** Every index that exists, open or not; with `group`, those of that group. */
  list(group?: string): Promise<StoredIndex[]>;
  /** The same, with what each held when it was last committed. */
  listDetails(group?: string): Promise<StoredIndexDetails[]>;
  /** Rejects unless the place where indexes live can be reached, for a backend where that is in doubt. */
  ping?(): Promise<void>;
  /** Deletes an index that is not open. */
  remove(name: IndexName): Promise<void>;
  /** Deletes what `list` cannot name because it is damaged, if a backend can have such indexes. Gives their number. */
  removeDamaged?(group: string): Promise<number>;
  /** One ranking over all of `indexes`, on their combined statistics. */
  search(indexes: readonly Index[], request: SearchRequest, signal?: AbortSignal): Promise<Hits>;
  /** Commits and closes whatever is open. */
  close(): Promise<void>;
}

export interface StoredIndex extends IndexName {
  analyzer: AnalyzerSpec;
}

export type StoredIndexDetails = StoredIndex & Pick<IndexState, "checkpoint" | "diskBytes" | "modifiedAt">;

/** What searches see now. It is replaced, never changed. */
export interface IndexState {
  /** Random, and new whenever the index starts again from empty. */
  uuid: string;
  /** Rises whenever the results of a search may have changed. A number that was shown is never reused for other contents. */
  version: number;
  /** From the last batch that is visible; null in an empty index. */
  checkpoint: Json;
  schema: Schema;
  documentCount: number;
  rowCount: number;
  deletedRowCount: number;
  /** Documents that have failures. */
  failureCount: number;
  segmentCount: number;
  /** Merges finished since the index was opened. */
  mergeCount: number;
  diskBytes: number;
  /** Epoch milliseconds. */
  modifiedAt: number;
  /** Why the last commit or merge failed, until one succeeds. */
  trouble?: string;
}

export interface Batch {
  /** Applied in order. A `Uint8Array` is given away: the backend may transfer it to a thread. */
  updates: Updates;
  /** The caller's place in its source. It becomes visible and durable together with the updates, never before them. */
  checkpoint: Json;
  /** More follows at once, so the backend may hold this batch back, unseen, until a later one. */
  more?: boolean;
}

export interface FailedDocument extends Failure {
  id: string;
}

/**
 * Writes take effect in the order of the calls. After a write fails, what was held back is lost and `state.checkpoint`
 * says where to resume. Damage found while an index is open empties it, which shows as a new `state.uuid`, and the call
 * that found it fails with `index_corrupt`.
 */
export interface Index {
  readonly name: IndexName;
  readonly state: IndexState;
  /** Present where several processes share the index. */
  readonly sharing?: Sharing;

  /** Unless `more` is set, resolves once searches see this batch and all before it. */
  apply(batch: Batch): Promise<void>;
  /** Makes what is visible durable now. The backend also does so by itself, and on `close`. */
  commit(): Promise<void>;
  /** Empties the index, and gives it a new uuid. */
  reset(): Promise<void>;
  /** Merges to one segment, or drops deleted rows. Searches and writes go on meanwhile. */
  compact(goal: "optimize" | "expunge"): Promise<void>;
  /** Waits for the searches under way. */
  close(): Promise<void>;

  /** By id, one entry per failure; `total` counts entries. With `error`, only failures of that name. */
  failures(page: { skip: number; limit: number; error?: string }): Promise<{ total: number; rows: FailedDocument[] }>;
  /** Up to `limit` documents beyond the id `after`, by the UTF-8 bytes of their ids, each with its `revisionTag`. */
  revisions(after: string | undefined, limit: number): Promise<{ ids: string[]; tags: number[] }>;
  /** The field's numbers and terms, each once; values of deleted rows may be among them. Past `most`: `limit_exceeded`. */
  distinctValues(field: string, most: number, deadline: number): Promise<(ExactNumber | string)[]>;
  suggest(request: SuggestRequest): Promise<Suggestion[]>;
  rewrite(query: Query, deadline: number): Promise<Rewritten>;
  /** Runs a task on whichever thread is free, over the index as `state` shows it now. Absent if searches run elsewhere. */
  runTask?<Result extends object>(task: SearchTask, signal?: AbortSignal): Promise<Result>;
}

/** Searches together with the work before and after them, as plain data. It may be stopped, and run again from its start. */
export interface SearchTask<Setup extends object = object, Input = unknown> {
  /** The URL of a module that exports a `TaskFunction` as `runTask`. */
  module: string;
  /** Copied to a thread only when it is another object than the last task's. */
  setup: Setup;
  input: Input;
  /** Epoch milliseconds. */
  deadline: number;
}

export type TaskFunction<Setup extends object = object, Input = unknown, Result extends object = object> = (
  task: SearchTask<Setup, Input>,
  search: (request: SearchRequest) => Promise<Omit<Hits, "versions">>,
) => Promise<Result>;

/** One process at a time writes a shared index, under a lease. */
export interface Sharing {
  /** Reloads `state`, and takes the lease if it is free. True if this process may write; if it loses the lease, writes fail with `conflict`. */
  claim(): Promise<boolean>;
  /** Lets another process have the lease. It never rejects. */
  release(): Promise<void>;
}
