import { isDeepStrictEqual } from "node:util";
import { loadAnalyzers } from "../analysis/load.ts";
import type { Backend, IndexState } from "../backend/backend.ts";
import type { AnalyzerSpec } from "../model/definition.ts";
import { FtiError, isFtiError, messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { KeyedMutex } from "../util/keyed-mutex.ts";
import { checkName, groupBelow, isShardIndex, liesBelow, signatureOf, storedName } from "./names.ts";
import { type Answer, answer, type Question } from "../dialects/nouveau/search.ts";
import { type Seqs, Shard, type ShardCheckpoint } from "./shard.ts";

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

export interface ShardInfo extends Seqs {
  documents: number;
  diskBytes: number;
}

/** An open index. Its `state` may not yet show the latest writes that the seqs count. */
export interface ShardStatus extends Seqs {
  name: string;
  state: IndexState;
}

interface Slot {
  readonly name: string;
  readonly shard: Shard;
  holders: number;
  /** Epoch milliseconds. */
  usedAt: number;
  onFree?: () => void;
}

/** Also how long after its last write an index counts as being built. */
const SWEEP_MS = 2000;

/** The indexes that CouchDB writes through the Nouveau protocol, one for each shard copy, by CouchDB's names for them. */
export class Shards {
  readonly #options: ShardsOptions;
  readonly #open = new Map<string, Slot>();
  /** By name: creating, opening, closing and removing take turns. */
  readonly #mutex = new KeyedMutex();
  readonly #sweeper: NodeJS.Timeout;
  #isClosed = false;

  constructor(options: ShardsOptions) {
    this.#options = options;
    this.#sweeper = setInterval(() => this.#sweep(), Math.min(SWEEP_MS, options.idleMs)).unref();
  }

  /** False if the index exists with other analyzers. As in Nouveau, an unknown analyzer is refused only on first use. */
  create(name: string, analyzer: AnalyzerSpec, purge: number, luceneVersion?: number): Promise<boolean> {
    return this.#inTurn(name, async () => {
      const existing = await this.#storedAnalyzer(name);
      if (existing && !isDeepStrictEqual(existing, analyzer)) return false;
      if (existing && this.#open.get(name)?.shard.isSound) return true;
      await this.#shut(name);
      const index = await this.#options.backend.open(storedName(name), analyzer);
      try {
        await index.sharing?.claim();
        if (index.state.checkpoint !== null) return true;
        const checkpoint: ShardCheckpoint = { update: 0, purge, types: [], ...(luceneVersion && { luceneVersion }) };
        await index.apply({ updates: [], checkpoint });
        await index.commit();
        return true;
      } finally {
        await index.close();
      }
    });
  }

  /** Calls `work` with the index open. Rejects with `not_found` if there is none, on which CouchDB creates it. */
  async use<Result>(name: string, work: (shard: Shard) => Promise<Result> | Result): Promise<Result> {
    const slot = this.#hold(name) ?? (await this.#inTurn(name, () => this.#openAndHold(name)));
    try {
      return await work(slot.shard);
    } finally {
      slot.usedAt = Date.now();
      if (--slot.holders === 0) slot.onFree?.();
    }
  }

  /** It opens nothing, and keeps nothing open. */
  status(): ShardStatus[] {
    return Array.from(this.#open.values(), ({ name, shard }) => ({ name, ...shard.seqs, state: shard.index.state }));
  }

  info(name: string): Promise<ShardInfo> {
    return this.use(name, async (shard) => {
      const { update, purge } = shard.seqs;
      await shard.settle();
      return { update, purge, documents: shard.index.state.rowCount, diskBytes: shard.index.state.diskBytes };
    });
  }

  /** Rejects with `conflict` if the index is behind `least`, or turns out damaged: CouchDB then sends what it lacks. */
  search(name: string, question: Question, least: Seqs): Promise<Answer> {
    const { backend, timeout, allowLeadingWildcard } = this.#options;
    return this.use(name, async (shard) => {
      shard.requireSeqs(least);
      try {
        await shard.settle();
        const found = await answer(question, {
          analyzers: shard.analyzers,
          schema: shard.schema,
          allowLeadingWildcard,
          deadline: Date.now() + timeout,
          search: (request) => backend.search([shard.index], request),
        });
        // From 3.5.2 on, CouchDB's users get facets that they did not ask for as empty, not as null.
        return shard.luceneVersion
          ? { ...found, counts: found.counts ?? new Map(), ranges: found.ranges ?? new Map() }
          : found;
      } catch (thrown) {
        throw isFtiError(thrown, "index_corrupt") ? new FtiError("conflict", thrown.message) : thrown;
      }
    });
  }

  /** Deletes every index at or below `pattern`, but for those with one of the signatures `kept`. */
  async remove(pattern: string, kept: ReadonlySet<string>): Promise<void> {
    checkName(pattern);
    const { backend, log } = this.#options;
    const group = groupBelow(pattern);
    if (group !== undefined) await backend.removeDamaged?.(group);
    const stored = (await backend.list(group)).filter(isShardIndex);
    for (const name of new Set([...stored.map((index) => index.name), ...this.#open.keys()])) {
      if (!liesBelow(name, pattern) || kept.has(signatureOf(name))) continue;
      await this.#inTurn(name, () => this.#shut(name).then(() => backend.remove(storedName(name))));
      log.info({ index: name }, "Removed an index at CouchDB's request");
    }
  }

  /** Commits every write that was accepted. */
  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#sweeper);
    await this.#mutex.allEnded();
    for (const slot of this.#open.values()) this.#retire(slot);
    await this.#mutex.allEnded();
  }

  async #inTurn<Result>(name: string, work: () => Promise<Result>): Promise<Result> {
    if (this.#isClosed) throw new FtiError("shutting_down", "couch-fti is shutting down");
    checkName(name);
    return this.#mutex.run(name, work);
  }

  #hold(name: string): Slot | undefined {
    const slot = this.#open.get(name);
    if (!slot?.shard.isSound) return undefined;
    slot.holders++;
    return slot;
  }

  async #openAndHold(name: string): Promise<Slot> {
    const held = this.#hold(name);
    if (held) return held;
    await this.#shut(name);
    const shard = await this.#load(name);
    if (!shard) throw new FtiError("not_found", `There is no index named ${name}`);
    const slot = { name, shard, holders: 1, usedAt: Date.now() };
    this.#open.set(name, slot);
    this.#keepWithinBound();
    return slot;
  }

  async #load(name: string): Promise<Shard | undefined> {
    const { backend, log } = this.#options;
    const analyzer = await this.#storedAnalyzer(name);
    if (!analyzer) return undefined;
    const analyzers = await loadAnalyzers(analyzer);
    const index = await backend.open(storedName(name), analyzer);
    if (index.state.checkpoint !== null) return new Shard(index, analyzers, log.child({ index: name }));
    // An emptied index counts as missing, so that CouchDB creates it again with the purge_seq to start from.
    await index.close();
    return undefined;
  }

  async #storedAnalyzer(name: string): Promise<AnalyzerSpec | undefined> {
    const stored = await this.#options.backend.list(storedName(name).group);
    return stored.find((index) => index.name === name)?.analyzer;
  }

  /** Only in the name's turn. */
  async #shut(name: string): Promise<void> {
    const slot = this.#open.get(name);
    if (!slot) return;
    this.#open.delete(name);
    if (slot.holders > 0) await new Promise<void>((resolve) => (slot.onFree = resolve));
    await slot.shard.close();
  }

  /** Leaves it to a turn to close the index, unless an earlier turn has. */
  #retire(slot: Slot): void {
    const { name } = slot;
    this.#mutex
      .run(name, async () => (this.#open.get(name) === slot ? this.#shut(name) : undefined))
      .catch((thrown) => this.#options.log.error({ index: name, reason: messageOf(thrown) }, "An index did not close"));
  }

  #sweep(): void {
    const idleSince = Date.now() - this.#options.idleMs;
    for (const slot of this.#open.values()) if (slot.holders === 0 && slot.usedAt < idleSince) this.#retire(slot);
    this.#keepWithinBound();
  }

  /** An index that is being built stays: closing it between two writes would cost a commit for each document. */
  #keepWithinBound(): void {
    const excess = this.#open.size - this.#options.maxOpenIndexes;
    if (excess <= 0) return;
    const quietSince = Date.now() - SWEEP_MS;
    const closable = [...this.#open.values()].filter(
      ({ holders, shard, usedAt }) => holders === 0 && (shard.isSettled || usedAt < quietSince),
    );
    for (const slot of closable.sort((a, b) => a.usedAt - b.usedAt).slice(0, excess)) this.#retire(slot);
  }
}
