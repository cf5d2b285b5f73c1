import type { DatabasesReply, IndexEntry, IndexesReply, SessionReply } from "../http/ui/replies.ts";
import { get, infoPath, RequestError } from "./api.ts";
import type { Choices } from "./header.ts";
import { keyOf, type Route } from "./route.ts";

/** The session, databases and indexes that a route shows. Each is fetched again only if it is missing or stale. */
export class IndexList {
  #known: Choices = {};
  #server = "";
  #db = "";
  #isStale = false;

  /** Even after `load` has failed, it holds all that came before the failure. */
  get known(): Choices {
    return this.#known;
  }

  /** The next `load` fetches everything again, and what is known stays on show until then. */
  markStale(): void {
    this.#isStale = true;
  }

  forget(): void {
    this.#known = {};
  }

  async load(route: Route, signal: AbortSignal): Promise<void> {
    const { db } = route;
    if (route.server !== this.#server) this.forget();
    const known = this.#known;
    if (db !== this.#db) known.indexes = known.chosen = undefined;
    [this.#server, this.#db] = [route.server, db];

    if (!known.session || this.#isStale) {
      known.session = await get<SessionReply>("_ui/api/session", { server: route.server }, signal);
    }
    const { server } = known.session;
    if (known.databases === undefined || (this.#isStale && !db)) {
      const pending = get<DatabasesReply>("_ui/api/databases", { server }, signal);
      // A database that is named can be shown without the list.
      const { databases } = await (db ? pending.catch(() => ({ databases: null })) : pending);
      signal.throwIfAborted();
      known.databases = databases;
    }
    if (db) await this.#loadIndexes({ ...route, server }, signal);
    this.#isStale = false;
  }

  async #loadIndexes(route: Route, signal: AbortSignal): Promise<void> {
    const { server, db } = route;
    const known = this.#known;
    const list = async (): Promise<IndexEntry[]> =>
      (await get<IndexesReply>("_ui/api/indexes", { server, db }, signal)).indexes;
    if (!known.indexes || this.#isStale) known.indexes = await list();
    known.chosen = choose(known.indexes, route.index);
    const { chosen } = known;
    // Looking at an index opens it, but trying a function must not start a build.
    if (!chosen || chosen.status || chosen.problem || route.view === "try") return;
    try {
      await get(infoPath(server, db, chosen), {}, signal);
    } catch (failure) {
      if (!(failure instanceof RequestError) || signal.aborted) throw failure;
      chosen.problem = failure.message;
      return;
    }
    known.indexes = await list();
    known.chosen = choose(known.indexes, route.index);
  }
}

function choose(indexes: IndexEntry[], key: string): IndexEntry | undefined {
  return indexes.find((entry) => keyOf(entry) === key) ?? indexes.find(({ api }) => api === "fulltext") ?? indexes[0];
}
