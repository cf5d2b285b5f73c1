import { asFtiError, type FtiError, isFtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import type { Catalog } from "../definitions/catalog.ts";
import { type DefinedIndex, describeIndex, type IndexVersion } from "../definitions/definitions.ts";
import type { DefinitionRules } from "../definitions/form.ts";
import { checkpointOf, everyNameOf, isSameName } from "../follow/checkpoint.ts";
import type { DatabasePoller } from "../follow/database-poller.ts";
import type { OpenOptions } from "../indexes.ts";
import { mayBeBuiltFrom } from "../reconcile/same-database.ts";
import type { Choice, OpenEntry } from "./followed-index.ts";
import { findPrevious, type Previous, type StoredFollowedIndex } from "./stored-indexes.ts";

/** What is needed here of `DatabaseIndexes`. */
interface Indexes {
  readonly catalog: Catalog | undefined;
  readonly open: ReadonlyMap<string, OpenEntry>;
  readonly poller: DatabasePoller;
  readonly log: Log;
  use<Result>(work: () => Promise<Result>): Promise<Result>;
  acquire(version: IndexVersion, options?: { mayCreate: boolean }): Promise<OpenEntry>;
  evict(entry: OpenEntry): Promise<void>;
  listStored(): Promise<StoredFollowedIndex[]>;
}

type Mode = Pick<OpenOptions, "fresh" | "latest">;

/** Chooses the index that answers for a definition: its own, or while that is being built or cannot work, the previous one. */
export class Succession {
  readonly #indexes: Indexes;
  readonly #rules: DefinitionRules;
  /** Null where there is none. A catalog that changes has new keys, so nothing here outlives an edit. */
  readonly #previous = new WeakMap<DefinedIndex, Previous | null>();
  /** Why the definition's own index could not be opened, the last time that a previous one stood in for it. */
  readonly #failures = new WeakMap<DefinedIndex, FtiError>();
  readonly #underReview = new Set<OpenEntry>();

  constructor(indexes: Indexes, rules: DefinitionRules) {
    this.#indexes = indexes;
    this.#rules = rules;
  }

  /** Undefined if something has to be opened or looked up first. It costs no I/O. */
  chooseIfOpen(defined: DefinedIndex, mode: Mode): Choice | undefined {
    const { open } = this.#indexes;
    const { definition } = defined;
    const entry = definition && open.get(definition.digest);
    if (!entry) return undefined;
    if (!isBuilding(entry)) return { entry, definition, standing: undefined };
    const previous = mode.latest ? null : this.#previous.get(defined);
    if (previous === undefined) return undefined;
    if (previous === null || (mode.fresh && !previous.answersAll)) return { entry, definition, standing: "building" };
    const standIn = open.get(previous.definition.digest);
    if (!standIn || isBuilding(standIn)) return undefined;
    return { entry: standIn, definition: previous.definition, standing: "previous" };
  }

  /** Opens what it takes, which starts any build. The chosen index is not held, so it may be closed again by the time this resolves. */
  choose(defined: DefinedIndex, mode: Mode): Promise<Choice> {
    // The caller may stop waiting, and an index that was opened after its poller had been closed would never follow.
    return this.#indexes.use(() => this.#choose(defined, mode));
  }

  async #choose(defined: DefinedIndex, mode: Mode): Promise<Choice> {
    let own: OpenEntry;
    try {
      if (defined.error) throw defined.error;
      own = await this.#indexes.acquire(defined);
    } catch (thrown) {
      if (isFtiError(thrown, "shutting_down")) throw thrown;
      const standIn = await this.#choosePrevious(defined, mode).catch(() => undefined);
      if (!standIn) throw thrown;
      this.#noteFailure(defined, asFtiError(thrown));
      return standIn;
    }
    try {
      this.#failures.delete(defined);
      const standIn = isBuilding(own) ? await this.#choosePrevious(defined, mode) : undefined;
      if (!isBuilding(own)) return { entry: own, definition: defined.definition, standing: undefined };
      return standIn ?? { entry: own, definition: defined.definition, standing: "building" };
    } finally {
      own.release();
    }
  }

  /** The definitions for which this index now stands in. */
  servedBy({ value: { digest } }: OpenEntry): DefinedIndex[] {
    return (this.#indexes.catalog?.all ?? []).filter((defined) => {
      if (this.#previous.get(defined)?.definition.digest !== digest) return false;
      const own = this.#ownEntryOf(defined);
      return !own || isBuilding(own);
    });
  }

  /** Whether the index stands in for one whose build is under way. */
  isAwaitingSuccessor(entry: OpenEntry): boolean {
    if (this.#indexes.catalog?.defines(entry.value.digest) !== false) return false;
    return this.servedBy(entry).some((defined) => this.#ownEntryOf(defined));
  }

  /** Why a successor of this index cannot be built, if that is so. */
  failureOfSuccessor(entry: OpenEntry): FtiError | undefined {
    return this.servedBy(entry).flatMap((defined) => this.#failures.get(defined) ?? [])[0];
  }

  /** For an open index that nothing defines any more: starts building its successors, and closes it unless one needs it. */
  review(entry: OpenEntry): void {
    if (this.#underReview.has(entry)) return;
    const checkpoint = checkpointOf(entry.value.follower.index.state);
    const { database } = this.#indexes.poller;
    const canStandIn = checkpoint && !checkpoint.building && database && mayBeBuiltFrom(checkpoint, database);
    const names = canStandIn ? everyNameOf(checkpoint) : [];
    const unknown = (database?.catalog.all ?? []).filter(
      (defined) => !this.#previous.has(defined) && names.some((name) => isSameName(name, defined)),
    );
    const closeIfNeedless = (): void => {
      if (!canStandIn || this.servedBy(entry).length === 0) void this.#indexes.evict(entry);
    };
    if (unknown.length === 0) return closeIfNeedless();
    this.#underReview.add(entry);
    void Promise.allSettled(unknown.map((defined) => this.choose(defined, { fresh: false }))).then(() => {
      this.#underReview.delete(entry);
      // After a further edit, the next poll decides.
      if (this.#indexes.catalog === database?.catalog) closeIfNeedless();
    });
  }

  #ownEntryOf({ definition }: DefinedIndex): OpenEntry | undefined {
    return definition && this.#indexes.open.get(definition.digest);
  }

  async #choosePrevious(defined: DefinedIndex, mode: Mode): Promise<Choice | undefined> {
    if (mode.latest) return undefined;
    if (!this.#previous.has(defined)) this.#previous.set(defined, (await this.#findPrevious(defined)) ?? null);
    const previous = this.#previous.get(defined);
    if (!previous || (mode.fresh && !previous.answersAll)) return undefined;
    try {
      const entry = await this.#indexes.acquire(previous, { mayCreate: false });
      entry.release();
      if (!isBuilding(entry)) return { entry, definition: previous.definition, standing: "previous" };
    } catch (thrown) {
      if (!isFtiError(thrown, "not_found", "bad_definition", "bad_analyzer", "index_too_new")) throw thrown;
    }
    // It has been removed, or was emptied as damaged or as an earlier database's.
    this.#previous.set(defined, null);
    return undefined;
  }

  async #findPrevious(defined: DefinedIndex): Promise<Previous | undefined> {
    const all = await this.#indexes.listStored();
    const { database } = this.#indexes.poller;
    const usable = all.filter(({ checkpoint }) => checkpoint && (!database || mayBeBuiltFrom(checkpoint, database)));
    return findPrevious(defined, usable, this.#rules);
  }

  #noteFailure(defined: DefinedIndex, error: FtiError): void {
    if (this.#failures.get(defined)?.error !== error.error) {
      const context = { index: describeIndex(defined), reason: error.message };
      this.#indexes.log.error(context, "An edited index cannot be built, so the previous one goes on answering");
    }
    this.#failures.set(defined, error);
  }
}

function isBuilding(entry: OpenEntry): boolean {
  return entry.value.follower.checkpointer.isBuilding;
}
