import type { IndexStatus, UnusedIndex } from "../indexing/indexes.ts";
import type { ShardStatus } from "./shard-status.ts";
import type { ErrorName } from "../model/errors.ts";
import type { ClouseauReport, ReadinessCheck } from "../model/replies.ts";

/** What `/_status` and `/_metrics` show. */
export interface ServerState {
  checks: ReadinessCheck[];
  indexes: IndexStatus[];
  unused: UnusedIndex[];
  shards?: ShardStatus[];
  clouseau?: ClouseauReport;
}

/** Upper bounds, in seconds. */
const LATENCY_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, Infinity];

/** What follows the metric's name (a suffix, labels or both), and the value. */
type Sample = [string, number];
type MetricType = "counter" | "gauge" | "histogram";

const INDEX_METRICS: [string, MetricType, string, (index: IndexStatus) => number | undefined][] = [
  ["index_current", "gauge", "1 if the index is up to date.", ({ activity }) => Number(activity.state === "current")],
  [
    "index_failed",
    "gauge",
    "1 if indexing has stopped on an error.",
    ({ activity }) => Number(activity.state === "failed"),
  ],
  [
    "index_problem",
    "gauge",
    "1 if the index has no rows, or its successor cannot be built.",
    ({ problem }) => Number(!!problem),
  ],
  [
    "index_previous",
    "gauge",
    "1 if the index answers until its successor is built.",
    ({ standing }) => Number(standing === "previous"),
  ],
  ["index_lag_changes", "gauge", "Changes known to be waiting.", lagOf],
  ["index_rows", "gauge", "Rows that searches can find.", ({ state }) => state.rowCount],
  ["index_failed_documents", "gauge", "Documents that _errors lists.", ({ state }) => state.failureCount],
  ["index_segments", "gauge", "Segments.", ({ state }) => state.segmentCount],
  ["index_disk_bytes", "gauge", "Size on disk.", ({ state }) => state.diskBytes],
  [
    "documents_indexed_total",
    "counter",
    "Documents indexed since the index was opened.",
    (index) => index.documentsIndexed,
  ],
  [
    "documents_failed_total",
    "counter",
    "Documents that failed since the index was opened.",
    (index) => index.documentsFailed,
  ],
  ["merges_total", "counter", "Merges since the index was opened.", ({ state }) => state.mergeCount],
];

const SHARD_GAUGES: [string, string, (shard: ShardStatus) => number][] = [
  ["shard_update_seq", "How far CouchDB has sent the shard's changes.", ({ update }) => update],
  ["shard_failed", "1 if the index cannot be written.", ({ state }) => Number(state.trouble !== undefined)],
  ["shard_rows", "Rows that searches can find.", ({ state }) => state.rowCount],
  ["shard_segments", "Segments.", ({ state }) => state.segmentCount],
  ["shard_disk_bytes", "Size on disk.", ({ state }) => state.diskBytes],
];

/** Counts what the listeners do, and writes it with the indexes' figures in Prometheus's text format. */
export class Metrics {
  readonly #searchesByBucket = LATENCY_BUCKETS.map(() => 0);
  readonly #errors = new Map<ErrorName, number>();
  #searchSeconds = 0;

  countSearch(milliseconds: number): void {
    const seconds = milliseconds / 1000;
    this.#searchesByBucket[LATENCY_BUCKETS.findIndex((bound) => seconds <= bound)]++;
    this.#searchSeconds += seconds;
  }

  countError(name: ErrorName): void {
    this.#errors.set(name, (this.#errors.get(name) ?? 0) + 1);
  }

