import type { Backend } from "../backend/backend.ts";
import type { CouchServer } from "../couch/server.ts";
import type { Extractor } from "../extract/extractor.ts";
import type { Log } from "../model/log.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import type { DefinitionRules } from "./definitions/form.ts";
import type { DatabaseAddress } from "./indexes.ts";

export interface IndexingSettings {
  /** Every index of these databases is built at start-up, and never closed. */
  keepIndexed: readonly DatabaseAddress[];
  /** Past this, the indexes that were used longest ago are closed. Those in use stay open. */
  maxOpenIndexes: number;
  /** An index that nobody has asked for in this time is closed, once it has caught up. */
  idleMs: number;
  /** How often a quiet database with an open index is asked for changes and purges; a busy one up to ten times as often. */
  pollMs: number;
  /** How often the ids and revisions of an open index are compared with its database's; a small one's more often. */
  compareEveryMs: number;
  /** An index that nothing has used for this long is removed. It may be Infinity. */
  cleanupAfterMs: number;
  /** The most distinct values that a scoring function is run on. */
  maxScoredValues: number;
}

export const INDEXING_DEFAULTS: IndexingSettings = {
  keepIndexed: [],
  maxOpenIndexes: 64,
  idleMs: 600_000,
  pollMs: 5000,
  compareEveryMs: 3_600_000,
  cleanupAfterMs: 7 * 24 * 3_600_000,
  maxScoredValues: 1_000_000,
};

/** They stay the caller's: `Indexes.close` closes none of them. */
export interface IndexingParts {
  /** By their keys in the ini file. */
  servers: ReadonlyMap<string, CouchServer>;
  definitionRules: DefinitionRules;
  backend: Backend;
  sandbox: Sandbox;
  extractor: Extractor;
  log: Log;
}

/** A setting that is undefined takes its default. */
export type IndexingOptions = IndexingParts & Partial<IndexingSettings>;

/** What every index shares. `IndexContext`, in follow/, adds what belongs to one. */
export type IndexingContext = IndexingParts & IndexingSettings;
