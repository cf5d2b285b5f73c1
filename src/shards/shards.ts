/**
 * Indexes that CouchDB pushes to us, one for each copy of a shard. CouchDB runs the index function and merges the shards'
 * results. It reaches them as its Nouveau server (nouveau-server/) or its Clouseau node (clouseau-node/, over erlang/).
 */
import { isDeepStrictEqual } from "node:util";
import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import { loadAnalyzers } from "../analysis/load.ts";
import type { Backend, Index } from "../backend/backend.ts";
import type { ShardStatus } from "../http/shard-status.ts";
import type { AnalyzerSpec } from "../model/definition.ts";
import { FtiError, messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { type CacheEntry, OpenCache } from "../util/open-cache.ts";
import { checkName, groupBelow, isOfProtocol, isToRemove, type Protocol, storedName } from "./names.ts";
import type { Shard, ShardCheckpoint } from "./shard.ts";

export interface ShardsOptions {
  /** It stays the caller's to close. */
  backend: Backend;
  log: Log;
  /** Past this, the indexes that were used longest ago are closed. Those in use stay open. */
  maxOpenIndexes: number;
  idleMs: number;
  /** Milliseconds that a search may run. */
  timeout: number;
  allowLeadingWildcard: boolean;
}

type ShardClass<OpenShard> = new (index: Index, analyzers: FieldAnalyzers, log: Log) => OpenShard;

const SWEEP_MS = 2000;
/** For how long after its last write an index counts as being built. */
const BUILDING_MS = 2000;

/** The indexes of one protocol, by CouchDB's names for them. Each is opened when it is needed. */
export class Shards<OpenShard extends Shard> {
  readonly options: ShardsOptions;
  readonly #protocol: Protocol;
  readonly #shardClass: ShardClass<OpenShard>;
  readonly #open: OpenCache<OpenShard>;

  constructor(protocol: Protocol, shardClass: ShardClass<OpenShard>, options: ShardsOptions) {
    this.options = options;
    this.#protocol = protocol;
    this.#shardClass = shardClass;
    this.#open = new OpenCache({
      maxOpen: options.maxOpenIndexes,
      idleMs: options.idleMs,
      sweepMs: SWEEP_MS,
      // Closing an index between two writes of a build would cost a commit for each document.
      isPinned: ({ value: shard, usedAt }) => !shard.isRefreshed && usedAt > Date.now() - BUILDING_MS,
      close: ({ key, value: shard }) =>
        shard
          .close()
          .catch((thrown) => options.log.error({ index: key, reason: messageOf(thrown) }, "An index did not close")),
    });
  }

  /** Leaves an index that exists as it is, and returns false if that has other analyzers. It does not check them. */
  async create(name: string, analyzer: AnalyzerSpec, checkpoint: ShardCheckpoint): Promise<boolean> {
    checkName(name);
    return this.#open.exclusively(name, async () => {
      const existing = await this.#storedAnalyzer(name);
      if (existing && !isDeepStrictEqual(existing, analyzer)) return false;
      const entry = this.#open.get(name);
      if (existing && entry && !entry.value.hasLostWrites) return true;
      if (entry) await this.#open.evict(entry);
      const index = await this.options.backend.open(storedName(this.#protocol, name), analyzer);
      try {
        await index.sharing?.claim();
        if (index.state.checkpoint !== null) return true;
        await index.apply({ updates: [], checkpoint });
        await index.commit();
        return true;
      } finally {
        await index.close();
      }
    });
  }

  /** Calls `work` with the index open. Rejects with `not_found` if there is none. */
  async use<Result>(name: string, work: (shard: OpenShard) => Promise<Result> | Result): Promise<Result> {
    const entry = this.#holdIfOpen(name) ?? (await this.#open.acquire(name, () => this.#load(name)));
    try {
      return await work(entry.value);
    } finally {
      entry.release();
    }
  }

  /** It opens nothing, and keeps nothing open. */
  status(): ShardStatus[] {
    return this.#open
      .entries()
      .map(({ key, value: shard }) => ({ name: key, ...shard.seqs, state: shard.index.state }));
  }

  /** Deletes every index at or below `pattern`, but for those with one of the signatures `kept`. */
  async remove(pattern: string, kept: ReadonlySet<string>): Promise<void> {
    checkName(pattern);
    const { backend, log } = this.options;
    const group = groupBelow(this.#protocol, pattern);
    if (group !== undefined) await backend.removeDamaged?.(group);
    const stored = (await backend.list(group)).filter((index) => isOfProtocol(this.#protocol, index));
    for (const name of new Set([...stored.map((index) => index.name), ...this.#open.entries().map(({ key }) => key)])) {
      if (!isToRemove(name, pattern, kept)) continue;
      await this.#open.whileClosed(name, () => backend.remove(storedName(this.#protocol, name)));
      log.info({ index: name }, "Removed an index at CouchDB's request");
    }
  }

  /** Commits every write that was accepted. */
  close(): Promise<void> {
    return this.#open.close({ waitForHolders: true });
  }

  /** An index that has lost writes is closed instead, so that it opens again with the seqs that it really has. */
  #holdIfOpen(name: string): CacheEntry<OpenShard> | undefined {
    const entry = this.#open.get(name);
    if (!entry?.value.hasLostWrites) return entry?.hold();
    void this.#open.evict(entry);
    return undefined;
  }

  async #load(name: string): Promise<OpenShard> {
    checkName(name);
    const { backend, log } = this.options;
    const analyzer = await this.#storedAnalyzer(name);
    if (analyzer) {
      const analyzers = await loadAnalyzers(analyzer);
      const index = await backend.open(storedName(this.#protocol, name), analyzer);
      if (index.state.checkpoint !== null) return new this.#shardClass(index, analyzers, log.child({ index: name }));
      // An emptied index counts as missing, so that it is created again with the checkpoint to start from.
      await index.close();
    }
    throw new FtiError("not_found", `There is no index named ${name}`);
  }

  async #storedAnalyzer(name: string): Promise<AnalyzerSpec | undefined> {
    const stored = await this.options.backend.list(storedName(this.#protocol, name).group);
    return stored.find((index) => index.name === name)?.analyzer;
  }
}
