/** The one table of settings. Parsing, environment variables, the file that `init` writes and the manual follow it. */
import { EMBEDDED_DEFAULTS as EMBEDDED } from "../backend/embedded/options.ts";
import { COUCH_DEFAULTS as COUCH } from "../couch/server.ts";
import { EXTRACTOR_DEFAULTS as EXTRACTOR } from "../extract/extractor.ts";
import { HTTP_DEFAULTS as HTTP } from "../http/options.ts";
import { INDEXING_DEFAULTS as INDEXING } from "../indexing/options.ts";
import { MB } from "../util/units.ts";
import * as kinds from "./values.ts";
import { flag, MAX_INT, oneOf, whole, type ValueKind } from "./values.ts";

export const MAIN_SECTION = "lucene";
export const DEFAULT_SERVER = "local";

export interface Setting<T = unknown> {
  kind: ValueKind<T>;
  /** Undefined if the setting is off unless it is given. */
  fallback: T | undefined;
  /** A value to show where there is no default. */
  example?: string;
  /** Whole sentences; `backticks` mark code. */
  about: string;
}

function setting<T>(kind: ValueKind<T>, fallback: NoInfer<T>, about: string): Setting<T> & { fallback: T } {
  return { kind, fallback, about };
}

function optional<T>(kind: ValueKind<T>, example: string, about: string): Setting<T> {
  return { kind, fallback: undefined, example, about };
}

const milliseconds = (least: number): ValueKind<number> => whole(least, MAX_INT, "milliseconds");
const megabytes = (least: number): ValueKind<number> => whole(least, 65536, "megabytes");

