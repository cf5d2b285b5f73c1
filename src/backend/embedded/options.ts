import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import type { Log } from "../../model/log.ts";
import { MB } from "../../util/units.ts";

export interface EmbeddedSettings {
  /** The longest that a visible change stays without a commit. */
  commitIntervalMs: number;
  /** What all held-back batches together may take in memory before they are written. */
  writeBufferBytes: number;
  /** For the pages of all indexes, shared by the threads that search. */
  cacheBytes: number;
  /** The most search threads. Of two or more, one is kept free of slow searches. */
  searchThreads: number;
  /** Quick searches are spread over no more threads than this, the main thread included. */
  cores: number;
  /** Searches that may wait for a thread. Past it: `busy`. */
  queuedSearches: number;
  /** A thread with nothing to do ends after this long. */
  threadIdleMs: number;
}

export interface EmbeddedOptions extends Partial<EmbeddedSettings> {
  /** Indexes go in a subfolder; whatever else is there is left alone. */
  dir: string;
  log: Log;
}

export const EMBEDDED_DEFAULTS: Readonly<EmbeddedSettings> = {
  commitIntervalMs: 15_000,
  writeBufferBytes: 16 * MB,
  cacheBytes: 96 * MB,
  searchThreads: Math.min(16, Math.max(2, availableParallelism())),
  cores: availableParallelism(),
  queuedSearches: 1000,
  threadIdleMs: 30_000,
};

export function settingsOf(options: EmbeddedOptions): EmbeddedSettings {
  const settings = { ...EMBEDDED_DEFAULTS };
  for (const key of Object.keys(settings) as (keyof EmbeddedSettings)[]) settings[key] = options[key] ?? settings[key];
  return settings;
}

/** The folder within `dir` that is ours alone. */
export function rootOf(dir: string): string {
  return resolve(dir, "couch-fti-store");
}
