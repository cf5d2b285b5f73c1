/**
 * This folder gives searches their indexes. It opens them on first use, closes idle ones, lets the previous index answer
 * while an edited one is built, and removes those that nothing uses.
 */
import { FtiError, messageOf } from "../../model/errors.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";
import { within } from "../../util/deadline.ts";
import { OpenCache } from "../../util/open-cache.ts";
import type {
  CleanupOptions,
  CleanupReport,
  DatabaseAddress,
  DefinitionName,
  IndexAddress,
  Indexes,
  IndexStatus,
  OpenIndex,
  OpenOptions,
  UnusedIndex,
} from "../indexes.ts";
import { type IndexingContext, INDEXING_DEFAULTS, type IndexingOptions } from "../options.ts";
import { usesFunctions } from "../../model/query-tree.ts";
import { resolveFunctions } from "../scoring.ts";
import { DatabaseIndexes } from "./database-indexes.ts";
import type { FollowedIndex, OpenEntry } from "./followed-index.ts";
import { Janitor } from "./janitor.ts";
import { handleIfOpen, openFresh, openStale } from "./lookup.ts";

export { INDEXING_DEFAULTS, type IndexingOptions, type IndexingSettings } from "../options.ts";

/** How long `unused` waits for a new listing, before it gives the last one. */
const LISTING_PATIENCE_MS = 1500;

/** Asks nothing of CouchDB or the backend at first, unless databases are kept indexed. */
export function createIndexes(options: IndexingOptions): Indexes {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return new IndexManager({ ...INDEXING_DEFAULTS, ...Object.fromEntries(given) } as IndexingContext);
}

/** Knows which databases are in use, and bounds how many indexes are open. */
class IndexManager implements Indexes {
  readonly #context: IndexingContext;
  /** By server, then by database. */
  readonly #databases = new Map<string, Map<string, DatabaseIndexes>>();
  readonly #keptIndexed = new Set<DatabaseIndexes>();
  readonly #cache: OpenCache<FollowedIndex>;
  readonly #janitor: Janitor;
  readonly #sweeper: NodeJS.Timeout;
  #isClosed = false;