/** The keys of `[lucene]`. Those in camel case are couchdb-lucene's, or go with one of its own. */
export const SETTINGS = {
  dir: setting(kinds.text, "indexes", "Where indexes live. A relative path starts at the current folder."),
  host: setting(kinds.hostName, "localhost", "The address to listen on. `0.0.0.0` is every IPv4 address."),
  port: setting(kinds.port, 5985, "The port to listen on. 0 takes any free one."),
  passthrough_port: optional(
    kinds.port,
    "5986",
    "A second port, which serves the `_fti` URLs and passes all else to CouchDB.",
  ),
  prefix: optional(kinds.pathPrefix, "/search", "A path to serve everything below."),

  auth: setting(
    oneOf("none", "couchdb"),
    HTTP.auth,
    "`couchdb` lets callers do only what CouchDB would. `none` checks nothing.",
  ),
  allowJsonp: setting(
    flag,
    HTTP.allowJsonp,
    "Answer `callback` requests from other sites, which lets any web page read results.",
  ),
  cors_origins: optional(
    kinds.origins,
    "https://shop.example, http://localhost:5173",
    "The origins whose pages may search from a browser. `*` allows any, but without credentials.",
  ),
  trusted_proxies: optional(
    kinds.addressRanges,
    "127.0.0.1, 10.0.0.0/8",
    "Reverse proxies whose `X-Forwarded-For` is believed.",
  ),

  timeout: setting(milliseconds(1), HTTP.timeout, "Milliseconds that a search may wait for its index and run."),
  limit: setting(whole(1), HTTP.limit, "Rows in a reply, unless the request says otherwise."),
  allowLeadingWildcard: setting(flag, HTTP.allowLeadingWildcard, "Accept terms that start with `*` or `?`."),
  lowercaseExpandedTerms: setting(
    flag,
    HTTP.lowercaseExpandedTerms,
    "Lower-case wildcard, prefix, fuzzy and regex terms.",
  ),
  search_threads: optional(
    whole(1, 256),
    "4",
    "The most threads that search at once. Unset, it is the number of cores, from 2 to 16.",
  ),
  search_queue: setting(
    whole(1),
    EMBEDDED.queuedSearches,
    "Searches that may wait for a thread. Further ones get 503.",
  ),
  cache_mb: setting(
    megabytes(1),
    EMBEDDED.cacheBytes / MB,
    "Megabytes of index to keep in memory, for all searches together.",
  ),

  dialect: setting(
    oneOf(1, 2),
    1,
    'Whether `type: "string"` is analysed, as in couchdb-lucene 1.x (1), or one exact term, as in 2.x (2).',
  ),
  time_zone: optional(
    kinds.timeZone,
    "Europe/Berlin",
    "The zone of dates that name none, in documents and queries. Unset, it is the system's. Changing it rebuilds the indexes that may hold dates.",
  ),
  commitEvery: setting(
    whole(0, MAX_INT, "seconds"),
    EMBEDDED.commitIntervalMs / 1000,
    "Seconds between commits to disk, 1 at least. Searches see changes before that.",
  ),
  changes_timeout: setting(
    milliseconds(-1),
    INDEXING.idleMs,
    "Milliseconds without a search after which an index is closed and no longer kept up to date. -1 is never.",
  ),
  max_open_indexes: setting(
    whole(1),
    INDEXING.maxOpenIndexes,
    "Past this many, the indexes that were searched longest ago are closed.",
  ),
  poll_interval: setting(
    milliseconds(10),
    INDEXING.pollMs,
    "Milliseconds between looks at a quiet database whose index is open. A search without `stale=ok` looks first.",
  ),
  compare_interval: setting(
    milliseconds(10),
    INDEXING.compareEveryMs,
    "Milliseconds between comparisons of an open index's ids and revisions with its database's. Below 50,000 documents they come sooner in proportion, down to a minute.",
  ),
  cleanup_after: setting(
    whole(-1, MAX_INT, "seconds"),
    INDEXING.cleanupAfterMs / 1000,
    "Seconds after which an index that nothing uses is removed; the default is a week. -1 is never.",
  ),
  ramBufferSizeMB: setting(
    kinds.positiveNumber,
    EMBEDDED.writeBufferBytes / MB,
    "Megabytes of new rows that are gathered before they are written.",
  ),
  useCompoundFile: setting(flag, false, "Accepted for couchdb-lucene's sake, and ignored."),
  function_timeout: setting(
    milliseconds(1),
    2000,
    "Milliseconds of CPU time that an index function has for one document.",
  ),
  function_memory_mb: setting(megabytes(8), 128, "Megabytes of memory for an index function."),
  function_processes: setting(whole(1, 256), 4, "The most processes that run index functions."),
  max_scored_values: setting(
    whole(1),
    INDEXING.maxScoredValues,
    "The most distinct values that a scoring function is run on.",
  ),
  couchdb_timeout: setting(
    milliseconds(1),
    COUCH.stallMs,
    "Milliseconds that CouchDB may be silent before a request counts as lost.",
  ),
  couchdb_connections: setting(whole(1), COUCH.maxSockets, "The most connections to each CouchDB."),

  tika_url: optional(
    kinds.httpUrl,
    "http://localhost:9998/",
    "A Tika server, for attachments in formats that are not built in.",
  ),
  tika_reads_all: setting(flag, EXTRACTOR.tikaReadsAll, "Let Tika read the built-in formats too."),
  attachment_max_mb: setting(megabytes(1), EXTRACTOR.maxBytes / MB, "An attachment of more megabytes is not read."),
  attachment_max_chars: setting(
    whole(1),
    EXTRACTOR.maxTextLength,
    "Characters that are kept of one attachment's text.",
  ),
  attachment_timeout: setting(
    milliseconds(1),
    EXTRACTOR.timeoutMs,
    "Milliseconds of CPU time for reading one attachment.",
  ),
  attachment_memory_mb: setting(
    megabytes(32),
    EXTRACTOR.memoryMB,
    "Megabytes of memory for a process that reads attachments.",
  ),
  attachment_cache_mb: setting(
    megabytes(0),
    EXTRACTOR.cacheMB,
    "Megabytes of extracted text to keep in `dir`. 0 keeps none.",
  ),

  nouveau_port: optional(kinds.port, "5987", "The port on which to be CouchDB's Nouveau server."),
  nouveau_host: setting(kinds.hostName, "127.0.0.1", "The address of that port, which checks no passwords."),
  nouveau_tls_cert: optional(
    kinds.text,
    "server.pem",
    "A PEM file with the certificate that turns on TLS for that port.",
  ),
  nouveau_tls_key: optional(kinds.text, "server.key", "A PEM file with that certificate's key."),
  nouveau_tls_password: optional(kinds.secretText, "secret", "The key's password, if it has one."),
  nouveau_tls_ca: optional(
    kinds.text,
    "ca.pem",
    "A PEM file of authorities. Only clients with a certificate from one of them may connect.",
  ),
  passthrough_nouveau: setting(flag, false, "Answer the `_nouveau` URLs on `passthrough_port`, in place of CouchDB."),
  passthrough_search: setting(flag, false, "Answer the `_search` URLs on `passthrough_port`, in place of CouchDB."),

  clouseau_node: optional(
    kinds.nodeName,
    "clouseau@127.0.0.1",
    "The name under which to be CouchDB's Clouseau node: its `[dreyfus] name`.",
  ),
  clouseau_cookie: optional(
    kinds.secretText,
    "secret",
    "CouchDB's Erlang cookie, which gives full control of CouchDB.",
  ),
  clouseau_cookie_file: optional(
    kinds.text,
    "/opt/couchdb/.erlang.cookie",
    "A file that holds the cookie, in place of `clouseau_cookie`.",
  ),
  clouseau_host: setting(kinds.hostName, "127.0.0.1", "The address that the node listens on."),
  clouseau_port: setting(kinds.port, 0, "The node's port. 0 takes any free one, which CouchDB learns from epmd."),
  clouseau_epmd_port: setting(kinds.port, 4369, "The port of epmd, if CouchDB sets `ERL_EPMD_PORT`."),
  clouseau_own_epmd: setting(
    flag,
    false,
    "Answer in place of epmd, on a machine or in a container that has no Erlang.",
  ),

  opensearch_url: optional(
    kinds.httpUrls,
    "https://node1:9200/, https://node2:9200/",
    "Nodes of an OpenSearch cluster, in which indexes then live instead of `dir`.",
  ),
  opensearch_username: optional(kinds.secretText, "search", "The user, in place of the one in `opensearch_url`."),
  opensearch_password: optional(kinds.secretText, "secret", "That user's password, exactly as it is."),
  opensearch_tls_ca: optional(
    kinds.text,
    "ca.pem",
    "A PEM file of the authorities to trust for the cluster's certificates.",
  ),
  opensearch_tls_cert: optional(kinds.text, "client.pem", "A PEM file with a certificate to show to the cluster."),
  opensearch_tls_key: optional(kinds.text, "client.key", "A PEM file with that certificate's key."),
  opensearch_prefix: setting(
    kinds.indexPrefix,
    "couch-fti",
    "How the names of its indexes in the cluster begin. It touches no others.",
  ),
  opensearch_shards: setting(whole(1, 1024), 1, "Primary shards of each new index."),
  opensearch_replicas: setting(
    whole(0, 64),
    1,
    "Further copies of each new index, as far as there are nodes for them.",
  ),
  opensearch_lease: setting(
    milliseconds(500),
    8000,
    "Milliseconds that the couch-fti which writes an index may be silent before another takes over.",
  ),
  opensearch_timeout: setting(
    milliseconds(1),
    30_000,
    "Milliseconds that a node may take over a write before the next is tried.",
  ),

  log_level: setting(
    oneOf("trace", "debug", "info", "warn", "error", "silent"),
    "info",
    "The least that is logged: `trace`, `debug`, `info`, `warn`, `error` or `silent`.",
  ),
  log_format: setting(
    oneOf("auto", "text", "json"),
    "auto",
    "`text`, `json`, or `auto`, which is text on a terminal and JSON elsewhere.",
  ),
  slow_query: setting(
    milliseconds(0),
    HTTP.slowQuery,
    "Searches that take this many milliseconds are logged. 0 logs none.",
  ),
};

