/**
 * This folder mends what the feed does not show: purges, a restored backup, a new database that looks like the old
 * one, and what a lagging copy said wrongly. An index keeps a tag of every document's revision for that.
 */
import { isPastEnd } from "../../couch/changes.ts";
import { type Purge, readPurges } from "../../couch/identity.ts";
import type { CatchUp } from "../follow/catch-up.ts";
import type { DatabaseState, Sample } from "../follow/database-state.ts";
import type { IndexContext } from "../follow/index-context.ts";
import { agreesWithSample, differences } from "./compare.ts";
import type { Refresher } from "./refresher.ts";

/** The comparison waits for the pause that follows the previous one. */
const AFTER_PAUSE = 0;
const AT_ONCE = 1;
/** It begins at once, and fresh searches wait for it. */
const BLOCKING = 2;

/** Why an index is compared with its database. */
interface Reason {
  why: string;
  urgency: typeof AFTER_PAUSE | typeof AT_ONCE | typeof BLOCKING;
}

const REASONS = {
  routine: { why: "routine", urgency: AFTER_PAUSE },
  unconfirmed: { why: "a copy may have lagged", urgency: AFTER_PAUSE },
  outage: { why: "CouchDB was away", urgency: AFTER_PAUSE },
  strayCheckpoint: { why: "the feed ends elsewhere", urgency: AFTER_PAUSE },
  sampleDiffers: { why: "the index and the database look different", urgency: AFTER_PAUSE },
  unlistedPurge: { why: "a purge is not listed", urgency: AFTER_PAUSE },
  purge: { why: "documents were purged", urgency: AT_ONCE },
  mayBeNewDatabase: { why: "the index and the database look different", urgency: BLOCKING },
  lostMark: { why: "the database has lost its mark", urgency: BLOCKING },
  feedTooShort: { why: "the feed ends too soon", urgency: BLOCKING },
  feedBreak: { why: "the feed was broken off", urgency: BLOCKING },
} satisfies Record<string, Reason>;

/** The pause after a comparison is this many times as long as it took. */
const PAUSE_FACTOR = 10;
/** A smaller database costs less to compare, so its routine comparison comes sooner in proportion, down to a limit. */
const LARGE_DOCUMENTS = 50_000;
const SOONEST_ROUTINE_MS = 60_000;
/** On a cluster, a comparison that had a cause is repeated after this long, in case it read a copy that lagged. */
const REPEAT_AFTER_MS = 60_000;

/** Applies purges, and decides when an index is compared with its database. It is called only when the index has caught up. */
export class Reconciler {
  readonly #context: IndexContext;
  readonly #refresher: Refresher;
  readonly #catchUp: CatchUp;
  #checkedSample?: Sample;
  /** The poller's counts, as far as they have been acted on. */
  #handled = { outages: 0, feedBreaks: 0 };
  /** The most urgent reason for a comparison that has yet to begin. */
  #requested?: Reason;
  #comparison?: { pages: ReturnType<typeof differences>; reason: Reason; mended: number; began: number };
  #pauseUntil = 0;
  #repeatAt = Infinity;
  #appliedPurges = new Set<string>();

  constructor(context: IndexContext, refresher: Refresher, catchUp: CatchUp) {
    this.#context = context;
    this.#refresher = refresher;
    this.#catchUp = catchUp;
  }

  /** Call before the first change is read. */
  begin({ head }: DatabaseState, index: "new" | "resumed" | "adopted"): void {
    const { poller, checkpointer } = this.#context;
    this.#comparison = undefined;
    this.#requested = undefined;
    this.#appliedPurges.clear();
    this.#refresher.forget();
    if (index === "new") this.#handled = { outages: poller.outages, feedBreaks: poller.feedBreaks };
    else if (index === "adopted") this.#requestComparison(REASONS.lostMark);
    else if (isPastEnd(checkpointer.position.seq, head)) this.#requestComparison(REASONS.feedTooShort);
    else if (checkpointer.position.unconfirmed) this.#requestComparison(REASONS.unconfirmed);
  }

  suspectRestore(): void {
    this.#requestComparison(REASONS.strayCheckpoint);
  }

