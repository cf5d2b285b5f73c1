import { asFtiError, type FtiError, isFtiError, messageOf } from "../../model/errors.ts";
import { databaseOf, groupOf } from "../follow/checkpoint.ts";
import type { CleanupReport, DatabaseAddress, UnusedIndex } from "../indexes.ts";
import type { IndexingContext } from "../options.ts";
import type { DatabaseIndexes } from "./database-indexes.ts";
import { identify, type StoredFollowedIndex } from "./stored-indexes.ts";
import { describeUnused, judgeStored, setUnusedSince, type Verdict } from "./unused.ts";

/** Calls `work` with the indexes of that database. */
export type WithDatabase = <Result>(
  address: DatabaseAddress,
  work: (indexes: DatabaseIndexes) => Promise<Result>,
) => Promise<Result>;

/** What is done with the unused indexes that a survey finds. */
type Action = "list" | "remove" | "remove_expired";

const FIRST_SWEEP_MS = 60_000;
const SWEEP_EVERY_MS = { least: 100, leastWithManyDatabases: 60_000, most: 3_600_000 };
/** A listing asks CouchDB about every database, so its result is used again for this many times as long as it took. */
const REUSE_FACTOR = 20;
/** With more databases than this it is used for an hour, whatever is edited, so that a scraper of metrics does not keep CouchDB busy. */
const MANY_DATABASES = 100;

/** Lists the stored indexes that nothing uses, and removes them: when it is asked to, or after their grace period. */
export class Janitor {
  /** As the last listing found them. */
  lastFound: UnusedIndex[] = [];

  readonly #context: IndexingContext;
  readonly #withDatabase: WithDatabase;
  #listing?: Promise<UnusedIndex[]>;
  #reuseUntil = 0;
  #hasManyDatabases = false;
  #timer?: NodeJS.Timeout;
  #isClosed = false;

  constructor(context: IndexingContext, withDatabase: WithDatabase) {
    this.#context = context;
    this.#withDatabase = withDatabase;
    if (Number.isFinite(context.cleanupAfterMs)) this.#scheduleSweep(FIRST_SWEEP_MS);
  }

