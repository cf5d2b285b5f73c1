/** Makes each part from the settings. This is the only place that knows which setting is which part's option. */
import { join } from "node:path";
import type { Backend } from "../backend/backend.ts";
import { createEmbeddedBackend } from "../backend/embedded/backend.ts";
import type { Settings } from "../config/settings.ts";
import { MAX_INT, withoutCredentials } from "../config/values.ts";
import { CouchServer } from "../couch/server.ts";
import { definitionRules } from "../dialects/dialects.ts";
import { createExtractor, type Extractor } from "../extract/extractor.ts";
import type { HttpSettings } from "../http/options.ts";
import type { DefinitionRules } from "../indexing/definitions/form.ts";
import type { Indexes } from "../indexing/indexes.ts";
import type { IndexingSettings } from "../indexing/options.ts";
import { createIndexes } from "../indexing/open/index-manager.ts";
import type { Log } from "../model/log.ts";
import type { ShardsOptions } from "../shards/shards.ts";
import { MB } from "../util/units.ts";
import { createSandbox, type Sandbox } from "../sandbox/sandbox.ts";

/** All that lies behind the HTTP routes. */
export interface Parts {
  servers: ReadonlyMap<string, CouchServer>;
  definitionRules: DefinitionRules;
  backend: Backend;
  sandbox: Sandbox;
  extractor: Extractor;
  indexes: Indexes;
  /** Commits every index, and ends the threads and children. */
  close(): Promise<void>;
}

/** Takes `dir`, or fails with one line. It waits for no CouchDB. */
export async function openParts(settings: Settings, log: Log): Promise<Parts> {
  const backend = await backendOf(settings, log);
  const servers = serversOf(settings);
  const sandbox = sandboxOf(settings, log);
  const extractor = extractorOf(settings, log);
  const rules = { ...definitionRules(settings.dialect), timeZone: settings.time_zone };
  const parts = { servers, definitionRules: rules, backend, sandbox, extractor };
  const indexes = createIndexes({ ...parts, log, ...indexingSettingsOf(settings) });
  return {
    ...parts,
    indexes,
    async close() {
      // Indexing stops first. Ending what it may be waiting for then keeps a silent CouchDB from holding up the commit.
      const stopped = indexes.close();
      for (const server of servers.values()) server.close();
      try {
        await Promise.all([stopped, sandbox.close(), extractor.close()]);
      } finally {
        await backend.close();
      }
    },
  };
}

/** Where the indexes are, fit to show. */
export function homeOfIndexes({ dir, opensearch_url: urls }: Settings): string {
  return urls ? `OpenSearch at ${urls.map(withoutCredentials).join(", ")}` : dir;
}

async function backendOf(settings: Settings, log: Log): Promise<Backend> {
  if (settings.opensearch_url) return (await import("./opensearch.ts")).openSearchBackendOf(settings, log);
  return createEmbeddedBackend({
    dir: settings.dir,
    log,
    commitIntervalMs: Math.min(MAX_INT, Math.max(1, settings.commitEvery) * 1000),
    writeBufferBytes: Math.ceil(settings.ramBufferSizeMB * MB),
    cacheBytes: settings.cache_mb * MB,
    searchThreads: settings.search_threads,
    queuedSearches: settings.search_queue,
  });
}

export function serversOf(settings: Settings): Map<string, CouchServer> {
  const options = { stallMs: settings.couchdb_timeout, maxSockets: settings.couchdb_connections };
  return new Map([...settings.servers].map(([key, { url }]) => [key, new CouchServer(url, options)]));
}

export function sandboxOf(settings: Settings, log?: Log): Sandbox {
  return createSandbox({
    log,
    timeoutMs: settings.function_timeout,
    memoryMb: settings.function_memory_mb,
    maxChildren: settings.function_processes,
    timeZone: settings.time_zone,
  });
}

export function extractorOf(settings: Settings, log?: Log): Extractor {
  return createExtractor({
    log,
    tikaUrl: settings.tika_url,
    tikaReadsAll: settings.tika_reads_all,
    maxBytes: settings.attachment_max_mb * MB,
    maxTextLength: settings.attachment_max_chars,
    timeoutMs: settings.attachment_timeout,
    memoryMB: settings.attachment_memory_mb,
    cacheDir: join(settings.dir, "couch-fti-text"),
    cacheMB: settings.attachment_cache_mb,
  });
}

function indexingSettingsOf(settings: Settings): Partial<IndexingSettings> {
  return {
    keepIndexed: [...settings.servers].flatMap(([server, { keepIndexed }]) =>
      keepIndexed.map((database) => ({ server, database })),
    ),
    maxOpenIndexes: settings.max_open_indexes,
    idleMs: idleMsOf(settings),
    pollMs: settings.poll_interval,
    compareEveryMs: settings.compare_interval,
    cleanupAfterMs: settings.cleanup_after < 0 ? Infinity : settings.cleanup_after * 1000,
    maxScoredValues: settings.max_scored_values,
  };
}

export function shardsOptionsOf(settings: Settings, backend: Backend, log: Log): ShardsOptions {
  const { timeout, allowLeadingWildcard, max_open_indexes: maxOpenIndexes } = settings;
  return { backend, log, timeout, allowLeadingWildcard, maxOpenIndexes, idleMs: idleMsOf(settings) };
}

function idleMsOf(settings: Settings): number {
  return settings.changes_timeout < 0 ? Infinity : Math.max(100, settings.changes_timeout);
}

export function httpSettingsOf(settings: Settings): HttpSettings {
  const { timeout, limit, allowLeadingWildcard, lowercaseExpandedTerms, auth, allowJsonp } = settings;
  return {
    timeout,
    limit,
    allowLeadingWildcard,
    lowercaseExpandedTerms,
    auth,
    allowJsonp,
    prefix: settings.prefix ?? "",
    slowQuery: settings.slow_query,
    trustedProxies: settings.trusted_proxies ?? [],
    corsOrigins: settings.cors_origins ?? [],
  };
}