  render({ checks, indexes, unused, shards, clouseau }: ServerState): string {
    const errors = Array.from(this.#errors, ([error, count]): Sample => [labels({ error }), count]);
    const memory = process.memoryUsage();
    const cpu = process.cpuUsage();
    return [
      metric("couch_fti_search_duration_seconds", "histogram", "Time to answer a search.", this.#latencySamples()),
      metric("couch_fti_errors_total", "counter", "Error replies.", errors),
      ...readinessMetrics(checks),
      ...unusedMetrics(unused),
      metric("couch_fti_open_indexes", "gauge", "Indexes that are open.", [["", indexes.length]]),
      ...INDEX_METRICS.map(([name, type, help, read]) =>
        metric(`couch_fti_${name}`, type, help, samples(indexes, read)),
      ),
      ...(shards ? shardMetrics(shards) : []),
      ...(clouseau ? clouseauMetrics(clouseau) : []),
      metric("process_resident_memory_bytes", "gauge", "Memory of the main process.", [["", memory.rss]]),
      metric("nodejs_heap_size_used_bytes", "gauge", "Heap of the main thread.", [["", memory.heapUsed]]),
      metric("process_cpu_seconds_total", "counter", "CPU time of the main process.", [
        ["", (cpu.user + cpu.system) / 1e6],
      ]),
      metric("process_start_time_seconds", "gauge", "When it started.", [
        ["", Math.round(performance.timeOrigin / 1000)],
      ]),
    ].join("");
  }

  #latencySamples(): Sample[] {
    let total = 0;
    const buckets = LATENCY_BUCKETS.map((bound, i): Sample => {
      total += this.#searchesByBucket[i];
      return [`_bucket${labels({ le: bound === Infinity ? "+Inf" : String(bound) })}`, total];
    });
    return [...buckets, ["_sum", this.#searchSeconds], ["_count", total]];
  }
}

/** Undefined where CouchDB has not said. */
export function lagOf({ activity }: IndexStatus): number | undefined {
  if (activity.state === "current") return 0;
  return activity.state === "indexing" ? activity.pending : undefined;
}

function samples(indexes: readonly IndexStatus[], read: (index: IndexStatus) => number | undefined): Sample[] {
  return indexes.flatMap((status): Sample[] => {
    const { server, database: db, digest, names } = status;
    const index = names.map((name) => `${name.design}/${name.index}`).sort()[0] ?? "";
    const value = read(status);
    return value === undefined ? [] : [[labels({ server, db, index, digest }), value]];
  });
}

function readinessMetrics(checks: readonly ReadinessCheck[]): string[] {
  const each = checks.map(({ name, ok }): Sample => [labels({ check: name }), Number(ok)]);
  return [
    metric("couch_fti_ready", "gauge", "1 if all that searches depend on works.", [
      ["", Number(checks.every(({ ok }) => ok))],
    ]),
    metric("couch_fti_check_ok", "gauge", "1 if this part works.", each),
  ];
}

function unusedMetrics(unused: readonly UnusedIndex[]): string[] {
  const bytes = unused.reduce((sum, { diskBytes }) => sum + diskBytes, 0);
  return [
    metric("couch_fti_unused_indexes", "gauge", "Stored indexes that no search can reach.", [["", unused.length]]),
    metric("couch_fti_unused_disk_bytes", "gauge", "Their size on disk.", [["", bytes]]),
  ];
}

function shardMetrics(shards: readonly ShardStatus[]): string[] {
  const gauges = SHARD_GAUGES.map(([name, help, read]) => {
    const all = shards.map((shard): Sample => [labels({ name: shard.name }), read(shard)]);
    return metric(`couch_fti_${name}`, "gauge", help, all);
  });
  return [
    metric("couch_fti_open_shards", "gauge", "Open indexes that CouchDB writes.", [["", shards.length]]),
    ...gauges,
  ];
}

function clouseauMetrics({ trouble, connected }: ClouseauReport): string[] {
  return [
    metric("couch_fti_clouseau_registered", "gauge", "1 if CouchDB can find the node through epmd.", [
      ["", Number(!trouble)],
    ]),
    metric("couch_fti_clouseau_connections", "gauge", "Erlang nodes that are connected.", [["", connected.length]]),
  ];
}

function metric(name: string, type: MetricType, help: string, all: Sample[]): string {
  const lines = all.map(([rest, value]) => `${name}${rest} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

function labels(values: Record<string, string>): string {
  const escape = (text: string): string => text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n");
  const pairs = Object.entries(values).map(([name, value]) => `${name}="${escape(value)}"`);
  return `{${pairs.join(",")}}`;
}
