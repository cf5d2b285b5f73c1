import { FtiError, isFtiError, messageOf } from "../../model/errors.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";
import type { DefinitionName } from "../definitions/definitions.ts";
import type { DatabaseAddress, IndexAddress, Indexes, IndexStatus, OpenIndex, OpenOptions } from "../indexes.ts";
import type { Slot } from "./index-handle.ts";
import { leaseFresh, leaseIfOpen, leaseStale } from "./lookup.ts";
import { type Context, INDEXING_DEFAULTS, type IndexingOptions } from "../options.ts";
import { resolveFunctions, usesFunctions } from "../scoring.ts";
import { DatabaseIndexes } from "./database-indexes.ts";

export { INDEXING_DEFAULTS, type IndexingOptions, type IndexingSettings } from "../options.ts";

/** Asks nothing of CouchDB or the backend until an index is wanted. */
export function createIndexes(options: IndexingOptions): Indexes {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return new IndexManager({ ...INDEXING_DEFAULTS, ...Object.fromEntries(given) } as Context);
}

/** Knows which databases are in use, and bounds how many indexes are open. */
class IndexManager implements Indexes {
  readonly #context: Context;
  /** By server, then by database. */
  readonly #shelves = new Map<string, Map<string, DatabaseIndexes>>();
  readonly #kept = new Set<DatabaseIndexes>();
  readonly #sweeper: NodeJS.Timeout;
  #closed = false;

  constructor(context: Context) {
    this.#context = context;
    for (const server of context.servers.keys()) this.#shelves.set(server, new Map());
    for (const database of context.keepIndexed) this.#kept.add(this.#shelfOf(database));
    this.#sweeper = setInterval(() => this.#sweep(), Math.min(context.pollMs, context.idleMs)).unref();
    for (const shelf of this.#kept) {
      shelf.watch.check().then(
        () => this.#openEvery(shelf),
        (thrown) => context.log.warn({ reason: messageOf(thrown) }, "A database cannot be kept indexed yet"),
      );
    }
  }

  open(address: IndexAddress, options: OpenOptions): Promise<OpenIndex> {
    const shelf = options.fresh ? undefined : this.#shelves.get(address.server)?.get(address.database);
    const lease = shelf && leaseIfOpen(shelf, address);
    if (!lease) return this.#visit(address, (at) => (options.fresh ? leaseFresh : leaseStale)(at, address, options));
    shelf.watch.nudge();
    return Promise.resolve(lease);
  }

  search(indexes: readonly OpenIndex[], request: SearchRequest, signal?: AbortSignal): Promise<Hits> {
    const { backend } = this.#context;
    const searched = indexes.map((open) => open.index);
    if (!usesFunctions(request.query)) return backend.search(searched, request, signal);
    return resolveFunctions(request.query, indexes, request.deadline, this.#context).then((query) =>
      backend.search(searched, { ...request, query }, signal),
    );
  }