/** The keys of every other section. */
export const SERVER_SETTINGS = {
  url: setting(
    kinds.httpUrl,
    "http://localhost:5984/",
    "Its address, with `user:password@` before the host if it needs them.",
  ),
  username: optional(kinds.secretText, "admin", "The user, in place of the one in `url`."),
  password: optional(
    kinds.secretText,
    "${env:COUCHDB_PASSWORD}",
    "The password exactly as it is, in place of the one in `url`.",
  ),
  keep_indexed: optional(
    kinds.names,
    "shop, wiki",
    "Databases whose indexes are built at start-up and always kept up to date.",
  ),
};

export type ValuesOf<Table> = { [Key in keyof Table]: Table[Key] extends { fallback: infer T } ? T : never };

export interface ServerSettings {
  /** Well-formed, with any credentials percent-encoded. */
  url: string;
  keepIndexed: string[];
}

/** By the keys of the ini file. `dir` is absolute, and `servers` is never empty. */
export type Settings = ValuesOf<typeof SETTINGS> & { servers: Map<string, ServerSettings> };

/** The table's own spelling of `key`, and its setting. Letter case, `_` and `-` do not matter. */
export function findSetting(table: Record<string, Setting>, key: string): [string, Setting] | undefined {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
  return Object.entries(table).find(([name]) => plain(name) === plain(key));
}
