import type { CouchServer } from "../../couch/server.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import type { OpenCache } from "../../util/open-cache.ts";
import { Catalog } from "../definitions/catalog.ts";
import { defineIndex, type IndexVersion } from "../definitions/definitions.ts";
import { checkpointOf, everyNameOf, groupOf } from "../follow/checkpoint.ts";
import { DatabasePoller } from "../follow/database-poller.ts";
import type { DatabaseAddress } from "../indexes.ts";
import type { IndexingContext } from "../options.ts";
import { type FollowedIndex, type OpenEntry, openFollowedIndex } from "./followed-index.ts";
import { formerTimeZone, identify, type StoredFollowedIndex, storedFor } from "./stored-indexes.ts";
import { Succession } from "./succession.ts";

/** The indexes of one database, open and stored, and the poller that they share. */
export class DatabaseIndexes {
  readonly poller: DatabasePoller;
  readonly succession: Succession;
  readonly log: Log;
  /** This database's entries of the cache, by digest. */
  readonly open = new Map<string, OpenEntry>();

  readonly #context: IndexingContext;
  readonly #cache: OpenCache<FollowedIndex>;
  readonly #group: string;
  /** Why definitions cannot work, by digest, so that they are not compiled for every request. */
  readonly #refusals = new Map<string, FtiError>();
  #storedCatalog?: Catalog;
  #users = 0;

  constructor(
    address: DatabaseAddress,
    server: CouchServer,
    context: IndexingContext,
    cache: OpenCache<FollowedIndex>,
  ) {
    this.#context = context;
    this.#cache = cache;
    this.#group = groupOf(address);
    this.log = context.log.child(address);
    this.poller = new DatabasePoller(address, server, context, () => this.#afterPoll());
    this.succession = new Succession(this, context.definitionRules);
  }

  /** As CouchDB last told it, or else as `loadStoredCatalog` found it. */
  get catalog(): Catalog | undefined {
    return this.poller.database?.catalog ?? this.#storedCatalog;
  }

  get isUnused(): boolean {
    return this.open.size === 0 && this.#users === 0;
  }

  /** Keeps this object, and so its poller, in use while `work` runs. */
  async use<Result>(work: () => Promise<Result>): Promise<Result> {
    this.#users++;
    try {
      return await work();
    } finally {
      this.#users--;
    }
  }

  /** Opens the index, and holds it for the caller. Unless `mayCreate` is set, one that is not stored is `not_found`. */
  acquire(version: IndexVersion, { mayCreate = true } = {}): Promise<OpenEntry> {
    const { digest } = version.definition;
    return this.use(async () => {
      const entry = await this.#cache.acquire(this.#keyOf(digest), () => this.#open(version, mayCreate));
      if (this.#cache.get(entry.key) === entry && this.open.get(digest) !== entry) {
        this.open.set(digest, entry);
        entry.value.follower.wake();
      }
      return entry;
    });
  }

  /** Takes the index out of use at once, and closes it when its holders have released it. */
  evict(entry: OpenEntry): Promise<void> {
    return this.#cache.evict(entry);
  }

  /** Runs `work` while a stored index is closed and cannot be opened. One that is open is closed first. */
  whileClosed<Result>({ digest, name }: StoredFollowedIndex, work: () => Promise<Result>): Promise<Result> {
    const key = this.#keyOf(digest);
    return this.#cache.exclusively(key, async () => {
      const entry = this.#cache.get(key);
      if (entry?.value.storedName === name) await this.#cache.evict(entry);
      return work();
    });
  }

  /** An open index is given as searches see it, and any other as it was last committed. */
  async listStored(): Promise<StoredFollowedIndex[]> {
    const { backend, definitionRules } = this.#context;
    const details = new Map((await backend.listDetails(this.#group)).map((stored) => [stored.name, stored]));
    for (const { value } of this.open.values()) {
      const stored = details.get(value.storedName);
      const { checkpoint, diskBytes } = value.follower.index.state;
      if (stored) details.set(stored.name, { ...stored, checkpoint, diskBytes });
    }
    return Array.from(details.values(), (stored) => identify(stored, definitionRules));
  }

  /** Learns the definitions from the stored checkpoints, for use while CouchDB does not answer. */
  async loadStoredCatalog(): Promise<void> {
    if (this.#storedCatalog) return;
    const names = (await this.listStored()).flatMap(({ checkpoint }) => (checkpoint ? everyNameOf(checkpoint) : []));
    const newestFirst = names.sort((a, b) => b.until - a.until).map(({ until: _until, ...written }) => written);
    const defined = newestFirst.map((written) => defineIndex(written, this.#context.definitionRules));
    this.#storedCatalog = new Catalog(defined.filter(({ definition }) => definition));
  }

  #keyOf(digest: string): string {
    return this.#group + digest;
  }

  async #open(version: IndexVersion, mayCreate: boolean): Promise<FollowedIndex> {
    const { digest } = version.definition;
    if (this.#refusals.has(digest)) throw this.#refusals.get(digest);
    const all = await this.listStored();
    const stored = storedFor(digest, all);
    if (!stored && !mayCreate) throw new FtiError("not_found", "The index has been removed");
    try {
      const opened = await openFollowedIndex(version, stored?.name ?? digest, this.poller, this.#context);
      if (!checkpointOf(opened.follower.index.state)) this.#logChangeOfZone(version, all);
      return opened;
    } catch (thrown) {
      if (isFtiError(thrown, "bad_definition", "bad_analyzer")) this.#refusals.set(digest, thrown);
      throw thrown;
    }
  }

  #logChangeOfZone(version: IndexVersion, all: StoredFollowedIndex[]): void {
    const from = formerTimeZone(version, all, this.#context.definitionRules);
    if (from === undefined) return;
    const { digest, timeZone: to } = version.origin;
    const change = `The time zone has changed from ${from ?? "none"} to ${to ?? "none"}`;
    this.log.warn(
      { digest },
      `${change}, so an index with dates is built again. The setting time_zone keeps it fixed.`,
    );
  }

  #afterPoll(): void {
    const { database, failure } = this.poller;
    const isGone = failure?.error === "no_such_database";
    if (database || isGone) this.#storedCatalog = undefined;
    let isWorking = false;
    for (const [digest, entry] of this.open) {
      const { follower } = entry.value;
      if (isGone) void this.evict(entry);
      else if (database?.catalog.defines(digest) === false) this.succession.review(entry);
      if (this.open.has(digest)) follower.wake();
      isWorking ||= follower.isWorking;
    }
    if (!isWorking) this.poller.pages.clear();
    for (const digest of this.#refusals.keys()) if (!database?.catalog.defines(digest)) this.#refusals.delete(digest);
  }
}