  defined(database: DatabaseAddress): Promise<IndexAddress[]> {
    return this.#visit(database, async ({ watch }) => {
      await watch.check();
      return (watch.known?.catalog.all ?? []).map((defined) => ({ ...watch.address, ...nameOf(defined) }));
    });
  }

  cleanup(database: DatabaseAddress): Promise<void> {
    return this.#visit(database, async (shelf) => {
      let missing: FtiError | undefined;
      try {
        await shelf.watch.rebase();
      } catch (thrown) {
        if (!isFtiError(thrown, "no_such_database")) throw thrown;
        missing = thrown;
      }
      const removed = await shelf.removeUnwanted();
      if (removed > 0) this.#context.log.info({ ...shelf.watch.address, removed }, "Removed unused indexes");
      else if (missing) throw missing;
    });
  }

  status(): IndexStatus[] {
    return this.#openSlots().map(({ shelf, slot: { digest, follower } }) => ({
      ...shelf.watch.address,
      digest,
      names: shelf.catalog?.sharing(digest).map(nameOf) ?? [],
      activity: follower.activity,
      state: follower.writer.index.state,
      documentsIndexed: follower.writer.documentsIndexed,
      documentsFailed: follower.writer.documentsFailed,
    }));
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearInterval(this.#sweeper);
    await Promise.all(this.#allShelves().map((shelf) => shelf.closeAll()));
  }

  async #visit<T>(database: DatabaseAddress, work: (shelf: DatabaseIndexes) => Promise<T>): Promise<T> {
    const shelf = this.#shelfOf(database);
    const wasOpen = shelf.slots.size;
    shelf.visitors++;
    try {
      return await work(shelf);
    } finally {
      shelf.visitors--;
      if (shelf.slots.size > wasOpen) this.#keepWithinBound();
      else if (shelf.slots.size === 0) this.#dropIfUnused(shelf);
    }
  }

  #shelfOf({ server, database }: DatabaseAddress): DatabaseIndexes {
    if (this.#closed) throw new FtiError("shutting_down", "couch-fti is shutting down");
    const shelves = this.#shelves.get(server);
    if (!shelves) {
      const hint = `Configured are: ${[...this.#shelves.keys()].join(", ")}`;
      throw new FtiError("no_such_server", `There is no server named ${JSON.stringify(server)}`, { hint });
    }
    let shelf = shelves.get(database);
    if (!shelf) {
      shelf = new DatabaseIndexes({ server, database }, this.#context.servers.get(server)!, this.#context);
      shelves.set(database, shelf);
    }
    return shelf;
  }

  #allShelves(): DatabaseIndexes[] {
    return [...this.#shelves.values()].flatMap((shelves) => [...shelves.values()]);
  }

  #openSlots(): { shelf: DatabaseIndexes; slot: Slot }[] {
    return this.#allShelves().flatMap((shelf) => [...shelf.slots.values()].map((slot) => ({ shelf, slot })));
  }

  #sweep(): void {
    const idleSince = Date.now() - this.#context.idleMs;
    for (const { shelf, slot } of this.#openSlots()) {
      const isIdle = slot.usedAt < idleSince && !slot.follower.isWorking;
      if (isIdle && this.#mayClose(shelf, slot)) this.#close(shelf, slot);
    }
    this.#keepWithinBound();
    for (const shelf of this.#allShelves()) this.#dropIfUnused(shelf);
    for (const shelf of this.#kept) this.#openEvery(shelf);
  }

  /** An index that is being built goes last; it resumes from its checkpoint when it is next asked for. */
  #keepWithinBound(): void {
    const open = this.#openSlots().filter(({ shelf }) => !this.#kept.has(shelf));
    const excess = open.length - this.#context.maxOpenIndexes;
    if (excess <= 0) return;
    const isBuilding = (slot: Slot): number => Number(slot.follower.activity.state === "indexing");
    const closable = open.filter(({ shelf, slot }) => this.#mayClose(shelf, slot));
    closable.sort((a, b) => isBuilding(a.slot) - isBuilding(b.slot) || a.slot.usedAt - b.slot.usedAt);
    for (const { shelf, slot } of closable.slice(0, excess)) this.#close(shelf, slot);
  }

  #mayClose(shelf: DatabaseIndexes, slot: Slot): boolean {
    return slot.holders === 0 && !this.#kept.has(shelf);
  }

  #close(shelf: DatabaseIndexes, slot: Slot): void {
    void shelf.close(slot);
    void shelf.settled().then(() => this.#dropIfUnused(shelf));
  }

  #dropIfUnused(shelf: DatabaseIndexes): void {
    const { server, database } = shelf.watch.address;
    const shelves = this.#shelves.get(server)!;
    if (!shelf.isUnused || this.#kept.has(shelf) || shelves.get(database) !== shelf) return;
    shelf.watch.close();
    shelves.delete(database);
  }

  /** A definition that cannot work says so on its own URL; any other failure is tried again by the next sweep. */
  #openEvery(shelf: DatabaseIndexes): void {
    for (const { definition } of shelf.watch.known?.catalog.all ?? []) {
      if (!definition || shelf.slots.has(definition.digest)) continue;
      shelf.open(definition).catch((thrown) => {
        this.#context.log.debug({ ...shelf.watch.address, reason: messageOf(thrown) }, "An index cannot be kept open");
      });
    }
  }
}

function nameOf({ api, design, index }: DefinitionName): DefinitionName {
  return { api, design, index };
}
