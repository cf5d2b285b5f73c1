import type { Index } from "../../backend/backend.ts";
import { type Seq, START } from "../../couch/changes.ts";
import { pagesOfDocuments } from "../../couch/pages.ts";
import type { IndexDefinition, Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { Updates } from "../../model/row.ts";
import type { DocumentWithAttachments } from "../../sandbox/sandbox.ts";
import { readAttachments } from "../attachments/attachments.ts";
import { type Checkpoint, checkpointOf, groupOf } from "./checkpoint.ts";
import { describeIndex } from "../definitions/definitions.ts";
import { asUpdates, type DocumentWithText, inBatches } from "../attachments/long-updates.ts";
import type { Context } from "../options.ts";
import { unlessAborted } from "../../util/deadline.ts";
import type { Known, DatabasePoller } from "./database-poller.ts";

/** How far an index has come: the part of its checkpoint that the follower decides. */
export type Place = Pick<Checkpoint, "identity" | "seq" | "purges" | "comparedAt" | "laps">;

/** During a build, what has been indexed is shown to searches this often. */
const SHOW_EVERY_MS = 3000;
const DOCUMENTS_READ_AT_ONCE = 8;

/** Turns pages of documents into the batches of one index, and keeps its checkpoint with them. */
export class PageIndexer {
  readonly index: Index;
  readonly definition: IndexDefinition;
  /** Aborts when the index is being closed. */
  readonly signal: AbortSignal;
  /** Undefined in an index that has not been begun, or that has lost its data. */
  place?: Place;
  /** Whether the backend may be holding back batches, so that searches see less than `place` says. */
  holding = false;
  documentsIndexed = 0;
  documentsFailed = 0;

  readonly #watch: DatabasePoller;
  readonly #context: Context;
  readonly #label: string;
  #uuid = "";
  #shownAt = 0;

  constructor(index: Index, definition: IndexDefinition, watch: DatabasePoller, context: Context, signal: AbortSignal) {
    this.index = index;
    this.definition = definition;
    this.#watch = watch;
    this.#context = context;
    this.signal = signal;
    const name = watch.known?.catalog.sharing(definition.digest)[0];
    this.#label = `${watch.address.server}/${watch.address.database}/${name ? describeIndex(name) : definition.digest}`;
    this.resume();
  }

  /** Goes back to what searches see. */
  resume(): void {
    const checkpoint = checkpointOf(this.index.state);
    this.place = checkpoint && { ...checkpoint };
    this.#uuid = this.index.state.uuid;
    this.holding = false;
  }

  /** Whether the index holds what `place` says, of this database. The backend empties one that it finds damaged. */
  belongsTo(known: Known): boolean {
    return this.place?.identity === known.identity.text && this.#uuid === this.index.state.uuid;
  }

  async startOver(known: Known): Promise<void> {
    this.place = undefined;
    const { checkpoint, documentCount } = this.index.state;
    if (checkpoint !== null || documentCount > 0 || this.holding) await this.index.reset();
    this.resume();
    this.#shownAt = Date.now();
    this.place = { identity: known.identity.text, seq: START, purges: known.info.purges, comparedAt: Date.now() };
  }

  /** Indexes a page, after which the index has come as far as `seq`. Gives the number of changes in it. */
  async write(page: Uint8Array, seq: Seq, more: boolean): Promise<number> {
    const onEarlyUpdates = (early: Updates): Promise<void> => this.#apply(early, this.place!.seq, true);
    const partitioned = this.#watch.known?.info.partitioned;
    const context = { index: this.#label, signal: this.signal, partitioned, onEarlyUpdates };
    const result = await this.#context.sandbox.run(this.definition.function, page, context);
    const { updates, withAttachments } = result;
    if (withAttachments.length === 0) {
      await this.#apply(updates, seq, more);
    } else {
      await this.#apply(updates, this.place!.seq, true);
      await this.#writeWithAttachments(withAttachments, seq, more);
    }
    this.documentsIndexed += result.changes;
    this.documentsFailed += result.failures;
    return result.changes;
  }

  /** Indexes these documents as they are now, wherever the feed stands. */
  async refresh(ids: readonly string[]): Promise<void> {
    const { server, address } = this.#watch;
    for await (const page of pagesOfDocuments(server, address.database, ids, this.signal)) {
      await this.write(page, this.place!.seq, false);
    }
  }

  /** Stores `place`, and shows whatever was held back. */
  save(): Promise<void> {
    return this.#apply([], this.place!.seq, false);
  }

  /** A few documents at a time, since each may bring megabytes of text. */
  async #writeWithAttachments(documents: DocumentWithAttachments[], seq: Seq, more: boolean): Promise<void> {
    for (let from = 0; from < documents.length; from += DOCUMENTS_READ_AT_ONCE) {
      const some = documents.slice(from, from + DOCUMENTS_READ_AT_ONCE);
      const updates = await unlessAborted(Promise.all(some.map((one) => this.#readAttachments(one))), this.signal);
      this.documentsFailed += updates.filter((update) => update.failures).length;
      const batches = inBatches(updates);
      for (const batch of batches) {
        const isLast = batch === batches.at(-1) && from + some.length === documents.length;
        await this.#apply(await asUpdates(batch), isLast ? seq : this.place!.seq, more || !isLast);
      }
    }
  }

  #readAttachments({ update, stubs }: DocumentWithAttachments): Promise<DocumentWithText> {
    const { server, address } = this.#watch;
    const { id, rev } = update;
    const source = {
      stubs: Object.fromEntries(stubs),
      database: groupOf(address) + this.place!.identity,
      fetch: (name: string, maxBytes: number) =>
        server.attachment(address.database, { id, rev, name }, { maxBytes, signal: this.signal }),
    };
    return readAttachments(update, source, this.#context.extractor);
  }

  async #apply(updates: Updates, seq: Seq, moreFollows: boolean): Promise<void> {
    if (this.#uuid !== this.index.state.uuid) throw emptied();
    const more = moreFollows && Date.now() - this.#shownAt < SHOW_EVERY_MS;
    const place = { ...this.place!, seq };
    const names = this.#watch.known?.catalog.sharing(this.definition.digest) ?? [];
    const checkpoint: Checkpoint = { ...place, format: 1, names, savedAt: Date.now() };
    this.holding ||= more;
    await this.index.apply({ updates, checkpoint: checkpoint as unknown as Json, more });
    if (this.#uuid !== this.index.state.uuid) {
      // The batch may have landed in an index that had just been emptied, and would pass it off as complete.
      await this.index.reset();
      throw emptied();
    }
    this.place = place;
    this.holding = more;
    if (!more) this.#shownAt = Date.now();
  }
}

function emptied(): FtiError {
  return new FtiError("index_corrupt", "The index was found damaged, and is being built again");
}
