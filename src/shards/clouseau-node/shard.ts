import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import type { Index } from "../../backend/backend.ts";
import type { Log } from "../../model/log.ts";
import type { DocumentUpdate, Field } from "../../model/row.ts";
import { type Seqs, Shard } from "../shard.ts";

/**
 * CouchDB's bookmarks hold a hit's sort values and one number, where Lucene puts its document number. So each row keeps
 * the number of the write that made it, and ties are broken by that. Unlike Lucene's, it does not change in a merge.
 */
export const DOC_NUMBER_FIELD = "_doc";

export type ClouseauCheckpoint = Seqs & { writeCount: number };

export const EMPTY_CHECKPOINT: ClouseauCheckpoint = { update: 0, purge: 0, writeCount: 0 };

/**
 * In Clouseau's protocol a document comes without its seq, and CouchDB names one now and then. Rows may therefore be
 * ahead of the checkpoint's seqs, which does no harm: after a crash CouchDB sends them again.
 */
export class ClouseauShard extends Shard {
  #writeCount: number;

  constructor(index: Index, analyzers: FieldAnalyzers, log: Log) {
    super(index, analyzers, log);
    this.#writeCount = (index.state.checkpoint as ClouseauCheckpoint).writeCount;
  }

  /** Of all kinds, since the index was created. If it has fallen when the index opens again, writes were lost. */
  get writeCount(): number {
    return this.#writeCount;
  }

  /** Takes `fields` over. There is a promise only if the writer has to wait. */
  update(id: string, fields: Field[]): Promise<void> | undefined {
    fields.push({ kind: "double", name: DOC_NUMBER_FIELD, value: this.#writeCount });
    return this.#write(undefined, { id, rev: "", rows: [{ fields }] });
  }

  delete(id: string): Promise<void> | undefined {
    return this.#write(undefined, { id, deleted: true });
  }

  /** A search usually follows, so the rows start on their way to being seen. */
  setUpdateSeq(update: number): void {
    void this.#write({ update });
    void this.refresh();
  }

  /**
   * CouchDB sends 0 when there were no purges to apply, so a lower seq is ignored. A higher one is durable before this
   * resolves, because CouchDB may then forget those purges.
   */
  async setPurgeSeq(purge: number): Promise<void> {
    if (purge > this.seqs.purge) void this.#write({ purge });
    if (purge > this.committedSeqs.purge) await this.commit();
  }

  protected override checkpoint(): ClouseauCheckpoint {
    return { ...this.seqs, writeCount: this.#writeCount };
  }

  #write(seqs: Partial<Seqs> | undefined, update?: DocumentUpdate): Promise<void> | undefined {
    this.#writeCount++;
    this.accept(seqs, update);
    return this.backlog;
  }
}
