import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import type { Index } from "../backend/backend.ts";
import type { Json } from "../model/definition.ts";
import { messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import type { DocumentUpdate } from "../model/row.ts";
import { Batcher } from "./batcher.ts";

/** CouchDB numbers a shard's changes and its purges apart. */
export type Sequence = "update" | "purge";
export type Seqs = Record<Sequence, number>;

/** It is committed with the rows. An index that has none was lost, or never fully created. */
export type ShardCheckpoint = Seqs & { [key: string]: Json };

/**
 * The open index of one shard copy. CouchDB writes it; a write is accepted at once, and reaches the backend in a batch.
 * A subclass for each protocol checks the writes, and may keep more in the checkpoint.
 */
export abstract class Shard {
  readonly index: Index;
  readonly analyzers: FieldAnalyzers;
  readonly #batcher: Batcher;
  readonly #seqs: Seqs;
  #committed: Seqs;

  constructor(index: Index, analyzers: FieldAnalyzers, log: Log) {
    const { update, purge } = index.state.checkpoint as ShardCheckpoint;
    this.index = index;
    this.analyzers = analyzers;
    this.#seqs = { update, purge };
    this.#committed = { update, purge };
    this.#batcher = new Batcher(
      index,
      () => this.checkpoint(),
      (cause) => log.error({ reason: messageOf(cause) }, "Writes were lost; CouchDB will send them again"),
    );
  }

  /** Of the writes that were accepted, whether or not searches see them yet. */
  get seqs(): Readonly<Seqs> {
    return this.#seqs;
  }

  /** A crash goes back no further than these. The backend's own periodic commits do not show here. */
  get committedSeqs(): Readonly<Seqs> {
    return this.#committed;
  }

  /** True once accepted writes have been lost. The index then has to be opened again, to learn its true seqs. */
  get hasLostWrites(): boolean {
    return this.#batcher.hasFailed || this.#batcher.wasEmptied;
  }

  /** Whether searches see every write that was accepted. */
  get isRefreshed(): boolean {
    return this.#batcher.isFlushed;
  }

  /** Resolves once searches see every write that was accepted before the call. A rejection may be ignored. */
  refresh(): Promise<void> {
    return this.#batcher.flush();
  }

  /** Makes every write that was accepted before the call durable. */
  async commit(): Promise<void> {
    const seqs = { ...this.#seqs };
    await this.refresh();
    await this.index.commit();
    this.#committed = seqs;
  }

  async close(): Promise<void> {
    // A failure has been logged, and CouchDB sends the lost writes again.
    await this.refresh().catch(() => {});
    await this.index.close();
  }

  /** A promise only if the backend is behind. CouchDB's write should then not be acknowledged until it resolves. */
  protected get backlog(): Promise<void> | undefined {
    return this.#batcher.backlog;
  }

  /** What to commit with the writes accepted so far. */
  protected checkpoint(): ShardCheckpoint {
    return { ...this.#seqs };
  }

  /** Accepts new seqs, an update, or both as one step. */
  protected accept(seqs: Partial<Seqs> | undefined, update?: DocumentUpdate): void {
    if (seqs) Object.assign(this.#seqs, seqs);
    this.#batcher.add(update);
  }
}