  list(): Promise<UnusedIndex[]> {
    if (performance.now() < this.#reuseUntil) return Promise.resolve(this.lastFound);
    return (this.#listing ??= this.#listAnew().finally(() => (this.#listing = undefined)));
  }

  /** Makes the next `list` look again, unless that is costly. */
  forget(): void {
    if (!this.#hasManyDatabases) this.#reuseUntil = 0;
  }

  /** Rejects if CouchDB cannot say what the database defines, and if there is neither the database nor an index of it. */
  async cleanUp(address: DatabaseAddress): Promise<void> {
    const damaged = await this.#withDatabase(address, async (indexes) => {
      const missing = await poll(indexes, "remove");
      const removed = await this.#act(indexes, "remove");
      const count = (await this.#context.backend.removeDamaged?.(groupOf(address))) ?? 0;
      if (missing && removed.length + count === 0) throw missing;
      return count;
    });
    if (damaged > 0) this.#context.log.info({ ...address, removed: damaged }, "Removed damaged indexes");
  }

  /** Goes through the stored indexes of every database that `isWanted`. It asks no more of a CouchDB that is down. */
  async survey(action: Action, isWanted: (address: DatabaseAddress) => boolean = () => true): Promise<CleanupReport> {
    const { backend, servers, definitionRules } = this.#context;
    const report: CleanupReport = { unused: [], unchecked: [] };
    const serversDown = new Map<string, FtiError>();
    const groups = Map.groupBy(await backend.listDetails(), (stored) => stored.group);
    this.#hasManyDatabases = groups.size > MANY_DATABASES;
    for (const [group, details] of groups) {
      const address = databaseOf(group);
      if (!address || !isWanted(address) || this.#isClosed) continue;
      try {
        if (serversDown.has(address.server)) throw serversDown.get(address.server);
        if (servers.has(address.server)) report.unused.push(...(await this.#surveyDatabase(address, action)));
        else {
          // Another couch-fti on the same OpenSearch may know that server, so these never expire.
          const all = details.map((stored) => identify(stored, definitionRules));
          if (action === "remove") for (const stored of all) await this.#remove(stored);
          if (action !== "remove_expired")
            report.unused.push(...all.map((one) => describeUnused(one, "unknown_server")));
        }
      } catch (thrown) {
        const error = asFtiError(thrown);
        if (error.error === "couchdb_unreachable") serversDown.set(address.server, error);
        report.unchecked.push({ ...address, error });
      }
    }
    return report;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  async #listAnew(): Promise<UnusedIndex[]> {
    const began = performance.now();
    const { unused, unchecked } = await this.survey("list");
    const uncheckedGroups = new Set(unchecked.map(groupOf));
    this.lastFound = [...unused, ...this.lastFound.filter((index) => uncheckedGroups.has(groupOf(index)))];
    const reuseMs = this.#hasManyDatabases ? SWEEP_EVERY_MS.most : (performance.now() - began) * REUSE_FACTOR;
    this.#reuseUntil = performance.now() + reuseMs;
    return this.lastFound;
  }

  #surveyDatabase(address: DatabaseAddress, action: Action): Promise<UnusedIndex[]> {
    return this.#withDatabase(address, async (indexes) => {
      await poll(indexes, action);
      if (action === "remove") await this.#context.backend.removeDamaged?.(groupOf(address));
      return this.#act(indexes, action);
    });
  }

  /** Gives the indexes that were listed or removed. */
  async #act(indexes: DatabaseIndexes, action: Action): Promise<UnusedIndex[]> {
    const found: UnusedIndex[] = [];
    const judgedBy = indexes.poller.database?.catalog;
    for (const verdict of await judgeStored(indexes, this.#context)) {
      const { stored, reason } = verdict;
      if (action === "remove_expired" && !(await this.#hasExpired(indexes, verdict))) continue;
      if (!reason) continue;
      if (action !== "list") {
        // Removals take time, in which an edit may be undone or a database restored.
        if (indexes.poller.database?.catalog !== judgedBy && !(await this.#isStillUnused(indexes, stored))) continue;
        await indexes.whileClosed(stored, () => this.#remove(stored));
      }
      found.push(describeUnused(stored, reason));
    }
    return found;
  }

  async #isStillUnused(indexes: DatabaseIndexes, { name }: StoredFollowedIndex): Promise<boolean> {
    const verdicts = await judgeStored(indexes, this.#context);
    return verdicts.some(({ stored, reason }) => stored.name === name && reason !== undefined);
  }

  /** Starts the grace period of an index that is newly unused, and ends that of one that is used again. */
  async #hasExpired(indexes: DatabaseIndexes, { stored, reason }: Verdict): Promise<boolean> {
    if (indexes.open.get(stored.digest)?.value.storedName === stored.name) return false;
    // An index without a checkpoint is empty, and has nowhere to keep the time.
    const since = stored.checkpoint ? stored.checkpoint.unusedSince : stored.modifiedAt;
    if (reason && since !== undefined) return Date.now() - since >= this.#context.cleanupAfterMs;
    if (stored.checkpoint && (reason || since !== undefined)) {
      await setUnusedSince(indexes, stored, reason && Date.now(), this.#context);
    }
    return false;
  }

  async #remove({ group, name, diskBytes }: StoredFollowedIndex): Promise<void> {
    await this.#context.backend.remove({ group, name });
    this.#context.log.info({ ...databaseOf(group), digest: name, bytes: diskBytes }, "Removed an unused index");
    this.lastFound = this.lastFound.filter((index) => index.digest !== name || groupOf(index) !== group);
    this.forget();
  }

  #scheduleSweep(atMostMs: number = Infinity): void {
    const { cleanupAfterMs, log } = this.#context;
    const least = this.#hasManyDatabases ? SWEEP_EVERY_MS.leastWithManyDatabases : SWEEP_EVERY_MS.least;
    const interval = Math.min(Math.max(cleanupAfterMs / 4, least), SWEEP_EVERY_MS.most, atMostMs);
    const sweep = async (): Promise<void> => {
      try {
        await this.survey("remove_expired");
      } catch (thrown) {
        if (!this.#isClosed) log.warn({ reason: messageOf(thrown) }, "Unused indexes could not be looked for");
      }
      if (!this.#isClosed) this.#scheduleSweep();
    };
    this.#timer = setTimeout(sweep, interval).unref();
  }
}

/** Gives the error if the database does not exist. Before a removal, the design documents are listed anew. */
async function poll({ poller }: DatabaseIndexes, action: Action): Promise<FtiError | undefined> {
  try {
    await (action === "remove" ? poller.reload() : poller.poll());
    return undefined;
  } catch (thrown) {
    if (isFtiError(thrown, "no_such_database")) return thrown;
    throw thrown;
  }
}
