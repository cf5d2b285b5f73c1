import { Client, errors } from "@opensearch-project/opensearch";
import { ERROR_STATUS, type ErrorName, FtiError, messageOf } from "../../model/errors.ts";
import type { ClusterSettings } from "./options.ts";

export interface RequestOptions {
  /** Already JSON if it is text. */
  body?: object | string;
  /** Lines of JSON. */
  lines?: string;
  query?: Record<string, string | number | boolean>;
  timeoutMs?: number;
  signal?: AbortSignal;
}

/** How OpenSearch tells of a failure. */
export interface Cause {
  type?: string;
  reason?: string;
  caused_by?: Cause;
  failed_shards?: { reason: Cause }[];
}

/** OpenSearch has no type of error for some of its limits, so only their messages tell them from other faults. */
const OVER_A_LIMIT =
  /too_many_|too_complex|TooComplex|maxClauseCount|automaton is too large|exceeded the allowed maximum/;
const LONGEST_REASON = 500;
const MOST_REMEMBERED_INDEXES = 10_000;

/** An error that the cluster answered with. */
export class OpenSearchError extends FtiError {
  readonly httpStatus: number;
  readonly types: string[];

  constructor(httpStatus: number, cause: Cause | string | undefined) {
    const causes = chainOf(typeof cause === "string" ? { reason: cause } : cause);
    const reasons = new Set(causes.map(({ type, reason }) => [type, reason].filter(Boolean).join(": ")));
    const reason = [...reasons].join("; ");
    const name = nameOf(httpStatus, causes, reason);
    super(name, `OpenSearch answered ${httpStatus}${reason && `: ${reason.slice(0, LONGEST_REASON)}`}`, {
      retryAfterSeconds: ERROR_STATUS[name] === 503 ? 1 : undefined,
    });
    this.httpStatus = httpStatus;
    this.types = causes.map(({ type }) => type ?? "");
  }
}

function chainOf(cause: Cause | undefined): Cause[] {
  if (!cause) return [];
  return cause.failed_shards?.length ? chainOf(cause.failed_shards[0].reason) : [cause, ...chainOf(cause.caused_by)];
}

function nameOf(httpStatus: number, causes: Cause[], reason: string): ErrorName {
  if (httpStatus === 429) return "busy";
  if (OVER_A_LIMIT.test(reason)) return "limit_exceeded";
  return causes[0]?.type === "query_shard_exception" ? "bad_query" : "backend_unavailable";
}

/** Whether the cluster answered with one of these statuses or types of error. */
export function isOpenSearchError(thrown: unknown, ...kinds: (number | string)[]): thrown is OpenSearchError {
  return thrown instanceof OpenSearchError && [thrown.httpStatus, ...thrown.types].some((kind) => kinds.includes(kind));
}

export const NO_SUCH_INDEX = "index_not_found_exception";
/** The index is read-only: an administrator made it so, or a disk is nearly full. */
export const BLOCKED = "cluster_block_exception";

/** The nodes of one cluster. A request that one node fails to answer goes to the next. */
export class Cluster {
  readonly settings: ClusterSettings;
  readonly #client: Client;
  readonly #hosts: string;
  /** By the name of an index, which is never used for another. */
  readonly #copiesSegments = new Map<string, boolean>();
  #version?: string;

  constructor(settings: ClusterSettings) {
    const { urls, tls } = settings;
    this.settings = settings;
    this.#hosts = urls.map((url) => new URL(url).host).join(", ");
    this.#client = new Client({ nodes: urls, ssl: tls, maxRetries: urls.length, resurrectStrategy: "ping" });
  }

  /** Rejects with an `OpenSearchError`, or with `backend_unavailable` or `cancelled` if there was no answer. */
  async send<Reply>(method: string, path: string, options: RequestOptions = {}): Promise<Reply> {
    const { body, lines, query, signal, timeoutMs = this.settings.timeoutMs } = options;
    const params = { method, path: `/${path}`, body, bulkBody: lines, querystring: query };
    const request = this.#client.transport.request(params, { requestTimeout: timeoutMs });
    // `abort` gives the request back, and a listener that returns a rejected promise ends the process.
    const abort = (): void => void request.abort();
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    try {
      return (await request).body as Reply;
    } catch (thrown) {
      if (signal?.aborted) throw new FtiError("cancelled", "The request was given up");
      if (thrown instanceof errors.ResponseError) throw new OpenSearchError(thrown.statusCode, thrown.body?.error);
      const reason = `OpenSearch at ${this.#hosts} did not answer: ${messageOf(thrown)}`;
      throw new FtiError("backend_unavailable", reason, { retryAfterSeconds: 1 });
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }

  async version(): Promise<string> {
    this.#version ??= (await this.send<{ version?: { number: string } }>("GET", "")).version?.number;
    if (!this.#version) throw new FtiError("backend_unavailable", `What answers at ${this.#hosts} is not OpenSearch`);
    return this.#version;
  }

  /** Whether a search of the indexes has to go to their primaries to see all that has been refreshed. */
  async hasLaggingReplicas(indexes: readonly string[], options: RequestOptions): Promise<boolean> {
    if (this.#copiesSegments.size > MOST_REMEMBERED_INDEXES) this.#copiesSegments.clear();
    for (const index of indexes) {
      const copiesSegments = this.#copiesSegments.get(index) ?? (await this.usesSegmentReplication(index, options));
      this.#copiesSegments.set(index, copiesSegments);
      if (copiesSegments) return true;
    }
    return false;
  }

  /** Under segment replication, a replica gets new segments some time after the refresh that made them has returned. */
  async usesSegmentReplication(index: string, options: RequestOptions = {}): Promise<boolean> {
    const setting = "index.replication.type";
    type Reply = Record<string, { settings?: Record<string, string> } | undefined>;
    const query = { flat_settings: true };
    const reply = await this.send<Reply>("GET", `${index}/_settings/${setting}`, { ...options, query });
    return reply[index]?.settings?.[setting]?.toUpperCase() === "SEGMENT";
  }

  close(): Promise<void> {
    return this.#client.close();
  }
}

/** For a request that is content to find nothing. */
export function unlessMissing(thrown: unknown): undefined {
  if (isOpenSearchError(thrown, 404)) return undefined;
  throw thrown;
}
