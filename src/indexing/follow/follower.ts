import type { Index } from "../../backend/backend.ts";
import { type ChangesPage, type Seq, START } from "../../couch/changes.ts";
import { FeedReader } from "../../couch/pages.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import { asFtiError, FtiError, isFtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { checkpointOf } from "./checkpoint.ts";
import { Reconciler } from "../reconcile/reconciler.ts";
import type { Activity } from "../indexes.ts";
import type { Context } from "../options.ts";
import { Standby } from "./standby.ts";
import { UnreadFiles } from "../attachments/unread-files.ts";
import { backoff } from "../../util/backoff.ts";
import { unlessAborted } from "../../util/deadline.ts";
import type { Known, DatabasePoller } from "./database-poller.ts";
import { PageIndexer } from "./page-indexer.ts";

const CURRENT: Activity = { state: "current" };
const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 10_000;
/** A waiting search brings the next attempt forward to this long after the last. */
const HURRIED_PAUSE_MS = 250;
/** Searches wait through fewer failures in a row than this. */
const FAILURES_SHOWN_AT = 3;
/** Pages are kept small enough to be indexed in about this time, so that a slow function still shows progress. */
const PAGE_MS = 2000;
/** By this time every copy of a database has what any copy had. */
const COPIES_AGREE_MS = 5000;

/** A page, and the watch as it was just before the page was asked for. */
interface Reading {
  page: ChangesPage;
  head?: Seq;
  headIsSettled: boolean;
}

/**
 * Keeps one index equal to its database. At the head of the feed it takes the pages that the watch has read; anywhere
 * else it reads its own, so it holds no other index back.
 */
export class Follower {
  readonly writer: PageIndexer;

  readonly #watch: DatabasePoller;
  readonly #log: Log;
  readonly #closing = new AbortController();
  readonly #feed: FeedReader;
  readonly #healer: Reconciler;
  readonly #unreadFiles: UnreadFiles;
  /** Present if other processes share the index. */
  readonly #shared?: Standby;
  /** The index reflects all that this round of the watch saw. */
  #reached = 0;
  #begun = false;
  #justResumed = false;
  #working?: Promise<void>;
  #progress?: { done: number; pending?: number };
  #failure?: { error: FtiError; count: number; at: number; retryAt: number };
  #retryTimer?: NodeJS.Timeout;
  #news?: PromiseWithResolvers<void>;