  constructor(context: IndexingContext) {
    this.#context = context;
    this.#cache = new OpenCache({
      maxOpen: context.maxOpenIndexes,
      idleMs: context.idleMs,
      sweepMs: context.pollMs,
      isPinned: (entry) => this.#isPinned(entry),
      // A build that is closed to make room resumes from its checkpoint when it is next asked for.
      isBusy: ({ value }) => value.follower.isWorking,
      onEvict: (entry) => this.#onEvict(entry),
      close: ({ value }) => this.#closeIndex(value),
    });
    this.#janitor = new Janitor(context, (address, work) => this.#withDatabase(address, work));
    for (const server of context.servers.keys()) this.#databases.set(server, new Map());
    for (const address of context.keepIndexed) this.#keptIndexed.add(this.#databaseAt(address));
    this.#sweeper = setInterval(() => this.#sweep(), context.pollMs).unref();
    for (const indexes of this.#keptIndexed) {
      indexes.poller.poll().then(
        () => this.#openEvery(indexes),
        (thrown) => indexes.log.warn({ reason: messageOf(thrown) }, "A database cannot be kept indexed yet"),
      );
    }
  }

  open(address: IndexAddress, options: OpenOptions): Promise<OpenIndex> {
    const indexes = options.fresh ? undefined : this.#databases.get(address.server)?.get(address.database);
    const handle = indexes && handleIfOpen(indexes, address, options);
    if (!handle)
      return this.#withDatabase(address, (at) => (options.fresh ? openFresh : openStale)(at, address, options));
    indexes.poller.pollSoon();
    return Promise.resolve(handle);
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
    return this.#withDatabase(database, async ({ poller }) => {
      await poller.poll();
      return (poller.database?.catalog.all ?? []).map((defined) => ({ ...poller.address, ...nameOf(defined) }));
    });
  }

  cleanup(database: DatabaseAddress): Promise<void> {
    return this.#janitor.cleanUp(database);
  }

  cleanupAll({ server, databases, dryRun }: CleanupOptions): Promise<CleanupReport> {
    const isWanted = (address: DatabaseAddress): boolean =>
      (server ?? address.server) === address.server && (databases?.includes(address.database) ?? true);
    return this.#janitor.survey(dryRun ? "list" : "remove", isWanted);
  }

  unused(): Promise<UnusedIndex[]> {
    const late = (): FtiError => new FtiError("timeout", "The unused indexes are still being listed");
    const deadline = Date.now() + LISTING_PATIENCE_MS;
    return within(this.#janitor.list(), { deadline }, late).catch(() => this.#janitor.lastFound);
  }

  status(): IndexStatus[] {
    return this.#allDatabases().flatMap((indexes) =>
      Array.from(indexes.open.values(), (entry) => statusOf(indexes, entry)),
    );
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearInterval(this.#sweeper);
    this.#janitor.close();
    for (const { poller } of this.#allDatabases()) poller.close();
    await this.#cache.close({ waitForHolders: false });
  }

  async #withDatabase<Result>(
    address: DatabaseAddress,
    work: (indexes: DatabaseIndexes) => Promise<Result>,
  ): Promise<Result> {
    const indexes = this.#databaseAt(address);
    try {
      return await indexes.use(() => work(indexes));
    } finally {
      this.#dropIfUnused(indexes);
    }
  }

  #databaseAt({ server, database }: DatabaseAddress): DatabaseIndexes {
    if (this.#isClosed) throw new FtiError("shutting_down", "couch-fti is shutting down");
    const databases = this.#databases.get(server);
    if (!databases) {
      const hint = `Configured are: ${[...this.#databases.keys()].join(", ")}`;
      throw new FtiError("no_such_server", `There is no server named ${JSON.stringify(server)}`, { hint });
    }
    let indexes = databases.get(database);
    if (!indexes) {
      indexes = new DatabaseIndexes(
        { server, database },
        this.#context.servers.get(server)!,
        this.#context,
        this.#cache,
      );
      databases.set(database, indexes);
    }
    return indexes;
  }

  #allDatabases(): DatabaseIndexes[] {
    return [...this.#databases.values()].flatMap((databases) => [...databases.values()]);
  }

  #ownerOf({ value }: OpenEntry): DatabaseIndexes | undefined {
    const { server, database } = value.poller.address;
    return this.#databases.get(server)?.get(database);
  }

  #isPinned(entry: OpenEntry): boolean {
    const owner = this.#ownerOf(entry);
    return owner !== undefined && (this.#keptIndexed.has(owner) || owner.succession.isAwaitingSuccessor(entry));
  }

  #onEvict(entry: OpenEntry): void {
    const owner = this.#ownerOf(entry);
    // Searches that wait for the follower hold the index, and stopping it lets them go.
    void entry.value.follower.stop();
    if (!owner) return;
    owner.open.delete(entry.value.digest);
    if (owner.catalog?.defines(entry.value.digest) !== true) this.#janitor.forget();
    this.#dropIfUnused(owner);
  }

  async #closeIndex({ follower, poller }: FollowedIndex): Promise<void> {
    try {
      await follower.stop();
      await follower.index.close();
    } catch (thrown) {
      this.#context.log.warn({ ...poller.address, reason: messageOf(thrown) }, "An index did not close cleanly");
    }
  }

  #dropIfUnused(indexes: DatabaseIndexes): void {
    if (!indexes.isUnused || this.#keptIndexed.has(indexes)) return;
    const { server, database } = indexes.poller.address;
    const databases = this.#databases.get(server)!;
    indexes.poller.close();
    if (databases.get(database) === indexes) databases.delete(database);
  }

  #sweep(): void {
    for (const indexes of this.#allDatabases()) this.#dropIfUnused(indexes);
    for (const indexes of this.#keptIndexed) this.#openEvery(indexes);
  }

  /** A definition that cannot work says so on its own URL; any other failure is tried again by the next sweep. */
  #openEvery({ poller, open, succession, log }: DatabaseIndexes): void {
    for (const defined of poller.database?.catalog.all ?? []) {
      if (!defined.definition || open.has(defined.definition.digest)) continue;
      succession.choose(defined, { fresh: false }).catch((thrown) => {
        log.debug({ reason: messageOf(thrown) }, "An index cannot be kept open");
      });
    }
  }
}

function statusOf({ poller, catalog, succession }: DatabaseIndexes, entry: OpenEntry): IndexStatus {
  const { digest, follower } = entry.value;
  const ownNames = catalog?.sharing(digest) ?? [];
  const isPrevious = ownNames.length === 0;
  const failure = succession.failureOfSuccessor(entry);
  const reason = failure && `The edited definition cannot be built: ${failure.message}`;
  return {
    ...poller.address,
    digest,
    names: (isPrevious ? succession.servedBy(entry) : ownNames).map(nameOf),
    standing: isPrevious ? "previous" : follower.checkpointer.isBuilding ? "building" : undefined,
    activity: follower.activity,
    problem: reason ? { kind: "successor_broken", reason } : follower.diagnosis.problem,
    firstFailure: follower.diagnosis.firstFailure,
    state: follower.index.state,
    documentsIndexed: follower.indexer.documentsIndexed,
    documentsFailed: follower.indexer.documentsFailed,
  };
}

function nameOf({ api, design, index }: DefinitionName): DefinitionName {
  return { api, design, index };
}
