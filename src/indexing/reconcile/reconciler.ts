import { isPastEnd } from "../../couch/changes.ts";
import { readPurges } from "../../couch/identity.ts";
import type { Log } from "../../model/log.ts";
import { checkpointOf } from "../follow/checkpoint.ts";
import { agreesAtAGlance, differences } from "./compare.ts";
import type { Context } from "../options.ts";
import type { Glance, Known, DatabasePoller } from "../follow/database-poller.ts";
import type { PageIndexer } from "../follow/page-indexer.ts";

/** How soon a comparison is needed. A mild one first rests after the last; fresh searches wait for a grave one. */
const MILD = 0;
const PROMPT = 1;
const GRAVE = 2;

interface Doubt {
  why: string;
  urgency: typeof MILD | typeof PROMPT | typeof GRAVE;
}

/** The rest after a comparison is this many times as long as it took. */
const REST_FACTOR = 10;
/** A smaller database costs less to compare, so its routine comparison comes sooner in proportion, down to a limit. */
const LARGE_DOCUMENTS = 50_000;
const SOONEST_ROUTINE_MS = 60_000;

/**
 * Mends what the feed does not tell of: purges, a restored backup, a new database that looks like the old one.
 * The follower calls it whenever the index has caught up.
 */
export class Reconciler {
  readonly #writer: PageIndexer;
  readonly #watch: DatabasePoller;
  readonly #context: Context;
  readonly #log: Log;
  readonly #rejoin: () => Promise<void>;
  #glanced?: Glance;
  /** The watch's counts, as far as they have been acted on. */
  #heard = { outages: 0, breaks: 0 };
  #owed?: Doubt;
  #comparison?: { pages: ReturnType<typeof differences>; doubt: Doubt; mended: number; began: number };
  #restUntil = 0;
  /** The last pair that was found equal, which spares every search the comparison. */
  #named?: { saved: unknown; names: unknown };
  #purgesApplied: ReadonlyMap<string, string> = new Map();

  /** `rejoin` gives the index a place that is surely within the feed. */
  constructor(writer: PageIndexer, watch: DatabasePoller, context: Context, log: Log, rejoin: () => Promise<void>) {
    this.#writer = writer;
    this.#watch = watch;
    this.#context = context;
    this.#log = log;
    this.#rejoin = rejoin;
  }

