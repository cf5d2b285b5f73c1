import type { CouchServer } from "../couch/server.ts";
import type { Extractor } from "../extract/extractor.ts";
import type { DefinitionRules } from "../indexing/definitions/form.ts";
import type { Indexes } from "../indexing/indexes.ts";
import type { ShardStatus } from "./shard-status.ts";
import type { Log } from "../model/log.ts";
import type { ClouseauReport, ReadinessCheck } from "../model/replies.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import type { DialectRoutes } from "./dialect-routes.ts";

export interface HttpSettings {
  /** Milliseconds that a request may wait and search. A request can ask for less. */
  timeout: number;
  /** Rows in a reply, unless the request says otherwise. */
  limit: number;
  allowLeadingWildcard: boolean;
  lowercaseExpandedTerms: boolean;
  /** A path to mount everything below, such as `/search`. Slashes at either end are optional. */
  prefix: string;
  /** `couchdb` lets a caller do only what CouchDB would let them do. */
  auth: "none" | "couchdb";
  /** Answer `callback` requests from other sites too. */
  allowJsonp: boolean;
  /** Searches that take this many milliseconds or more are logged. 0 logs none. */
  slowQuery: number;
  /** Addresses or CIDR ranges of reverse proxies, whose `X-Forwarded-For` says who the caller is. */
  trustedProxies: readonly string[];
  /** The origins whose pages may search, as browsers spell them, or `*` for any. */
  corsOrigins: readonly string[];
}

export const HTTP_DEFAULTS: HttpSettings = {
  timeout: 10_000,
  limit: 25,
  allowLeadingWildcard: false,
  lowercaseExpandedTerms: true,
  prefix: "",
  auth: "none",
  allowJsonp: false,
  slowQuery: 1000,
  trustedProxies: [],
  corsOrigins: [],
};

export interface AppOptions extends Partial<HttpSettings> {
  dialects: readonly DialectRoutes[];
  definitionRules: DefinitionRules;
  indexes: Indexes;
  /** By their keys in the ini file. */
  servers: ReadonlyMap<string, CouchServer>;
  /** With these two, the page tries index functions. */
  sandbox: Sandbox;
  extractor: Extractor;
  /** The open indexes of `nouveau_port` and `clouseau_node`, if either is served. */
  shardStatus?(): ShardStatus[] | undefined;
  clouseauStatus?(): ClouseauReport | undefined;
  /** Tries what searches depend on. `isWanted` narrows the checks by their names. It never rejects. */
  checkReadiness(isWanted?: (name: string) => boolean): Promise<ReadinessCheck[]>;
  log: Log;
  /** The package's version. */
  version: string;
}

/** What one request may ask for. docs/routes.md lists these. */
export const LIMITS = {
  /** The request line and the headers together. */
  headerBytes: 256 * 1024,
  bodyBytes: 4 * 1024 * 1024,
  parameters: 1000,
  databases: 100,
  facetFields: 100,
  facetRanges: 1000,
  topValues: 100_000,
  highlights: 1000,
  suggestions: 1000,
  /** In characters and in tokens, for `_analyze`. */
  analyzedText: 200_000,
  /** Rows that the earlier of several queries may have found, since all are held until the last is done. */
  heldRows: 1_000_000,
  /** The largest `limit` and `skip`. */
  rows: 2 ** 31 - 1,
} as const;
