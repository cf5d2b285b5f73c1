import type { ChangesPage, Seq } from "../../couch/changes.ts";
import { FeedReader } from "../../couch/pages.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Progress } from "../../model/replies.ts";
import { unlessAborted } from "../../util/deadline.ts";
import type { DatabaseState } from "./database-state.ts";
import type { IndexContext } from "./index-context.ts";
import type { PageIndexer } from "./page-indexer.ts";

/** Pages are kept small enough to be indexed in about this time, so that a slow function still shows progress. */
const PAGE_MS = 2000;
/** How long a cluster's feed must be still before two copies are taken to be equal: if their seqs count alike, and if not. */
const ALIKE_COPIES_AGREE_MS = 5000;
const ALL_COPIES_AGREE_MS = 60_000;

export interface CatchUpEvents {
  /** Searches see a further page. */
  onPageShown(): Promise<void>;
  /** Nothing follows the stored checkpoint, and yet the feed ends elsewhere: the checkpoint may lie beyond its end. */
  onStrayCheckpoint(): void;
}

/** The poller's head just before a page was asked for, and how long it had then been still. */
interface HeadAtRequest {
  head?: Seq;
  stillForMs: number;
}

/**
 * Brings one index to the end of the feed. At the head it takes the pages that the poller has read; anywhere else it
 * reads its own, so that a build holds no other index back.
 */
export class CatchUp {
  /** Since the index was last up to date. Undefined while there has been nothing to index. */
  progress?: Progress;
  /** Whether the position comes from a stored checkpoint, and has yet to be tried against the feed. */
  isResuming = false;

  readonly #context: IndexContext;
  readonly #indexer: PageIndexer;
  readonly #events: CatchUpEvents;
  readonly #feed: FeedReader;

  constructor(context: IndexContext, indexer: PageIndexer, events: CatchUpEvents) {
    this.#context = context;
    this.#indexer = indexer;
    this.#events = events;
    this.#feed = new FeedReader(context.poller.server, context.poller.address.database, context.signal);
  }

  /** False once the index is being closed, or its database has gone or is another one. Reading then ends early. */
  get isFollowing(): boolean {
    const { poller, checkpointer, signal } = this.#context;
    return poller.database !== undefined && checkpointer.belongsTo(poller.database) && !signal.aborted;
  }

  /** Comes at least as far as `head`. */
  async reach(head: Seq): Promise<void> {
    const { checkpointer, poller } = this.#context;
    while (checkpointer.position.seq !== head && this.isFollowing) {
      const shared = poller.pages.after(checkpointer.position.seq);
      if (!shared) return this.readToEnd();
      await this.#index(shared);
    }
    if (this.isFollowing) await this.#showAll();
  }

  /** Reads the feed itself, and asks for each page as soon as the one before has said where it ends. */
  async readToEnd(): Promise<void> {
    const { checkpointer, poller } = this.#context;
    let next = this.#read(checkpointer.position.seq);
    while (this.isFollowing) {
      const { page, head, stillForMs } = await next;
      if (this.isResuming) this.#checkResumption(page, head);
      if (!page.drained) next = this.#read(page.lastSeq);
      await this.#index(page);
      if (!page.drained) continue;
      // Two requests may give different seqs for the same end. With the poller's, the index shares its pages from here on.
      const { database } = poller;
      if (database && database.head === head && isSameEnd(database, page.lastSeq, stillForMs))
        checkpointer.skipTo(head);
      return;
    }
  }

  /**
   * For a checkpoint that may lie beyond the end of a restored feed: reads what follows it, and then moves it to a seq
   * that surely lies within. That may pass over changes, so a comparison must follow.
   */
  async rejoin(): Promise<void> {
    const { checkpointer, poller, signal } = this.#context;
    await unlessAborted(poller.reload(), signal);
    const head = poller.database?.head;
    await this.readToEnd();
    if (head === undefined || !this.isFollowing) throw new FtiError("conflict", "The database was replaced");
    checkpointer.skipTo(head);
  }

  #checkResumption(page: ChangesPage, head: Seq | undefined): void {
    const { checkpointer, poller } = this.#context;
    this.isResuming = false;
    const info = poller.database?.info;
    // Each copy counts for itself, and a purge moves the end without a row.
    const isExplained = !info || info.replicated || info.purges !== checkpointer.position.purges;
    if (page.rows === 0 && page.lastSeq !== head && !isExplained) this.#events.onStrayCheckpoint();
  }

  #read(since: Seq): Promise<HeadAtRequest & { page: ChangesPage }> {
    const { head, info, movedAt = Infinity } = this.#context.poller.database ?? {};
    const stillForMs = Date.now() - movedAt;
    const reading = this.#feed.read(since, info?.bytes).then((page) => ({ page, head, stillForMs }));
    // A page that was asked for ahead may never be wanted.
    reading.catch(() => {});
    return reading;
  }

  async #index(page: ChangesPage): Promise<void> {
    const { checkpointer, poller } = this.#context;
    if (page.rows === 0) {
      checkpointer.skipTo(page.lastSeq);
      return this.#showAll();
    }
    const done = this.progress?.done ?? 0;
    this.progress = { done, pending: page.pending === undefined ? undefined : page.pending + page.rows };
    const began = performance.now();
    try {
      const changes = await this.#indexer.write(page.bytes, { seq: page.lastSeq, drained: page.drained });
      this.progress = { done: done + changes, pending: page.pending };
      if (!page.drained) this.#feed.keepWithin((changes * PAGE_MS) / (performance.now() - began));
    } catch (thrown) {
      // The page gave more rows than one batch may hold, so the next attempt reads smaller ones.
      if (isFtiError(thrown, "limit_exceeded")) {
        this.#feed.keepWithin(page.rows / 8);
        poller.pages.clear();
      }
      throw thrown;
    }
    if (!checkpointer.hasHiddenBatches) await this.#events.onPageShown();
  }

  /** For an index that is at the end of the feed. */
  async #showAll(): Promise<void> {
    const { checkpointer } = this.#context;
    const { seq, building } = checkpointer.position;
    if (checkpointer.hasHiddenBatches || building) await checkpointer.save({ seq, drained: true });
  }
}

/** Whether an index that has read up to `seq` holds all that lies before the head. On a cluster its copy may lag. */
function isSameEnd({ info, head }: DatabaseState, seq: Seq, stillForMs: number): boolean {
  if (!info.replicated) return true;
  return stillForMs > (parseInt(seq) === parseInt(head) ? ALIKE_COPIES_AGREE_MS : ALL_COPIES_AGREE_MS);
}
