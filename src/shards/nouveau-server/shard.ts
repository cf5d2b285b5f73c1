import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import type { Index } from "../../backend/backend.ts";
import { FtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { type Field, type FieldKind, PARTITION_FIELD, type Schema } from "../../model/row.ts";
import { type Seqs, type Sequence, Shard } from "../shard.ts";

/** A move of one sequence from `match`, where the sender believes it to be, to `seq`. */
export interface SequenceStep {
  sequence: Sequence;
  match: number;
  seq: number;
}

/** With no `fields`, the document leaves the index. */
export interface ShardChange extends SequenceStep {
  id: string;
  fields?: Field[];
  partition?: string;
}

export type NouveauCheckpoint = Seqs & {
  /** The type that each field had when it was first used. */
  types: [name: string, kind: FieldKind][];
  /** CouchDB names one from 3.5.2 on. It changes nothing in the index. */
  luceneVersion?: number;
};

/** In Nouveau's protocol each write names the seq that it follows, and a field keeps one type. */
export class NouveauShard extends Shard {
  readonly luceneVersion?: number;
  readonly #schema: Map<string, readonly FieldKind[]>;
  #types: NouveauCheckpoint["types"];

  constructor(index: Index, analyzers: FieldAnalyzers, log: Log) {
    super(index, analyzers, log);
    const { types, luceneVersion } = index.state.checkpoint as NouveauCheckpoint;
    this.luceneVersion = luceneVersion;
    this.#types = types;
    this.#schema = new Map(types.map(([name, kind]) => [name, [kind]]));
  }

  get schema(): Schema {
    return this.#schema;
  }

  /** Applies the changes in order, up to the first that is refused. There is a promise only if the writer has to wait. */
  write(changes: Iterable<ShardChange>): Promise<void> | undefined {
    for (const change of changes) {
      const { id, fields, partition } = change;
      this.#checkStep(change);
      if (fields) this.#recordTypes(fields);
      if (partition !== undefined) fields?.push({ kind: "keyword", name: PARTITION_FIELD, value: partition });
      this.accept(
        { [change.sequence]: change.seq },
        fields ? { id, rev: "", rows: [{ fields }] } : { id, deleted: true },
      );
    }
    return this.backlog;
  }

  /** Moves the seqs with no document. CouchDB does so after its changes and after its purges, to pass those it left out. */
  async advance(steps: readonly SequenceStep[], commit: boolean): Promise<void> {
    for (const step of steps) {
      const current = this.seqs[step.sequence];
      if (step.seq === current) continue;
      if (step.seq < current) {
        throw new FtiError("bad_request", `${step.sequence}_seq cannot go back from ${current} to ${step.seq}`);
      }
      this.#checkStep(step);
      this.accept({ [step.sequence]: step.seq });
    }
    // CouchDB may forget a purge once it is acknowledged here, and could then never send it again.
    if (commit || this.seqs.purge !== this.committedSeqs.purge) await this.commit();
    else void this.refresh();
  }

  /** Throws `conflict`, on which CouchDB brings the index up to date. */
  requireSeqs(least: Seqs): void {
    for (const sequence of ["update", "purge"] as const) {
      if (this.seqs[sequence] >= least[sequence]) continue;
      const state = `its ${sequence}_seq is ${this.seqs[sequence]}, and ${least[sequence]} is needed`;
      throw new FtiError("conflict", `The index is stale: ${state}`);
    }
  }

  protected override checkpoint(): NouveauCheckpoint {
    const { luceneVersion } = this;
    return { ...this.seqs, types: this.#types, ...(luceneVersion && { luceneVersion }) };
  }

  #checkStep({ sequence, match, seq }: SequenceStep): void {
    const current = this.seqs[sequence];
    if (match === current && seq > current) return;
    throw new FtiError(
      "conflict",
      `Out of order: ${sequence}_seq is ${current}, and cannot go from ${match} to ${seq}`,
    );
  }

  /** A name keeps the type of its first use. A document that is refused records none. */
  #recordTypes(fields: readonly Field[]): void {
    let added: Map<string, FieldKind> | undefined;
    for (const { name, kind } of fields) {
      const recorded = this.#schema.get(name)?.[0] ?? added?.get(name);
      if (recorded === undefined) (added ??= new Map()).set(name, kind);
      else if (recorded !== kind) {
        throw new FtiError("bad_request", `field ${name} is of type ${typeName(recorded)}, not ${typeName(kind)}`);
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