  /** After a failure, a comparison that was under way begins again. */
  interrupt(): void {
    if (this.#comparison) this.#requestComparison(this.#comparison.reason);
    this.#comparison = undefined;
  }

  /** Whether a fresh search might be wrong without `doUrgentWork`. */
  hasUrgentWork(database: DatabaseState): boolean {
    const { poller, checkpointer } = this.#context;
    return (
      database.info.purges !== checkpointer.position.purges ||
      this.#uncheckedSample(database) !== undefined ||
      poller.outages !== this.#handled.outages ||
      poller.feedBreaks !== this.#handled.feedBreaks ||
      this.#isComparisonDue() ||
      this.#comparison?.reason.urgency === BLOCKING
    );
  }

  /** Of a comparison that is not blocking only the first page is done here, which is all of it for a small database. */
  async doUrgentWork(database: DatabaseState): Promise<void> {
    const { poller, checkpointer, index } = this.#context;
    const { outages, feedBreaks } = poller;
    if (outages !== this.#handled.outages) this.#requestComparison(REASONS.outage);
    if (feedBreaks !== this.#handled.feedBreaks) this.#requestComparison(REASONS.feedBreak);
    this.#handled = { outages, feedBreaks };
    if (database.info.purges !== checkpointer.position.purges) await this.#applyPurges(database.info.purges);

    const sample = this.#uncheckedSample(database);
    if (sample && !this.#comparison && !(await agreesWithSample(index, sample))) {
      this.#requestComparison(database.identity.certain ? REASONS.sampleDiffers : REASONS.mayBeNewDatabase);
    }
    this.#checkedSample = sample ?? this.#checkedSample;

    if (this.#isComparisonDue()) await this.#beginComparison();
    while (this.#comparison?.reason.urgency === BLOCKING) await this.#compareSome();
  }

  hasWork(): boolean {
    return this.#comparison !== undefined || this.#isComparisonDue() || this.#reasonByClock() !== undefined;
  }

  async doSome(): Promise<void> {
    if (this.#comparison) return this.#compareSome();
    const reason = this.#reasonByClock();
    if (reason) this.#requestComparison(reason);
    if (this.#isComparisonDue()) await this.#beginComparison();
  }

  get #isReplicated(): boolean {
    return this.#context.poller.database?.info.replicated === true;
  }

  #requestComparison(reason: Reason): void {
    if (!this.#requested || reason.urgency > this.#requested.urgency) this.#requested = reason;
  }

  #isComparisonDue(): boolean {
    if (!this.#requested || this.#context.poller.failure) return false;
    const { urgency } = this.#requested;
    return urgency === BLOCKING || (!this.#comparison && (urgency === AT_ONCE || Date.now() >= this.#pauseUntil));
  }

  #reasonByClock(): Reason | undefined {
    const { compareEveryMs, index, checkpointer } = this.#context;
    const now = Date.now();
    if (now < this.#pauseUntil) return undefined;
    if (now >= this.#repeatAt) return REASONS.unconfirmed;
    const inProportion = (compareEveryMs * index.state.documentCount) / LARGE_DOCUMENTS;
    const interval = Math.min(compareEveryMs, Math.max(SOONEST_ROUTINE_MS, inProportion));
    return now >= checkpointer.position.comparedAt + interval ? REASONS.routine : undefined;
  }

  /** A sample can be compared only with an index that is at its seq. */
  #uncheckedSample({ sample }: DatabaseState): Sample | undefined {
    return sample !== this.#checkedSample && sample?.seq === this.#context.checkpointer.position.seq
      ? sample
      : undefined;
  }

  /** A purged id is looked up, not deleted, since other revisions of it may remain or it may have been written again. */
  async #applyPurges(count: string): Promise<void> {
    const { checkpointer } = this.#context;
    const purges = await this.#readPurges();
    if (purges) {
      const keyOf = ({ id, revs }: Purge): string => JSON.stringify([id, revs]);
      const unapplied = purges.filter((purge) => !this.#appliedPurges.has(keyOf(purge)));
      await this.#refresher.refresh([...new Set(unapplied.map(({ id }) => id))]);
      this.#appliedPurges = new Set(purges.map(keyOf));
      if (unapplied.length === 0) this.#requestComparison(REASONS.unlistedPurge);
    } else {
      this.#requestComparison(REASONS.purge);
      checkpointer.markComparisonOwed();
    }
    checkpointer.markPurgesApplied(count);
    await checkpointer.save();
  }

  async #readPurges(): Promise<Purge[] | undefined> {
    const { poller, signal } = this.#context;
    const purges = await readPurges(poller.server, poller.address.database, { signal });
    if (purges) this.#refresher.setPurges(purges);
    return purges;
  }

  async #beginComparison(): Promise<void> {
    const began = Date.now();
    const { poller, checkpointer, index, signal } = this.#context;
    const reason = this.#requested!;
    const hasCause = reason !== REASONS.routine && reason !== REASONS.unconfirmed;
    checkpointer.markComparisonOwed();
    // On a cluster, rejoining may pass over changes that no copy in the comparison has yet, so it needs a cause.
    if (hasCause || !this.#isReplicated) await this.#catchUp.rejoin();
    else poller.recheckDesignDocuments();
    if (poller.database?.info.purges === "0") this.#refresher.setPurges([]);
    else await this.#readPurges();
    const pages = differences(index, poller.server, poller.address.database, { signal });
    this.#comparison = { pages, reason, mended: 0, began };
    this.#requested = undefined;
    this.#repeatAt = hasCause && this.#isReplicated ? Date.now() + REPEAT_AFTER_MS : Infinity;
    await this.#compareSome();
  }

  async #compareSome(): Promise<void> {
    const { poller, checkpointer, log } = this.#context;
    const comparison = this.#comparison!;
    const { reason } = comparison;
    const { missing, extra, outdated, ended } = (await comparison.pages.next()).value!;
    const ids = [...missing, ...extra, ...outdated];
    if (!this.#isReplicated || reason.urgency === BLOCKING) await this.#refresher.refresh(ids);
    else if (reason !== REASONS.purge) await this.#refresher.refreshLater(ids);
    else {
      await this.#refresher.refresh(extra);
      this.#refresher.addPurged(extra);
      await this.#refresher.refreshLater([...missing, ...outdated]);
    }
    comparison.mended += ids.length;
    if (!ended) return;

    if (!this.#requested) checkpointer.markCompared();
    if (!this.#refresher.hasRechecks) checkpointer.remember({ unconfirmed: undefined });
    await checkpointer.save();
    this.#comparison = undefined;
    // A difference that this did not remove is in CouchDB's own count, and comparing again would not help.
    this.#checkedSample = poller.database?.sample;
    this.#pauseUntil = Date.now() + (Date.now() - comparison.began) * PAUSE_FACTOR;
    const { mended } = comparison;
    log[mended > 0 ? "info" : "debug"]({ why: reason.why, mended }, "Compared the index with its database");
  }
}
