import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Schema } from "../../model/row.ts";
import { LONGEST_TIMER_MS } from "../../util/units.ts";
import { type Cause, type Cluster, OpenSearchError } from "./cluster.ts";
import type { Source } from "./layout.ts";

/** An index as one read sees it. */
export interface ReadTarget {
  /** Its name in the cluster. */
  index: string;
  uuid: string;
  shards: number;
  schema: Schema;
  boosted: readonly string[];
}

export interface RawHit {
  _index: string;
  _score: number;
  _source: { kept: Source };
  sort: (string | number | null)[];
  /** By column, if `docvalue_fields` asked for any. */
  fields?: Record<string, string[]>;
}

export interface Bucket {
  key: string;
  doc_count: number;
}

export interface Aggregation {
  buckets: Bucket[];
  sum_other_doc_count: number;
  doc_count_error_upper_bound: number;
}

export interface SearchResponse<Aggregations = Record<string, Aggregation>> {
  timed_out: boolean;
  _shards: { total: number; successful: number; failures?: { reason: Cause }[] };
  hits: { total: { value: number }; hits: RawHit[] };
  aggregations: Aggregations;
  suggest: Record<string, { options: { text: string; freq: number }[] }[]>;
}

/** The most that the cluster gives in one reply. */
const MAX_RESULT_WINDOW = 10_000;
/** Small enough for the main thread to read a reply in a few milliseconds. */
const LONGEST_PAGE = 1000;

/** The requests of one read. It fails rather than give an answer that lacks a shard. */
export class ClusterReader {
  readonly cluster: Cluster;
  readonly #indexes: readonly string[];
  readonly #deadline: number;
  readonly #signal?: AbortSignal;

  constructor(cluster: Cluster, indexes: readonly string[], deadline: number, signal?: AbortSignal) {
    this.cluster = cluster;
    this.#indexes = indexes;
    this.#deadline = deadline;
    this.#signal = signal;
  }

  async search<Aggregations = Record<string, Aggregation>>(body: object): Promise<SearchResponse<Aggregations>> {
    const left = Math.min(Math.ceil(this.#deadline - Date.now()), LONGEST_TIMER_MS);
    if (left <= 0) throw timedOut();
    const late = AbortSignal.timeout(left);
    const options = { timeoutMs: left, signal: this.#signal ? AbortSignal.any([this.#signal, late]) : late };
    type Reply = { responses: [SearchResponse<Aggregations> & { status: number; error?: Cause }] };
    try {
      const header = {
        // The names go in the body, since many would not fit in a URL.
        index: this.#indexes.join(","),
        // Scores need the statistics of every shard.
        search_type: "dfs_query_then_fetch",
        allow_partial_search_results: false,
        preference: (await this.cluster.hasLaggingReplicas(this.#indexes, options)) ? "_primary" : undefined,
      };
      const lines = `${JSON.stringify(header)}\n${JSON.stringify({ size: 0, timeout: `${left}ms`, ...body }, wellFormed)}\n`;
      const [response] = (await this.cluster.send<Reply>("POST", "_msearch", { ...options, lines })).responses;
      if (response.error) throw new OpenSearchError(response.status, response.error);
      if (response.timed_out) throw timedOut();
      const { total, successful, failures } = response._shards;
      if (successful < total) throw new OpenSearchError(503, failures?.[0].reason ?? "a shard is missing");
      return response;
    } catch (thrown) {
      throw isFtiError(thrown) && (late.aborted || Date.now() >= this.#deadline) ? timedOut() : thrown;
    }
  }

  /** Any page of a sorted search, however deep. `once` is added to one of the requests, whose response is given too. */
  async page<Aggregations>(
    body: { query: object; sort: object[]; search_after?: unknown[]; _source?: unknown },
    { skip, limit }: { skip: number; limit: number },
    once: object = {},
  ): Promise<{ hits: RawHit[]; response: SearchResponse<Aggregations> }> {
    let after = body.search_after;
    let from = limit === 0 ? 0 : skip;
    while (from > MAX_RESULT_WINDOW - LONGEST_PAGE) {
      const stride = Math.min(from, MAX_RESULT_WINDOW);
      const query = { ...body, _source: false, search_after: after, track_total_hits: false };
      // A search with `search_after` may not have `from`, so it has to fetch what it passes.
      const { hits } = (await this.search(after ? { ...query, size: stride } : { ...query, from: stride - 1, size: 1 }))
        .hits;
      from = hits.length > 0 ? from - stride : 0;
      if (hits.length === 0) return { hits: [], response: await this.search<Aggregations>({ ...body, ...once }) };
      after = hits.at(-1)!.sort;
    }
    const found: RawHit[] = [];
    let first: SearchResponse<Aggregations> | undefined;
    for (let isFull = true; !first || (isFull && found.length < limit); from = 0) {
      const size = Math.min(LONGEST_PAGE, limit - found.length);
      const window = after ? { search_after: after, size: from + size } : { from, size };
      const extra: object = first ? {} : once;
      const response: SearchResponse<Aggregations> = await this.search({
        ...body,
        track_total_hits: false,
        ...extra,
        ...window,
      });
      const hits = response.hits.hits.slice(after ? from : 0);
      first ??= response;
      found.push(...hits);
      isFull = hits.length === size;
      after = hits.at(-1)?.sort;
    }
    return { hits: found, response: first };
  }

  /** Every value that the matches hold in a column, with how many hold it, a page at a time. */
  async *buckets(query: object, column: string): AsyncGenerator<Bucket> {
    type Composite = { all: { buckets: { key: { value: string }; doc_count: number }[] } };
    for (let after: object | undefined; ;) {
      const composite = { size: LONGEST_PAGE, sources: [{ value: { terms: { field: column } } }], after };
      const { buckets } = (await this.search<Composite>({ query, aggs: { all: { composite } } })).aggregations.all;
      for (const { key, doc_count } of buckets) yield { key: key.value, doc_count };
      if (buckets.length < LONGEST_PAGE) return;
      after = buckets.at(-1)!.key;
    }
  }
}

/** The indexed terms had their lone surrogates replaced too. */
function wellFormed(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.toWellFormed() : value;
}

function timedOut(): FtiError {
  return new FtiError("timeout", "The search took too long");
}