  /** Call before the first change is read. */
  begin(known: Known, isNew: boolean): void {
    this.#comparison = undefined;
    this.#owed = undefined;
    this.#purgesApplied = new Map();
    if (isNew) this.#heard = { outages: this.#watch.outages, breaks: this.#watch.breaks };
    else if (isPastEnd(this.#writer.place!.seq, known.head)) this.#owe("the feed ends too soon", GRAVE);
  }

  suspect(why: string): void {
    this.#owe(why, MILD);
  }

  /** After a failure, a comparison begins again. */
  interrupt(): void {
    if (this.#comparison) this.#owe(this.#comparison.doubt.why, this.#comparison.doubt.urgency);
    this.#comparison = undefined;
  }

  /** Whether `healNow` has work, without which a fresh search might be wrong. */
  isPressing(known: Known): boolean {
    return (
      known.info.purges !== this.#writer.place!.purges ||
      this.#newGlance(known) !== undefined ||
      this.#watch.outages !== this.#heard.outages ||
      this.#watch.breaks !== this.#heard.breaks ||
      this.#isOwedNow() ||
      this.#comparison?.doubt.urgency === GRAVE
    );
  }

  /** Whether `healSome` has work. */
  hasWork(known: Known): boolean {
    return this.#comparison !== undefined || this.#isOwedNow() || this.#isRoutineDue() || this.#hasNewNames(known);
  }

  /** A comparison that is not grave is only begun here, which settles it for all but large databases. */
  async healNow(known: Known): Promise<void> {
    const { outages, breaks } = this.#watch;
    if (outages !== this.#heard.outages) this.#owe("CouchDB was away", MILD);
    if (breaks !== this.#heard.breaks) this.#owe("the feed was broken off", GRAVE);
    this.#heard = { outages, breaks };
    if (known.info.purges !== this.#writer.place!.purges) await this.#applyPurges(known);

    const glance = this.#newGlance(known);
    if (glance && !this.#comparison && !(await agreesAtAGlance(this.#writer.index, glance))) {
      this.#owe("the index and the database look different", known.identity.certain ? MILD : GRAVE);
    }
    this.#glanced = glance ?? this.#glanced;

    if (this.#isOwedNow()) await this.#beginComparison();
    while (this.#comparison?.doubt.urgency === GRAVE) await this.#compareSome();
  }

  /** A little at a time, so that following goes on in between. */
  async healSome(known: Known): Promise<void> {
    if (this.#comparison) return this.#compareSome();
    if (this.#isRoutineDue()) this.#owe("routine", MILD);
    if (this.#isOwedNow()) await this.#beginComparison();
    else if (this.#hasNewNames(known)) await this.#writer.save();
  }

  #owe(why: string, urgency: Doubt["urgency"]): void {
    if (!this.#owed || urgency > this.#owed.urgency) this.#owed = { why, urgency };
  }

  #isOwedNow(): boolean {
    if (!this.#owed || this.#watch.failure) return false;
    const { urgency } = this.#owed;
    return urgency === GRAVE || (!this.#comparison && (urgency === PROMPT || Date.now() >= this.#restUntil));
  }

  #isRoutineDue(): boolean {
    const { compareEveryMs } = this.#context;
    const inProportion = (compareEveryMs * this.#writer.index.state.documentCount) / LARGE_DOCUMENTS;
    const dueAt = this.#writer.place!.comparedAt + Math.min(compareEveryMs, Math.max(SOONEST_ROUTINE_MS, inProportion));
    return !this.#watch.failure && Date.now() >= Math.max(dueAt, this.#restUntil);
  }

  #newGlance({ glance }: Known): Glance | undefined {
    return glance !== this.#glanced && glance?.seq === this.#writer.place!.seq ? glance : undefined;
  }

  #hasNewNames({ catalog }: Known): boolean {
    const saved = checkpointOf(this.#writer.index.state)?.names;
    const names = catalog.sharing(this.#writer.definition.digest);
    if (saved === this.#named?.saved && names === this.#named?.names) return false;
    if (JSON.stringify(saved) !== JSON.stringify(names)) return true;
    this.#named = { saved, names };
    return false;
  }

  async #applyPurges({ info }: Known): Promise<void> {
    const writer = this.#writer;
    const purges = await readPurges(this.#watch.server, this.#watch.address.database, { signal: writer.signal });
    if (purges) {
      const fresh = [...purges].filter(([purge]) => !this.#purgesApplied.has(purge));
      await writer.refresh([...new Set(fresh.map(([, id]) => id))]);
      this.#purgesApplied = purges;
    } else {
      this.#owe("documents were purged", PROMPT);
      writer.place!.comparedAt = 0;
    }
    writer.place!.purges = info.purges;
    await writer.save();
  }

  async #beginComparison(): Promise<void> {
    const began = Date.now();
    const { server, address } = this.#watch;
    const { index, signal } = this.#writer;
    this.#writer.place!.comparedAt = 0;
    await this.#rejoin();
    const pages = differences(index, server, address.database, { signal });
    this.#comparison = { pages, doubt: this.#owed!, mended: 0, began };
    this.#owed = undefined;
    await this.#compareSome();
  }

  async #compareSome(): Promise<void> {
    const comparison = this.#comparison!;
    const found = (await comparison.pages.next()).value!;
    const ids = [...found.missing, ...found.extra, ...found.outdated];
    await this.#writer.refresh(ids);
    comparison.mended += ids.length;
    if (!found.ended) return;

    if (!this.#owed) this.#writer.place!.comparedAt = Date.now();
    await this.#writer.save();
    this.#comparison = undefined;
    // A difference that this did not remove is in CouchDB's own count, and comparing again would not help.
    this.#glanced = this.#watch.known?.glance;
    this.#restUntil = Date.now() + (Date.now() - comparison.began) * REST_FACTOR;
    const { doubt, mended } = comparison;
    this.#log[mended > 0 ? "info" : "debug"]({ why: doubt.why, mended }, "Compared the index with its database");
  }
}
