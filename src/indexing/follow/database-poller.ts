import { type ChangesPage, isCounter, isPastEnd, mayHoldDesignDocument, readChanges } from "../../couch/changes.ts";
import type { Seq } from "../../couch/changes.ts";
import { type DatabaseInfo, type Identity, IdentityReader, readInfo } from "../../couch/identity.ts";
import { MOST_PAGE_BYTES } from "../../couch/pages.ts";
import type { CouchServer, RevisionPage } from "../../couch/server.ts";
import { asFtiError, type FtiError, isFtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { Catalog } from "../definitions/catalog.ts";
import { defineIndexes } from "../definitions/definitions.ts";
import type { DatabaseAddress } from "../indexes.ts";
import type { Context } from "../options.ts";
import { backoff } from "../../util/backoff.ts";

/** The first ids and the size of the database, seen while its feed stood still at `seq`. */
export interface Glance extends RevisionPage {
  seq: Seq;
}

/** What is known once the database has answered. */
export interface Known {
  identity: Identity;
  info: DatabaseInfo;
  catalog: Catalog;
  /** The end of the feed. */
  head: Seq;
  /** When the head last moved. */
  movedAt: number;
  glance?: Glance;
}

const SHARED_ROWS = 1000;
const SHARED_PAGES = 8;
const GLANCE_ROWS = 100;
const MOST_PASSES = 3;
/** Searches wait for a round, so one that stalls is given up early. The next has the server's full patience. */
const ROUND_STALL_MS = 4000;
/** `stale=ok` searches start no more than one round in this time. */
const NUDGE_MS = 100;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 10_000;

/**
 * Watches one database for all of its indexes. Each round reads what follows the head of the feed, and finds out
 * whether the design documents changed or the database is another one now. It never waits for an index.
 */
export class DatabasePoller {
  readonly address: DatabaseAddress;
  readonly server: CouchServer;
  /** Undefined before the first answer, and while the database does not exist. */
  known?: Known;
  /** Counts the rounds that succeeded. */
  round = 0;
  /** Counts the times that CouchDB was away, which is when files are restored from a backup. */
  outages = 0;
  /** Counts the times that the feed surely did not go on from where it had been. */
  breaks = 0;
  /** Of the last round. */
  failure?: FtiError;
  /** When the next round starts, at the latest. */
  nextRoundAt = Infinity;

  readonly #context: Context;
  readonly #log: Log;
  readonly #identities: IdentityReader;
  readonly #afterRound: () => void;
  /** The latest pages, by where they begin. */
  readonly #pages = new Map<Seq, ChangesPage>();
  #running?: Promise<void>;
  #queued?: Promise<void>;
  #timer?: NodeJS.Timeout;
  #failures = 0;
  #startedAt = 0;
  #inspectedAt = 0;
  /** When a change was last seen. Being opened is none, or thousands of quiet databases would be polled as busy. */
  #changedAt = 0;
  #rebaseWanted = false;
  #closed = false;

  constructor(address: DatabaseAddress, server: CouchServer, context: Context, afterRound: () => void) {
    this.address = address;
    this.server = server;
    this.#context = context;
    this.#log = context.log.child(address);
    this.#identities = new IdentityReader(server, address.database);
    this.#afterRound = afterRound;
  }

  /** Resolves after a round that began after this call; one under way proves nothing. Callers share rounds. */
  check(): Promise<void> {
    if (this.#queued) return this.#queued;
    if (!this.#running) return this.#start();
    const start = (): Promise<void> => this.#start();
    return (this.#queued = this.#running.then(start, start));
  }

  /** The same, but forgets the head and the design documents, in case the feed has passed something over. */
  rebase(): Promise<void> {
    this.#rebaseWanted = true;
    return this.check();
  }

  /** Starts a round soon after the last began, unless rounds are failing. */
  nudge(afterMs: number = NUDGE_MS): void {
    const at = this.#startedAt + afterMs;
    if (this.nextRoundAt > at && !this.failure) this.#scheduleAt(at);
  }

  /** The changes beyond `since`, up to what was then the head, if a recent round read them. */
  pageAfter(since: Seq): ChangesPage | undefined {
    return this.#pages.get(since);
  }

  /** For when every index has had them. */
  dropPages(): void {
    if (this.#pages.size > 0) this.#pages.clear();
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
  }

  #scheduleAt(time: number): void {
    clearTimeout(this.#timer);
    this.nextRoundAt = time;
    if (this.#closed) return;
    this.#timer = setTimeout(() => this.check().catch(() => {}), Math.max(0, time - Date.now())).unref();
  }

  #start(): Promise<void> {
    clearTimeout(this.#timer);
    this.nextRoundAt = Infinity;
    this.#queued = undefined;
    this.#startedAt = Date.now();
    return (this.#running = this.#run());
  }

  async #run(): Promise<void> {
    try {
      let passes = 1;
      while ((await this.#pass()) && passes < MOST_PASSES) passes++;
      this.#succeed();
    } catch (thrown) {
      throw this.#fail(asFtiError(thrown));
    } finally {
      this.#running = undefined;
      if (!this.#queued) this.#scheduleAt(Math.min(this.nextRoundAt, Date.now() + this.#pause()));
      this.#afterRound();
    }
  }

  /** A database that has just changed is likely to change again. */
  #pause(): number {
    if (this.failure) return backoff(this.#failures, FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    const { pollMs } = this.#context;
    return Math.min(pollMs, pollMs / 10 + (Date.now() - this.#changedAt) / 10);
  }

  #succeed(): void {
    if (this.failure) this.#log.info({}, "The database can be read again");
    this.failure = undefined;
    this.#failures = 0;
    this.round++;
  }

  #fail(error: FtiError): FtiError {
    if (error.error === "no_such_database") {
      if (this.known?.identity.certain === false) this.breaks++;
      this.known = undefined;
    } else if (error.error !== "shutting_down" && error.error !== this.failure?.error) {
      this.#log.warn({ reason: error.message }, "The database cannot be read");
    }
    // One failure may be a lost reply. After two, the head itself may be at fault, or CouchDB may have been stopped.
    if (++this.#failures === 2) {
      this.#rebaseWanted = true;
      this.outages++;
    }
    this.#inspectedAt = 0;
    return (this.failure = error);
  }

  get #limits(): { stallMs?: number } {
    return { stallMs: this.failure ? undefined : Math.min(ROUND_STALL_MS, this.server.stallMs) };
  }

  /** True if it left a question that another pass may settle. */
  async #pass(): Promise<boolean> {
    const known = this.known;
    if (!known || this.#rebaseWanted) return this.#startAtEnd();
    const { head, identity } = known;
    // A counter shows nothing of a new database. An opaque seq makes it replay, so there a still feed is proof enough.
    const isBlind = isCounter(head);
    const isDue = Date.now() - this.#inspectedAt >= this.#context.pollMs;
    const seen = isDue || (isBlind && !identity.certain) ? await this.#inspect(known) : undefined;
    const [page, early] = await Promise.all([this.#readHead(head), isBlind && this.#identities.read(this.#limits)]);
    const moved = !page || page.rows > 0 || page.lastSeq !== head;
    const now = early || (moved ? await this.#identities.read(this.#limits) : identity);
    if (!page?.drained) this.#changedAt = Date.now();
    if (!page?.drained || now.text !== identity.text) return this.#startAtEnd();
    if (seen && isPastEnd(head, seen.info.updateSeq)) return this.#startAtEnd();

    const looksChanged = seen !== undefined && !looksAlike(seen.first, known.glance);
    if (looksChanged || mayHoldDesignDocument(page)) {
      const catalog = await this.#readCatalog();
      // A database is marked only once it has an index.
      if (known.catalog.all.length === 0 && catalog.all.length > 0 && !identity.certain) return this.#startAtEnd();
      known.catalog = catalog;
    }
    if (moved) this.#advance(known, page);
    if (seen) {
      known.info = seen.info;
      if (page.rows === 0 && (looksChanged || known.glance?.seq !== known.head)) {
        known.glance = { ...seen.first, seq: known.head };
      }
    }
    // A feed that moves without rows is the sign of a purge.
    const needsGlance = page.rows === 0 ? moved && !seen : !identity.certain;
    if (needsGlance) this.#inspectedAt = 0;
    return needsGlance;
  }

  /** Undefined if there is too much to share. */
  async #readHead(head: Seq): Promise<ChangesPage | undefined> {
    const limits = { ...this.#limits, maxBytes: MOST_PAGE_BYTES };
    try {
      return await readChanges(this.server, this.address.database, head, SHARED_ROWS, limits);
    } catch (thrown) {
      if (isFtiError(thrown, "too_large")) return undefined;
      throw thrown;
    }
  }

  #advance(known: Known, page: ChangesPage): void {
    let bytes = page.bytes.length;
    for (const kept of this.#pages.values()) bytes += kept.bytes.length;
    // A feed may come back to an earlier place; a ring of pages would never lead to the head.
    if (bytes > MOST_PAGE_BYTES || this.#pages.size >= SHARED_PAGES || this.#pages.has(page.lastSeq)) this.dropPages();
    if (page.lastSeq !== known.head) this.#pages.set(known.head, page);
    if (page.rows > 0) known.movedAt = this.#changedAt = Date.now();
    known.head = page.lastSeq;
  }

  /** Takes the present end of the feed for the head. Each index then reads its own way there. */
  async #startAtEnd(): Promise<true> {
    this.#rebaseWanted = false;
    try {
      const info = await readInfo(this.server, this.address.database, this.#limits);
      const catalog = await this.#readCatalog();
      const identity = await this.#identities.read(this.#limits, catalog.all.length > 0);
      if (identity.text === this.known?.identity.text && isPastEnd(this.known.head, info.updateSeq)) {
        this.breaks++;
      }
      this.dropPages();
      this.#inspectedAt = 0;
      this.known = { identity, info, catalog, head: info.updateSeq, movedAt: Date.now() };
      return true;
    } catch (thrown) {
      this.#rebaseWanted = true;
      throw thrown;
    }
  }

  async #inspect({
    info: before,
    glance,
    head,
    identity,
  }: Known): Promise<{ info: DatabaseInfo; first: RevisionPage }> {
    this.#inspectedAt = Date.now();
    const { database } = this.address;
    const info = await readInfo(this.server, database, this.#limits);
    const isUntouched = info.updateSeq === before.updateSeq && info.purges === before.purges;
    if (isUntouched && glance?.seq === head && (identity.certain || !isCounter(head))) return { info, first: glance };
    return { info, first: await this.server.revisions(database, undefined, GLANCE_ROWS, this.#limits) };
  }

  async #readCatalog(): Promise<Catalog> {
    const documents = await this.server.designDocuments(this.address.database, this.#limits);
    return new Catalog(defineIndexes(documents, this.#context.definitionRules));
  }
}

function looksAlike(page: RevisionPage, earlier: RevisionPage | undefined): boolean {
  if (page.total !== earlier?.total || page.ids.length !== earlier.ids.length) return false;
  return page.ids.every((id, i) => id === earlier.ids[i] && page.revs[i] === earlier.revs[i]);
}
