import type { DatabasesReply, IndexEntry, IndexesReply, SessionReply } from "../http/ui/replies.ts";
import { get, infoPath, Refusal } from "./api.ts";
import type { Choices } from "./header.ts";
import { keyOf, type Route } from "./route.ts";

/** What the server has said about a place. Each part is asked for again only if it is missing or marked as old. */
export class IndexList {
  #known: Choices = {};
  #server = "";
  #db = "";
  #isOld = false;

  /** Even after `learn` has failed, it holds all that came before the failure. */
  get known(): Choices {
    return this.#known;
  }

  /** The next `learn` asks again for what the place shows. */
  age(): void {
    this.#isOld = true;
  }

  forget(): void {
    this.#known = {};
  }

  async learn(place: Route, signal: AbortSignal): Promise<void> {
    const { db } = place;
    if (place.server !== this.#server) this.forget();
    const known = this.#known;
    if (db !== this.#db) known.indexes = known.chosen = undefined;
    [this.#server, this.#db] = [place.server, db];

    if (!known.session || this.#isOld) {
      known.session = await get<SessionReply>("_ui/api/session", { server: place.server }, signal);
    }
    const { server } = known.session;
    if (known.databases === undefined || (this.#isOld && !db)) {
      const asked = get<DatabasesReply>("_ui/api/databases", { server }, signal);
      // A database that is named can be shown without the list.
      const { databases } = await (db ? asked.catch(() => ({ databases: null })) : asked);
      signal.throwIfAborted();
      known.databases = databases;
    }
    if (db) await this.#learnIndexes({ ...place, server }, signal);
    this.#isOld = false;
  }

  async #learnIndexes(place: Route, signal: AbortSignal): Promise<void> {
    const { server, db } = place;
    const known = this.#known;
    const list = async (): Promise<IndexEntry[]> =>
      (await get<IndexesReply>("_ui/api/indexes", { server, db }, signal)).indexes;
    if (!known.indexes || this.#isOld) known.indexes = await list();
    known.chosen = choose(known.indexes, place.index);
    const { chosen } = known;
    // Looking at an index opens it, but trying a function must not start a build.
    if (!chosen || chosen.status || chosen.problem || place.view === "try") return;
    try {
      await get(infoPath(server, db, chosen), {}, signal);
    } catch (failure) {
      if (!(failure instanceof Refusal) || signal.aborted) throw failure;
      chosen.problem = failure.message;
      return;
    }
    known.indexes = await list();
    known.chosen = choose(known.indexes, place.index);
  }
}

/** The page speaks couchdb-lucene's routes, which a `nouveau` index does not answer. */
export function isSearchable({ api }: IndexEntry): boolean {
  return api !== "nouveau";
}

function choose(indexes: IndexEntry[], key: string): IndexEntry | undefined {
  return indexes.find((entry) => keyOf(entry) === key) ?? indexes.find(isSearchable) ?? indexes[0];
}
