import { FtiError } from "../../model/errors.ts";
import type { ExactNumber } from "../../model/number.ts";
import type { Query } from "../../model/query.ts";
import type { Hits, Rewritten, SearchRequest, Suggestion, SuggestRequest } from "../../model/search.ts";
import { Semaphore } from "../../util/semaphore.ts";
import type { Batch, FailedDocument, Index, IndexName, IndexState, Sharing } from "../backend.ts";
import type { IndexRecord } from "./catalog.ts";
import { isOpenSearchError, NO_SUCH_INDEX } from "./cluster.ts";
import type { BackendContext } from "./context.ts";
import { failures, refresh, revisions, sizesOf } from "./inspect.ts";
import { ClusterReader, type ReadTarget } from "./reader.ts";
import { search } from "./search.ts";
import { leaseLost, type SharedRecord } from "./shared-record.ts";
import { distinctValues, rewrite, suggest } from "./terms.ts";
import { EntryWriter } from "./writer.ts";

/** For the listings whose callers give no deadline. */
const LISTING_MS = 120_000;
const MERGE_MS = 24 * 3_600_000;

/** An open index, which other processes may have open too. */
export class SharedIndex implements Index {
  readonly name: IndexName;
  readonly sharing: Sharing = { claim: () => this.#track(() => this.#claim()), release: () => this.#shared.release() };
  readonly #shared: SharedRecord;
  readonly #context: BackendContext;
  readonly #onClosed: () => void;
  readonly #inFlight = new Set<Promise<unknown>>();
  readonly #closing = new AbortController();
  /** The lease's epoch at the caller's last `claim`. If another process has written since, the caller's writes are out of date. */
  #knownEpoch: number;
  #writer?: EntryWriter;
  readonly #writes = new Semaphore();
  #cachedState?: { record: IndexRecord; state: IndexState };
  #mergeCount = 0;
  #closed?: Promise<void>;

  constructor(name: IndexName, shared: SharedRecord, context: BackendContext, onClosed: () => void) {
    this.name = name;
    this.#shared = shared;
    this.#context = context;
    this.#onClosed = onClosed;
    this.#knownEpoch = shared.value.epoch;
  }

  static async search(indexes: readonly SharedIndex[], request: SearchRequest, signal?: AbortSignal): Promise<Hits> {
    const hits = await SharedIndex.#read(indexes, request.deadline, signal, async (reader, targets) => {
      const versions = indexes.map(({ state }) => state.version);
      return { ...(await search(reader, targets, request)), versions };
    });
    if (!request.highlights || hits.hits.length === 0) return hits;
    const analyzers = indexes.map((index) => index.#shared.value.analyzer);
    return {
      ...hits,
      hits: await indexes[0].#context.highlighter.call("highlight", { hits: hits.hits, request, analyzers }),
    };
  }

  /** Set from the call of `close`. */
  get closed(): Promise<void> | undefined {
    return this.#closed;
  }

  get state(): IndexState {
    const record = this.#shared.value;
    const trouble = this.#shared.blockedBy;
    if (this.#cachedState?.record !== record || this.#cachedState.state.trouble !== trouble) {
      const { uuid, version, checkpoint, modifiedAt, sizes } = record;
      const schema = new Map(record.schema);
      this.#cachedState = {
        record,
        state: { uuid, version, checkpoint, modifiedAt, schema, ...sizes, mergeCount: this.#mergeCount, trouble },
      };
    }
    return this.#cachedState.state;
  }

