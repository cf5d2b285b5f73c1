import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import type { Index } from "../backend/backend.ts";
import { FtiError, messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { type Field, type FieldKind, PARTITION_FIELD, type Schema } from "../model/row.ts";
import { Batcher } from "./batcher.ts";

/** CouchDB numbers a shard's changes and its purges apart. */
export type Sequence = "update" | "purge";
export type Seqs = Record<Sequence, number>;

/** A move of one sequence from `match`, where the sender believes it to be, to `seq`. */
export interface Step {
  sequence: Sequence;
  match: number;
  seq: number;
}

/** With no `fields`, the document leaves the index. */
export interface Change extends Step {
  id: string;
  fields?: Field[];
  partition?: string;
}

/** It is committed with the rows. An index that has none was lost, or never fully created. */
export type ShardCheckpoint = Seqs & {
  types: [name: string, kind: FieldKind][];
  /** CouchDB names one from 3.5.2 on. It changes nothing in the index. */
  luceneVersion?: number;
};

/** The open index of one shard copy. CouchDB writes it; a write is accepted at once, and reaches the backend in a batch. */
export class Shard {
  readonly index: Index;
  readonly analyzers: FieldAnalyzers;
  readonly luceneVersion?: number;
  readonly #batcher: Batcher;
  readonly #seqs: Seqs;
  readonly #schema: Map<string, readonly FieldKind[]>;
  #types: ShardCheckpoint["types"];
  #committedPurge: number;

  constructor(index: Index, analyzers: FieldAnalyzers, log: Log) {
    const { update, purge, types, luceneVersion } = index.state.checkpoint as ShardCheckpoint;
    this.index = index;
    this.analyzers = analyzers;
    this.luceneVersion = luceneVersion;
    this.#seqs = { update, purge };
    this.#committedPurge = purge;
    this.#types = types;
    this.#schema = new Map(types.map(([name, kind]) => [name, [kind]]));
    this.#batcher = new Batcher(
      index,
      (): ShardCheckpoint => ({ ...this.#seqs, types: this.#types, ...(luceneVersion && { luceneVersion }) }),
      (cause) => log.error({ reason: messageOf(cause) }, "Writes were lost; CouchDB will send them again"),
    );
  }

  /** Of the writes that were accepted, whether or not searches see them yet. */
  get seqs(): Readonly<Seqs> {
    return this.#seqs;
  }

  get schema(): Schema {
    return this.#schema;
  }

  /** False once accepted writes have been lost. The index then has to be opened again, to learn its true seqs. */
  get isSound(): boolean {
    return !this.#batcher.failure && !this.#batcher.wasEmptied;
  }

  get isSettled(): boolean {
    return this.#batcher.isSettled;
  }

  /** Applies the changes in order, up to the first that is refused. There is a promise only if the writer has to wait. */
  write(changes: Iterable<Change>): Promise<void> | undefined {
    for (const change of changes) {
      const { id, fields, partition } = change;
      this.#checkStep(change);
      if (fields) this.#fixTypes(fields);
      if (partition !== undefined) fields?.push({ kind: "keyword", name: PARTITION_FIELD, value: partition });
      this.#seqs[change.sequence] = change.seq;
      this.#batcher.add(fields ? { id, rev: "", rows: [{ fields }] } : { id, deleted: true });
    }
    return this.#batcher.backlog;
  }

  /** CouchDB ends each half of a pass so, to step over what it had no need to send. */
  async advance(steps: readonly Step[], commit: boolean): Promise<void> {
    for (const step of steps) {
      const current = this.#seqs[step.sequence];
      if (step.seq === current) continue;
      if (step.seq < current) {
        throw new FtiError("bad_request", `${step.sequence}_seq cannot go back from ${current} to ${step.seq}`);
      }
      this.#checkStep(step);
      this.#seqs[step.sequence] = step.seq;
      this.#batcher.add();
    }
    const { purge } = this.#seqs;
    const settled = this.settle();
    // CouchDB may forget a purge once it is acknowledged here, and could then never send it again.
    if (!commit && purge === this.#committedPurge) return;
    await settled;
    await this.index.commit();
    this.#committedPurge = purge;
  }

  /** Resolves once searches see every write that was accepted before the call. */
  settle(): Promise<void> {
    return this.#batcher.settle();
  }

  /** Throws `conflict`, on which CouchDB brings the index up to date. */
  requireSeqs(least: Seqs): void {
    for (const sequence of ["update", "purge"] as const) {
      if (this.#seqs[sequence] >= least[sequence]) continue;
      const state = `its ${sequence}_seq is ${this.#seqs[sequence]}, and ${least[sequence]} is needed`;
      throw new FtiError("conflict", `The index is stale: ${state}`);
    }
  }

  async close(): Promise<void> {
    // A failure has been logged, and costs only work.
    await this.settle().catch(() => {});
    await this.index.close();
  }

  #checkStep({ sequence, match, seq }: Step): void {
    const current = this.#seqs[sequence];
    if (match === current && seq > current) return;
    throw new FtiError(
      "conflict",
      `Out of order: ${sequence}_seq is ${current}, and cannot go from ${match} to ${seq}`,
    );
  }

  /** A name keeps the type of its first use. A document that is refused fixes none. */
  #fixTypes(fields: readonly Field[]): void {
    let added: Map<string, FieldKind> | undefined;
    for (const { name, kind } of fields) {
      const fixed = this.#schema.get(name)?.[0] ?? added?.get(name);
      if (fixed === undefined) (added ??= new Map()).set(name, kind);
      else if (fixed !== kind) {
        throw new FtiError("bad_request", `field ${name} is of type ${typeName(fixed)}, not ${typeName(kind)}`);
      }
    }
    if (!added) return;
    for (const [name, kind] of added) this.#schema.set(name, [kind]);
    // A new list, since earlier checkpoints share the old one.
    this.#types = [...this.#types, ...added];
  }
}

function typeName(kind: FieldKind): string {
  return kind === "keyword" ? "string" : kind;
}
