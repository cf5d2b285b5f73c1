import type { Index } from "../../backend/backend.ts";
import type { Purge } from "../../couch/identity.ts";
import { pagesOfDocuments } from "../../couch/pages.ts";
import type { IndexContext } from "../follow/index-context.ts";
import type { PageIndexer } from "../follow/page-indexer.ts";

/** Documents that will be looked up again. */
interface Recheck {
  ids: string[];
  /** The revisions that were indexed; a missing id was indexed as deleted. Undefined if nothing was indexed yet. */
  indexed?: Map<string, string>;
  /** The pause before it is due is 2^`step` seconds. */
  step: number;
  dueAt: number;
}

/** The last recheck comes after a pause of 2^8 seconds, which makes about eight minutes in all. */
const LAST_STEP = 8;
/** A single copy cannot lag, unless something caches its answers. */
const LAST_STEP_OF_SINGLE_COPY = 2;
const MOST_WAITING_IDS = 100_000;
const IDS_PER_RECHECK = 2000;

/**
 * Indexes documents by their ids, as they are now. The copy that answers may lag behind the one that gave the feed,
 * and the feed will never correct what it says. So whatever is indexed here is looked up again a few times, and a
 * revision that is known to be purged is not believed.
 */
export class Refresher {
  readonly index: Index;
  readonly #context: IndexContext;
  readonly #indexer: PageIndexer;
  #rechecks: Recheck[] = [];
  /** The purged revisions of each id. An empty list means that all of them were purged. */
  #purged = new Map<string, string[]>();

  constructor(context: IndexContext, indexer: PageIndexer) {
    this.index = context.index;
    this.#context = context;
    this.#indexer = indexer;
  }

  get hasRechecks(): boolean {
    return this.#rechecks.length > 0;
  }

  /** For an index that starts again from its stored checkpoint, or from empty. */
  forget(): void {
    this.#rechecks = [];
    this.#purged.clear();
  }

  /** All the purges that CouchDB lists. */
  setPurges(purges: readonly Purge[]): void {
    const byId = Map.groupBy(purges, ({ id }) => id);
    this.#purged = new Map([...byId].map(([id, all]) => [id, all.flatMap(({ revs }) => revs)]));
    for (const [id, revs] of this.#purged) if (revs.length === 0) this.#purged.delete(id);
  }

  /** For a CouchDB that lists no purges: these documents vanished when it counted one. */
  addPurged(ids: readonly string[]): void {
    if (this.#purged.size > MOST_WAITING_IDS) this.#purged.clear();
    for (const id of ids) this.#purged.set(id, []);
  }

  refresh(ids: readonly string[]): Promise<void> {
    return this.#refresh(ids, 0);
  }

  /** Leaves the copies two seconds to agree first, unless too many ids are waiting. */
  async refreshLater(ids: readonly string[]): Promise<void> {
    if (this.#waitingIds + ids.length > MOST_WAITING_IDS) await this.refresh(ids);
    else this.#schedule(ids, undefined, 1);
  }

  hasWork(): boolean {
    return this.hasRechecks && this.#rechecks[0].dueAt <= Date.now();
  }

  async doSome(): Promise<void> {
    const { poller, checkpointer, signal } = this.#context;
    const recheck = this.#rechecks[0];
    const { ids, indexed, step } = recheck;
    if (indexed) {
      const revs = await poller.server.revisionsOf(poller.address.database, ids, { signal });
      const { same = [], other = [] } = Object.groupBy(ids, (id) =>
        revs.get(id) === indexed.get(id) ? "same" : "other",
      );
      await this.refresh(other);
      if (step + 2 <= (this.#isReplicated ? LAST_STEP : LAST_STEP_OF_SINGLE_COPY))
        this.#schedule(same, indexed, step + 2);
    } else {
      await this.#refresh(ids, step + 1);
    }
    this.#rechecks = this.#rechecks.filter((other) => other !== recheck);
    if (this.hasRechecks || !checkpointer.position.unconfirmed) return;
    checkpointer.remember({ unconfirmed: undefined });
    await checkpointer.save();
  }

  get #isReplicated(): boolean {
    return this.#context.poller.database?.info.replicated === true;
  }

  get #waitingIds(): number {
    return this.#rechecks.reduce((sum, { ids }) => sum + ids.length, 0);
  }

  /** A document that still shows a purged revision waits for `step`. After the last step, it has been written again. */
  async #refresh(ids: readonly string[], step: number): Promise<void> {
    const { poller, signal } = this.#context;
    const accepted: string[] = [];
    const doubted: string[] = [];
    const indexed = new Map<string, string>();
    const accept = (id: string, rev: string | undefined): boolean => {
      const isDoubted = rev !== undefined && step <= LAST_STEP && this.#isPurged(id, rev);
      (isDoubted ? doubted : accepted).push(id);
      if (!isDoubted && rev !== undefined) indexed.set(id, rev);
      return !isDoubted;
    };
    try {
      if (ids.length > 0) this.#markUnconfirmed();
      for await (const page of pagesOfDocuments(poller.server, poller.address.database, ids, { signal, accept })) {
        await this.#indexer.write(page);
      }
    } finally {
      if (this.#waitingIds < MOST_WAITING_IDS) this.#schedule(accepted, indexed, 0);
      this.#schedule(doubted, undefined, step);
    }
  }

  #isPurged(id: string, rev: string): boolean {
    const revs = this.#purged.get(id);
    return revs !== undefined && (revs.length === 0 || revs.includes(rev));
  }

  #schedule(ids: readonly string[], indexed: Recheck["indexed"], step: number): void {
    if (ids.length === 0) return;
    const dueAt = Date.now() + 1000 * 2 ** step;
    for (let from = 0; from < ids.length; from += IDS_PER_RECHECK) {
      this.#rechecks.push({ ids: ids.slice(from, from + IDS_PER_RECHECK), indexed, step, dueAt });
    }
    this.#rechecks.sort((a, b) => a.dueAt - b.dueAt);
    this.#markUnconfirmed();
  }

  /** If the index is closed before the last recheck, the next to open it compares it with the database. */
  #markUnconfirmed(): void {
    if (this.#isReplicated) this.#context.checkpointer.remember({ unconfirmed: true });
  }
}