  apply({ updates, checkpoint, more }: Batch): Promise<void> {
    return this.#write(async (writer) => {
      await writer.write(updates);
      if (!more) await writer.publish(checkpoint);
    });
  }

  /** The cluster has made durable whatever it has accepted. */
  async commit(): Promise<void> {
    await this.#track(() => this.#writes.run(() => {}));
  }

  reset(): Promise<void> {
    return this.#write(async ({ uuid, epoch }) => {
      const isOurs = (): boolean => this.#shared.isHeld && this.#shared.value.epoch === epoch;
      await this.#shared.replace(uuid, isOurs);
      if (!isOurs()) throw leaseLost();
    });
  }

  /** Merging changes no contents, so it needs no lease. */
  compact(goal: "optimize" | "expunge"): Promise<void> {
    return this.#track(async () => {
      const { cluster } = this.#context;
      const { index, uuid } = this.#target;
      const query: Record<string, number | boolean> =
        goal === "optimize" ? { max_num_segments: 1 } : { only_expunge_deletes: true };
      await cluster.send("POST", `${index}/_forcemerge`, { query, timeoutMs: MERGE_MS, signal: this.#closing.signal });
      await refresh(cluster, index);
      const { deletedRowCount, segmentCount, diskBytes } = await sizesOf(cluster, index);
      this.#mergeCount++;
      await this.#shared.update(({ sizes, version, uuid: now }) =>
        now === uuid ? { sizes: { ...sizes, deletedRowCount, segmentCount, diskBytes }, version: version + 1 } : {},
      );
    });
  }

  close(): Promise<void> {
    this.#closing.abort();
    return (this.#closed ??= Promise.allSettled(this.#inFlight)
      .then(() => this.#shared.release())
      .finally(this.#onClosed));
  }

  failures(page: { skip: number; limit: number; error?: string }): Promise<{ total: number; rows: FailedDocument[] }> {
    return this.#inspect(Date.now() + LISTING_MS, (reader) => failures(reader, page));
  }

  revisions(after: string | undefined, limit: number): Promise<{ ids: string[]; tags: number[] }> {
    return this.#inspect(Date.now() + LISTING_MS, (reader) => revisions(reader, after, limit));
  }

  distinctValues(field: string, most: number, deadline: number): Promise<(ExactNumber | string)[]> {
    return this.#inspect(deadline, (reader, target) => distinctValues(reader, target, field, most));
  }

  suggest(request: SuggestRequest): Promise<Suggestion[]> {
    return this.#inspect(request.deadline, (reader, target) => suggest(reader, target, request));
  }

  rewrite(query: Query, deadline: number): Promise<Rewritten> {
    return this.#inspect(deadline, (reader, target) => rewrite(reader, target, query));
  }

  get #target(): ReadTarget {
    const record = this.#shared.value;
    return {
      index: this.#context.catalog.indexOf(record),
      uuid: record.uuid,
      shards: record.shards,
      schema: this.state.schema,
      boosted: record.boosted,
    };
  }

  async #claim(sinceEpoch?: number): Promise<boolean> {
    const isHeld = await this.#shared.claim(sinceEpoch);
    if (isHeld || sinceEpoch === undefined) this.#knownEpoch = this.#shared.value.epoch;
    return isHeld;
  }

  /** Takes the lease if need be, unless another process has held it since this one last loaded the record. */
  #write(task: (writer: EntryWriter) => Promise<void>): Promise<void> {
    const run = async (): Promise<void> => {
      if (!this.#shared.isHeld && !(await this.#claim(this.#knownEpoch))) {
        const { blockedBy } = this.#shared;
        throw blockedBy ? new FtiError("backend_unavailable", blockedBy, { retryAfterSeconds: 1 }) : leaseLost();
      }
      const { epoch, uuid } = this.#shared.value;
      if (this.#writer?.epoch !== epoch || this.#writer.uuid !== uuid)
        this.#writer = new EntryWriter(this.#shared, this.#context);
      try {
        await task(this.#writer);
      } catch (thrown) {
        throw isOpenSearchError(thrown, NO_SUCH_INDEX) ? ((await this.#replaceIfLost(uuid)) ?? leaseLost()) : thrown;
      }
    };
    return this.#track(() => this.#writes.run(run));
  }

  #inspect<Result>(
    deadline: number,
    task: (reader: ClusterReader, target: ReadTarget) => Promise<Result>,
  ): Promise<Result> {
    return SharedIndex.#read([this], deadline, undefined, (reader, [target]) => task(reader, target));
  }

  static async #read<Result>(
    indexes: readonly SharedIndex[],
    deadline: number,
    signal: AbortSignal | undefined,
    task: (reader: ClusterReader, targets: ReadTarget[]) => Promise<Result>,
  ): Promise<Result> {
    const run = async (): Promise<Result> => {
      const targets = indexes.map((index) => index.#target);
      const names = targets.map(({ index }) => index);
      try {
        return await task(new ClusterReader(indexes[0].#context.cluster, names, deadline, signal), targets);
      } catch (thrown) {
        if (!isOpenSearchError(thrown, NO_SUCH_INDEX)) throw thrown;
        const lost = await Promise.all(indexes.map((index, i) => index.#replaceIfLost(targets[i].uuid)));
        throw (
          lost.find(Boolean) ??
          new FtiError("index_corrupt", "The index is being built again", { retryAfterSeconds: 1 })
        );
      }
    };
    return indexes.reduce((inner, index) => () => index.#track(inner), run)();
  }

  /** An index is missing either because it was emptied, which the record then shows, or because someone deleted it. */
  async #replaceIfLost(uuid: string): Promise<FtiError | undefined> {
    await this.#shared.reload();
    const { index, uuid: now } = this.#target;
    if (now !== uuid || (await this.#context.cluster.send("HEAD", index))) return undefined;
    this.#context.log.error(
      { ...this.name, index },
      "An index is missing from OpenSearch, and starts again from empty",
    );
    await this.#shared.replace(uuid, () => true);
    return new FtiError("index_corrupt", "The index was missing from OpenSearch, and is being built again");
  }

  async #track<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.#closed) throw new FtiError("shutting_down", "The index has been closed");
    const running = task();
    this.#inFlight.add(running);
    try {
      return await running;
    } finally {
      this.#inFlight.delete(running);
    }
  }
}
