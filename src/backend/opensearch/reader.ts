import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Schema } from "../../model/row.ts";
import { LONGEST_TIMER_MS } from "../../util/units.ts";
import { type Cause, type Cluster, Refusal } from "./cluster.ts";
import type { Source } from "./layout.ts";

/** An index as one read sees it. */
export interface Target {
  /** Its name in the cluster. */
  index: string;
  uuid: string;
  shards: number;
  schema: Schema;
  boosted: readonly string[];
}

export interface Found {
  _index: string;
  _score: number;
  _source: { kept: Source };
  sort: (string | number | null)[];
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

export interface Results<Aggregations = Record<string, Aggregation>> {
  timed_out: boolean;
  _shards: { total: number; successful: number; failures?: { reason: Cause }[] };
  hits: { total: { value: number }; hits: Found[] };
  aggregations: Aggregations;
  suggest: Record<string, { options: { text: string; freq: number }[] }[]>;
}

/** The most that the cluster gives in one reply. */
const LONGEST_STRIDE = 10_000;
/** Small enough for the main thread to read a reply in a few milliseconds. */
const LONGEST_PAGE = 1000;

/** The requests of one read. It fails rather than give an answer that lacks a shard. */
export class Reader {
  readonly cluster: Cluster;
  readonly #indexes: string;
  readonly #deadline: number;
  readonly #signal?: AbortSignal;

  constructor(cluster: Cluster, indexes: readonly string[], deadline: number, signal?: AbortSignal) {
    this.cluster = cluster;
    this.#indexes = indexes.join(",");
    this.#deadline = deadline;
    this.#signal = signal;
  }

  async search<Aggregations = Record<string, Aggregation>>(body: object): Promise<Results<Aggregations>> {
    const left = Math.min(Math.ceil(this.#deadline - Date.now()), LONGEST_TIMER_MS);
    if (left <= 0) throw tooSlow();
    const late = AbortSignal.timeout(left);
    // The names go in the body, since many would not fit in a URL. Scores need the statistics of every shard.
    const header = { index: this.#indexes, search_type: "dfs_query_then_fetch", allow_partial_search_results: false };
    const lines = `${JSON.stringify(header)}\n${JSON.stringify({ size: 0, timeout: `${left}ms`, ...body }, wellFormed)}\n`;
    const call = { lines, timeoutMs: left, signal: this.#signal ? AbortSignal.any([this.#signal, late]) : late };
    type Reply = { responses: [Results<Aggregations> & { status: number; error?: Cause }] };
    try {
      const [results] = (await this.cluster.send<Reply>("POST", "_msearch", call)).responses;
      if (results.error) throw new Refusal(results.status, results.error);
      if (results.timed_out) throw tooSlow();
      const { total, successful, failures } = results._shards;
      if (successful < total) throw new Refusal(503, failures?.[0].reason ?? "a shard is missing");
      return results;
    } catch (thrown) {
      throw isFtiError(thrown) && (late.aborted || Date.now() >= this.#deadline) ? tooSlow() : thrown;
    }
  }

  /** Any stretch of a sorted search, however deep. `once` is added to one request, whose results are given too. */
  async page<Aggregations>(
    body: { query: object; sort: object[]; search_after?: unknown[]; _source?: unknown; track_scores?: boolean },
    { skip, limit }: { skip: number; limit: number },
    once: object = {},
  ): Promise<{ found: Found[]; results: Results<Aggregations> }> {
    let after = body.search_after;
    let from = limit === 0 ? 0 : skip;
    while (from > LONGEST_STRIDE - LONGEST_PAGE) {
      const stride = Math.min(from, LONGEST_STRIDE);
      const query = { ...body, _source: false, search_after: after, track_total_hits: false };
      // A search that goes on from a place may not skip, so it has to fetch what it passes.
      const { hits } = (await this.search(after ? { ...query, size: stride } : { ...query, from: stride - 1, size: 1 }))
        .hits;
      from = hits.length > 0 ? from - stride : 0;
      if (hits.length === 0) return { found: [], results: await this.search<Aggregations>({ ...body, ...once }) };
      after = hits.at(-1)!.sort;
    }
    const found: Found[] = [];
    let first: Results<Aggregations> | undefined;
    for (let isFull = true; !first || (isFull && found.length < limit); from = 0) {
      const size = Math.min(LONGEST_PAGE, limit - found.length);
      const stretch = after ? { search_after: after, size: from + size } : { from, size };
      const extra: object = first ? {} : once;
      const results: Results<Aggregations> = await this.search({
        ...body,
        track_total_hits: false,
        ...extra,
        ...stretch,
      });
      const hits = results.hits.hits.slice(after ? from : 0);
      first ??= results;
      found.push(...hits);
      isFull = hits.length === size;
      after = hits.at(-1)?.sort;
    }
    return { found, results: first };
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

function tooSlow(): FtiError {
  return new FtiError("timeout", "The search took too long");
}
