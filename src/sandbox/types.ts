import type { IndexFunction, Json } from "../model/definition.ts";
import type { Log } from "../model/log.ts";
import type { ExactNumber } from "../model/number.ts";
import type { LiveDocument } from "../model/row.ts";

export interface SandboxOptions {
  /** Receives the functions' `log.*` lines, and each warning once per index. */
  log?: Log;
  /** The CPU time that a function has for one document; each megabyte of the document adds half as much. 2,000. */
  timeoutMs?: number;
  /** A function's heap; four times as much for a page that holds a document above 2 MB. 128. */
  memoryMb?: number;
  /** The most child processes. A further one starts only while all the others are held up. 4. */
  maxChildren?: number;
  /** How long the last child stays without work. 30,000. */
  idleMs?: number;
  /** The functions' local zone, if it is not to be this process's. */
  timeZone?: string;
}

/** Something in a function's source that was rewritten, or that worked in Rhino and does not here. */
export interface Note {
  kind: "rewritten" | "java" | "rhino_only";
  message: string;
}

/** Something that a function did which may not be what its author meant. */
export interface Warning {
  /**
   * `ambiguous_string`: an explicit `type: "string"` without `index`, whose meaning depends on `stringTypeVersion`.
   * `index_option`: an `index` that takes effect here, and did not in couchdb-lucene 2.x.
   */
  kind: "unknown_option" | "ambiguous_string" | "index_option" | "object_as_text";
  message: string;
}

export interface LogLine {
  level: "trace" | "debug" | "info" | "warn" | "error";
  id: string;
  message: string;
}

export interface RunContext {
  /** Names the index, with its server and database, in the log. Only runs with the same name share global variables. */
  index: string;
  /** Trying a function out: it starts afresh, nothing is remembered, and nothing is written to the log. */
  trial?: boolean;
  /** Whether the database is partitioned. */
  partitioned?: boolean;
  /** Gives up on the page: the run rejects with `cancelled`. */
  signal?: AbortSignal;
  /**
   * A page on which the function keeps being stopped can take minutes. After each stop this is given the updates made
   * since the last, which the result then leaves out.
   */
  onEarlyUpdates?: (updates: RunResult["updates"]) => Promise<void>;
}

/** One entry of a document's `_attachments`. */
export interface AttachmentStub {
  content_type?: string;
  length?: number;
  digest?: string;
  [key: string]: Json | undefined;
}

/** A document with a row that asks for an attachment. */
export interface DocumentWithAttachments {
  update: LiveDocument;
  /** Its `_attachments` as CouchDB sent them, by name. A row may ask for one that is not there. */
  stubs: Map<string, AttachmentStub>;
}

export interface RunResult {
  /** UTF-8 JSON of `DocumentUpdate[]`, on an ArrayBuffer of its own. Leaves out those in `withAttachments`. */
  updates: Uint8Array<ArrayBuffer>;
  withAttachments: DocumentWithAttachments[];
  /** The rows of the page, repeated ids included. */
  changes: number;
  /** The documents that were left out, each with a `Failure` in `updates`. */
  failures: number;
  /** Whether any id began with `_design/`. */
  sawDesignDocument: boolean;
  /** Each one met on this page, once. */
  warnings: Warning[];
  /** The first lines that the function logged on this page. */
  logged: LogLine[];
}

/** Runs users' functions. Any call may reject with `sandbox_unavailable`, which is worth retrying later. */
export interface Sandbox {
  /** Rejects with `bad_definition` and the cause if the function or its `defaults` cannot work. */
  compile(fn: IndexFunction): Promise<Note[]>;
  /**
   * Runs a function over `page`, the bytes of `{"results":[{id, doc, deleted?}]}`, which are neither changed nor
   * detached. The last row for an id wins, and a row without a document is a deletion. Rejects with `bad_definition`
   * as `compile` does, with `couchdb_error` if the page is not such JSON, and with `limit_exceeded` if it gives more
   * than 256 MB of updates.
   *
   * A failing document never rejects the run, so there is nothing to back off from. A function that keeps running out
   * of time or memory gets a far smaller budget for each document, and then rests between them; such a run can take
   * minutes, and `context.signal` ends it.
   */
  run(fn: IndexFunction, page: Uint8Array, context: RunContext): Promise<RunResult>;
  /**
   * Calls `source(value, ...args)` for each value, and gives its result where that is a finite number. Rejects with
   * `timeout` at `deadline` (as `Date.now()` counts), and with `bad_definition` if the function is at fault.
   */
  score(
    source: string,
    values: readonly (ExactNumber | string)[],
    args: readonly unknown[],
    deadline: number,
  ): Promise<(number | undefined)[]>;
  /** Ends the children. Calls under way, and later ones, reject with `shutting_down`. */
  close(): Promise<void>;
}