  constructor(index: Index, definition: IndexDefinition, watch: DatabasePoller, context: Context) {
    this.#watch = watch;
    this.#log = context.log.child({ ...watch.address, digest: definition.digest });
    this.#feed = new FeedReader(watch.server, watch.address.database, this.#closing.signal);
    this.writer = new PageIndexer(index, definition, watch, context, this.#closing.signal);
    this.#shared = index.sharing && new Standby(index.sharing, this.writer, watch);
    this.#healer = new Reconciler(this.writer, watch, context, this.#log, () => this.#rejoin());
    this.#unreadFiles = new UnreadFiles(this.writer, context.extractor);
  }

  get activity(): Activity {
    const { failure, nextRoundAt, known } = this.#watch;
    if (this.#failure) return failed(this.#failure.error, this.#failure.retryAt);
    if (failure) return failed(failure, Number.isFinite(nextRoundAt) ? nextRoundAt : Date.now());
    if (this.#progress) return { state: "indexing", ...this.#progress };
    return known && this.#reached > 0 ? CURRENT : { state: "indexing", done: 0 };
  }

  get progress(): { done: number; pending?: number } {
    return this.#progress ?? { done: this.writer.index.state.documentCount };
  }

  /** What searches reflect. */
  get updateSeq(): Seq {
    const { writer } = this;
    return (writer.holding ? checkpointOf(writer.index.state) : writer.place)?.seq ?? START;
  }

  get isWorking(): boolean {
    return this.#working !== undefined;
  }

  /** Whether searches see everything that this round of the watch saw. */
  covers(round: number): boolean {
    const { known } = this.#watch;
    if (!known || !this.writer.belongsTo(known)) return false;
    if (this.#shared?.isWriter === false) return this.#shared.covers(round, known);
    if (!this.#begun) return false;
    if (this.#reached >= round) return true;
    return this.writer.place!.seq === known.head && !this.writer.holding && !this.#healer.isPressing(known);
  }

  /** Resolves when it is worth asking `covers` again. Rejects when following keeps failing. */
  news(): Promise<void> {
    if (this.#failure && !this.#working)
      this.#retryAt(Math.min(this.#failure.retryAt, this.#failure.at + HURRIED_PAUSE_MS));
    const { promise } = (this.#news ??= Promise.withResolvers());
    this.wake();
    return promise;
  }

  /** Empties an index of an earlier database, before anyone can search it. */
  async prepare(): Promise<void> {
    const { known } = this.#watch;
    if (known && (!this.#shared || (await this.#shared.claim()))) await this.#begin(known);
  }

  /** Call after each round of the watch. */
  wake(): void {
    this.#shared?.keepWatching(!this.#working);
    if (this.#working || this.#retryTimer || this.#closing.signal.aborted) return;
    const { known, round } = this.#watch;
    if (known && this.covers(round)) {
      this.#reached = round;
      if (!this.#failure && !this.#hasChores(known)) return this.#tell();
    }
    this.#working = Promise.resolve().then(() => this.#work());
  }

  /** Stops following, and shows what was indexed so far. The index stays open. */
  async stop(): Promise<void> {
    this.#closing.abort(new FtiError("cancelled", "The index is being closed"));
    clearTimeout(this.#retryTimer);
    await this.#working;
    this.#tell();
  }

  async #work(): Promise<void> {
    try {
      let hasMore = true;
      while (hasMore && !this.#closing.signal.aborted) hasMore = await this.#step();
      if (this.writer.holding) await this.writer.save();
      this.#failure = undefined;
    } catch (thrown) {
      await this.#recover(asFtiError(thrown));
    }
    this.#working = undefined;
    // A round may have ended since the last step looked.
    if (this.#watch.known && !this.#failure && !this.covers(this.#watch.round)) this.wake();
    else if (!this.#failure) this.#tell();
  }

  /** False when there is nothing to do. */
  async #step(): Promise<boolean> {
    const { known, round } = this.#watch;
    if (!known) return false;
    if (this.#shared?.isWriter === false) return this.#standBy(this.#shared, { ...known }, round);
    if (!this.#begun || !this.writer.belongsTo(known)) {
      await this.#begin(known);
      return true;
    }
    const wasBehind = !this.covers(round);
    if (wasBehind) {
      await this.#catchUp(known);
      if (!this.#isFollowing()) return true;
      const latest = this.#watch.known!;
      if (this.#healer.isPressing(latest)) await this.#healer.healNow(latest);
      await this.#shared?.endLap();
    }
    this.#reached = round;
    this.#justResumed = false;
    this.#progress = undefined;
    this.#tell();
    if (this.#healer.hasWork(known)) await this.#healer.healSome(known);
    else if (this.#unreadFiles.hasWork()) await this.#unreadFiles.retrySome();
    else return wasBehind;
    return true;
  }

  /** The step of a process that may not write. */
  async #standBy(shared: Standby, known: Known, round: number): Promise<boolean> {
    if (await shared.claim()) {
      this.#reached = 0;
      return true;
    }
    this.#begun = false;
    if (!this.covers(round)) await shared.observe(round, known);
    const isBehind = !this.covers(round);
    if (!isBehind) this.#reached = round;
    this.#failure = undefined;
    this.#progress = isBehind ? shared.progress : undefined;
    // Searches that came earlier may go on even so.
    this.#tell();
    if (isBehind) await shared.pause();
    return isBehind;
  }

  #hasChores(known: Known): boolean {
    if (this.#shared?.isWriter === false) return this.#shared.isClaimDue;
    return this.#healer.hasWork(known) || this.#unreadFiles.hasWork();
  }

  #isFollowing(): boolean {
    const { known } = this.#watch;
    return known !== undefined && this.writer.belongsTo(known) && !this.#closing.signal.aborted;
  }

  async #begin(known: Known): Promise<void> {
    const isNew = !this.writer.belongsTo(known);
    if (isNew) {
      const { place } = this.writer;
      if (place && place.identity !== known.identity.text) this.#log.info({}, "The database is a new one");
      this.#reached = 0;
      this.#progress = undefined;
      await this.writer.startOver(known);
    }
    this.#healer.begin(known, isNew);
    this.#begun = true;
    this.#justResumed = !isNew;
  }

  /** Comes at least as far as the head is now. */
  async #catchUp({ head }: Known): Promise<void> {
    const { writer } = this;
    // A lap counts only if it reads the feed itself.
    if (this.#shared) return this.#readToEnd();
    while (writer.place!.seq !== head && this.#isFollowing()) {
      const shared = this.#watch.pageAfter(writer.place!.seq);
      if (!shared) return this.#readToEnd();
      await this.#index(shared);
    }
    if (writer.holding) await writer.save();
  }

  /** Asks for each page as soon as the one before has said where it ends. */
  async #readToEnd(): Promise<void> {
    let next = this.#read(this.writer.place!.seq);
    while (this.#isFollowing()) {
      const { page, head, headIsSettled } = await next;
      if (this.#justResumed) this.#checkResumption(page, head);
      if (!page.drained) next = this.#read(page.lastSeq);
      await this.#index(page);
      if (!page.drained) continue;
      // One place can have several spellings. Taking the watch's lets this index share its pages from here on.
      if (head !== undefined && headIsSettled && head === this.#watch.known?.head) this.writer.place!.seq = head;
      return;
    }
  }

  /** If nothing follows the checkpoint and yet the feed ends elsewhere, the checkpoint may lie beyond its end. */
  #checkResumption(page: ChangesPage, head: Seq | undefined): void {
    this.#justResumed = false;
    const { info } = this.#watch.known ?? {};
    const isExplained = !info || info.replicated || info.purges !== this.writer.place!.purges;
    if (page.rows === 0 && page.lastSeq !== head && !isExplained) this.#healer.suspect("the feed ends elsewhere");
  }

  #read(since: Seq): Promise<Reading> {
    const { head, info, movedAt } = this.#watch.known ?? {};
    const headIsSettled = info?.replicated === false || Date.now() - (movedAt ?? Infinity) > COPIES_AGREE_MS;
    const reading = this.#feed.read(since, info?.bytes).then((page) => ({ page, head, headIsSettled }));
    // A page that was asked for ahead may never be wanted.
    reading.catch(() => {});
    return reading;
  }

  /** The index's place may lie beyond the end of a restored feed, so it catches up and then takes a new one. */
  async #rejoin(): Promise<void> {
    await unlessAborted(this.#watch.rebase(), this.#closing.signal);
    const head = this.#watch.known?.head;
    await this.#readToEnd();
    if (head === undefined || !this.#isFollowing()) throw new FtiError("conflict", "The database was replaced");
    this.writer.place!.seq = head;
  }

  async #index(page: ChangesPage): Promise<void> {
    const { writer } = this;
    if (page.rows === 0) {
      writer.place!.seq = page.lastSeq;
      if (writer.holding) await writer.save();
      return;
    }
    const done = this.#progress?.done ?? 0;
    this.#progress = { done, pending: page.pending === undefined ? undefined : page.pending + page.rows };
    const began = performance.now();
    try {
      const changes = await writer.write(page.bytes, page.lastSeq, !page.drained);
      this.#progress = { done: done + changes, pending: page.pending };
      if (!writer.holding) this.#failure = undefined;
      if (!page.drained) this.#feed.keepWithin((changes * PAGE_MS) / (performance.now() - began));
    } catch (thrown) {
      if (isFtiError(thrown, "limit_exceeded")) {
        this.#feed.keepWithin(page.rows / 8);
        this.#watch.dropPages();
      }
      throw thrown;
    }
  }

  /** Keeps what can be kept, goes back to what the index really holds, and plans the next attempt. */
  async #recover(error: FtiError): Promise<void> {
    const { writer } = this;
    const isBackendSound = error.error.startsWith("couchdb_") || error.error === "cancelled";
    if (writer.holding && isBackendSound) await writer.save().catch(() => {});
    writer.resume();
    this.#reached = 0;
    this.#healer.interrupt();
    if (this.#closing.signal.aborted) return;

    const count = (this.#failure?.count ?? 0) + 1;
    this.#shared?.stepDown(count >= FAILURES_SHOWN_AT);
    const context = { error: error.error, reason: error.message, err: error.cause };
    if (error.error !== this.#failure?.error.error) this.#log.warn(context, "Indexing failed, and will be tried again");
    this.#failure = { error, count, at: Date.now(), retryAt: 0 };
    this.#retryAt(Date.now() + backoff(count, FIRST_PAUSE_MS, LONGEST_PAUSE_MS));
    if (count < FAILURES_SHOWN_AT) return;
    this.#news?.reject(error);
    this.#news = undefined;
  }

  #retryAt(time: number): void {
    this.#failure!.retryAt = time;
    clearTimeout(this.#retryTimer);
    const retry = (): void => {
      this.#retryTimer = undefined;
      this.wake();
    };
    this.#retryTimer = setTimeout(retry, Math.max(0, time - Date.now())).unref();
  }

  #tell(): void {
    this.#news?.resolve();
    this.#news = undefined;
  }
}

function failed({ error, message }: FtiError, retryAt: number): Activity {
  return { state: "failed", error, reason: message, retryAt };
}
