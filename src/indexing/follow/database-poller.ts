import type { CouchServer } from "../../couch/server.ts";
import { asFtiError, type FtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { backoff } from "../../util/backoff.ts";
import type { DatabaseAddress } from "../indexes.ts";
import type { IndexingContext } from "../options.ts";
import { DatabaseReader } from "./database-reader.ts";
import type { DatabaseState } from "./database-state.ts";
import type { SharedPages } from "./shared-pages.ts";

/** Searches wait for a poll, so one that stalls is given up early. The next has the server's full patience. */
const POLL_STALL_MS = 4000;
/** `stale=ok` searches start no more than one poll in this time. */
const SOON_MS = 100;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 10_000;

/** Polls one database for all of its indexes, by the clock and whenever a search asks. It never waits for an index. */
export class DatabasePoller {
  readonly address: DatabaseAddress;
  readonly server: CouchServer;
  /** Counts the polls that succeeded. */
  pollCount = 0;
  /** Counts the times that CouchDB was away, which is when files are restored from a backup. */
  outages = 0;
  /** Of the last poll. */
  failure?: FtiError;
  /** When the next poll starts, at the latest. */
  nextPollAt = Infinity;

  readonly #context: IndexingContext;
  readonly #log: Log;
  readonly #reader: DatabaseReader;
  readonly #afterPoll: () => void;
  #running?: Promise<void>;
  #queued?: Promise<void>;
  #timer?: NodeJS.Timeout;
  #failuresInARow = 0;
  #startedAt = 0;
  #isClosed = false;

  constructor(address: DatabaseAddress, server: CouchServer, context: IndexingContext, afterPoll: () => void) {
    this.address = address;
    this.server = server;
    this.#context = context;
    this.#log = context.log.child(address);
    this.#reader = new DatabaseReader(server, address.database, context);
    this.#afterPoll = afterPoll;
  }

  /** Undefined before the first answer, and while the database does not exist. */
  get database(): DatabaseState | undefined {
    return this.#reader.state;
  }

  get feedBreaks(): number {
    return this.#reader.feedBreaks;
  }

  get pages(): SharedPages {
    return this.#reader.pages;
  }

  /** Resolves after a poll that began after this call, since one under way may miss a write. Callers share polls. */
  poll(): Promise<void> {
    if (this.#queued) return this.#queued;
    if (!this.#running) return this.#start();
    const start = (): Promise<void> => this.#start();
    return (this.#queued = this.#running.then(start, start));
  }

  /** Polls, but finds the head and lists the design documents anew. */
  reload(): Promise<void> {
    this.#reader.requestReload();
    return this.poll();
  }

  /** Has the next poll list the design documents, in case they have changed without a row in the feed. */
  recheckDesignDocuments(): void {
    this.#reader.requestListing();
  }

  /** Starts a poll no later than `afterMs` after the last began, unless polls are failing. */
  pollSoon(afterMs: number = SOON_MS): void {
    const at = this.#startedAt + afterMs;
    if (this.nextPollAt > at && !this.failure) this.#scheduleAt(at);
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  #scheduleAt(time: number): void {
    clearTimeout(this.#timer);
    this.nextPollAt = time;
    if (this.#isClosed) return;
    this.#timer = setTimeout(() => this.poll().catch(() => {}), Math.max(0, time - Date.now())).unref();
  }

  #start(): Promise<void> {
    clearTimeout(this.#timer);
    this.nextPollAt = Infinity;
    this.#queued = undefined;
    this.#startedAt = Date.now();
    return (this.#running = this.#run());
  }

  async #run(): Promise<void> {
    try {
      await this.#reader.read({ stallMs: this.failure ? undefined : Math.min(POLL_STALL_MS, this.server.stallMs) });
      this.#succeed();
    } catch (thrown) {
      throw this.#fail(asFtiError(thrown));
    } finally {
      this.#running = undefined;
      if (!this.#queued) this.#scheduleAt(Math.min(this.nextPollAt, Date.now() + this.#pause()));
      this.#afterPoll();
    }
  }

  /** A database that has just changed is likely to change again, so it is polled up to ten times as often. */
  #pause(): number {
    if (this.failure) return backoff(this.#failuresInARow, FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    const { pollMs } = this.#context;
    return Math.min(pollMs, pollMs / 10 + (Date.now() - this.#reader.changedAt) / 10);
  }

  #succeed(): void {
    if (this.failure) this.#log.info({}, "The database can be read again");
    this.failure = undefined;
    this.#failuresInARow = 0;
    this.pollCount++;
  }

  #fail(error: FtiError): FtiError {
    const isExpected = error.error === "no_such_database" || error.error === "shutting_down";
    if (!isExpected && error.error !== this.failure?.error) {
      this.#log.warn({ reason: error.message }, "The database cannot be read");
    }
    // One failure may be a lost reply. After two, the head itself may be at fault, or CouchDB may have been stopped.
    if (++this.#failuresInARow === 2) {
      this.#reader.requestReload();
      this.outages++;
    }
    return (this.failure = error);
  }
}
