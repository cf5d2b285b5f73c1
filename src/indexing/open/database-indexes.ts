import { setTimeout as sleep } from "node:timers/promises";
import { loadAnalyzers } from "../../analysis/load.ts";
import type { StoredIndex } from "../../backend/backend.ts";
import type { CouchServer } from "../../couch/server.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import { FtiError, isFtiError, messageOf } from "../../model/errors.ts";
import { Catalog } from "../definitions/catalog.ts";
import { type Checkpoint, checkpointOf, groupOf, indexNameOf } from "../follow/checkpoint.ts";
import { defineIndex } from "../definitions/definitions.ts";
import { Follower } from "../follow/follower.ts";
import type { DatabaseAddress } from "../indexes.ts";
import type { Slot } from "./index-handle.ts";
import type { Context } from "../options.ts";
import { KeyedMutex } from "../../util/keyed-mutex.ts";
import { DatabasePoller } from "../follow/database-poller.ts";

const HOLDER_POLL_MS = 20;

/** The indexes of one database: opens, closes and removes them, one such act at a time for each. */
export class DatabaseIndexes {
  readonly watch: DatabasePoller;
  /** The open indexes, by digest. */
  readonly slots = new Map<string, Slot>();
  /** Calls under way, during which the shelf must stay. */
  visitors = 0;

  readonly #context: Context;
  readonly #group: string;
  readonly #mutex = new KeyedMutex();
  /** Why definitions cannot work, by digest, so that they are not compiled for every request. */
  readonly #refusals = new Map<string, FtiError>();
  #recalled?: Catalog;
  #closed = false;

  constructor(address: DatabaseAddress, server: CouchServer, context: Context) {
    this.#context = context;
    this.#group = groupOf(address);
    this.watch = new DatabasePoller(address, server, context, () => this.#afterRound());
  }

  /** As CouchDB last told it, or else as `recall` found it. */
  get catalog(): Catalog | undefined {
    return this.watch.known?.catalog ?? this.#recalled;
  }

  get isUnused(): boolean {
    return this.slots.size === 0 && this.visitors === 0 && this.#mutex.isEmpty;
  }

  open(definition: IndexDefinition): Promise<void> {
    const { digest } = definition;
    return this.#mutex.run(digest, async () => {
      if (this.#closed) throw new FtiError("shutting_down", "couch-fti is shutting down");
      if (this.#refusals.has(digest)) throw this.#refusals.get(digest);
      if (this.slots.has(digest)) return;
      try {
        const slot = await this.#openSlot(definition);
        this.slots.set(digest, slot);
        slot.follower.wake();
      } catch (thrown) {
        if (isFtiError(thrown, "bad_definition", "bad_analyzer")) this.#refusals.set(digest, thrown);
        throw thrown;
      }
    });
  }

  /** Takes the index out of use at once, and closes it when its holders have let go. It never rejects. */
  close(slot: Slot): Promise<void> {
    if (this.slots.get(slot.digest) !== slot) return Promise.resolve();
    this.slots.delete(slot.digest);
    return this.#mutex.run(slot.digest, async () => {
      try {
        await slot.follower.stop();
        while (slot.holders > 0 && !this.#closed) await sleep(HOLDER_POLL_MS);
        await slot.follower.writer.index.close();
      } catch (thrown) {
        this.#context.log.warn({ ...this.watch.address, reason: messageOf(thrown) }, "An index did not close cleanly");
      }
    });
  }

  /** Resolves when no index is being opened, closed or removed. */
  settled(): Promise<void> {
    return this.#mutex.allEnded();
  }

  async closeAll(): Promise<void> {
    this.#closed = true;
    this.watch.close();
    await this.settled();
    await Promise.all([...this.slots.values()].map((slot) => this.close(slot)));
  }

  /** Learns the names of the stored indexes from their checkpoints, for use while CouchDB does not answer. */
  async recall(): Promise<void> {
    if (this.#recalled) return;
    const checkpoints: Checkpoint[] = [];
    const digests = new Set<string>();
    for (const stored of await this.#context.backend.list(this.#group)) {
      const checkpoint = await this.#checkpointOf(stored);
      if (checkpoint) checkpoints.push(checkpoint);
      digests.add(stored.name);
    }
    const newestFirst = checkpoints.sort((a, b) => b.savedAt - a.savedAt);
    const defined = newestFirst.flatMap(({ names }) =>
      names.map((name) => defineIndex(name, this.#context.definitionRules)),
    );
    this.#recalled = new Catalog(defined.filter(({ definition }) => definition && digests.has(definition.digest)));
  }

  /** Removes the stored indexes that are damaged, are not defined now, or are of an earlier database. Gives their number. */
  async removeUnwanted(): Promise<number> {
    let removed = (await this.#context.backend.removeDamaged?.(this.#group)) ?? 0;
    for (const stored of await this.#context.backend.list(this.#group)) {
      if (await this.#isWanted(stored)) continue;
      const slot = this.slots.get(stored.name);
      if (slot) void this.close(slot);
      await this.#mutex.run(stored.name, async () => {
        if (!this.slots.has(stored.name)) await this.#context.backend.remove(stored);
      });
      removed++;
    }
    return removed;
  }

  async #isWanted(stored: StoredIndex): Promise<boolean> {
    const { known } = this.watch;
    if (!known?.catalog.defines(stored.name)) return false;
    if (this.slots.has(stored.name)) return true;
    const checkpoint = await this.#checkpointOf(stored);
    return !checkpoint || checkpoint.identity === known.identity.text;
  }

  #checkpointOf(stored: StoredIndex): Promise<Checkpoint | undefined> {
    return this.#mutex.run(stored.name, async () => {
      const slot = this.slots.get(stored.name);
      if (slot) return checkpointOf(slot.follower.writer.index.state);
      try {
        const index = await this.#context.backend.open({ group: stored.group, name: stored.name }, stored.analyzer);
        const checkpoint = checkpointOf(index.state);
        await index.close();
        return checkpoint;
      } catch (thrown) {
        if (isFtiError(thrown, "index_too_new", "bad_analyzer")) return undefined;
        throw thrown;
      }
    });
  }

  async #openSlot(definition: IndexDefinition): Promise<Slot> {
    const { backend, sandbox } = this.#context;
    const name = indexNameOf(this.watch.address, definition.digest);
    const analyzers = await loadAnalyzers(definition.analyzer);
    const index = await backend.open(name, definition.analyzer);
    try {
      // An index that has been written to shows that its function compiles, and spares us starting the sandbox.
      if (index.state.checkpoint === null) await sandbox.compile(definition.function);
      const follower = new Follower(index, definition, this.watch, this.#context);
      await follower.prepare();
      return { digest: definition.digest, follower, analyzers, holders: 0, usedAt: Date.now() };
    } catch (thrown) {
      await index.close();
      if (isFtiError(thrown, "bad_definition")) await backend.remove(name);
      throw thrown;
    }
  }

  #afterRound(): void {
    const { known, failure } = this.watch;
    const isGone = failure?.error === "no_such_database";
    if (known || isGone) this.#recalled = undefined;
    let isBusy = false;
    for (const slot of this.slots.values()) {
      if (isGone || known?.catalog.defines(slot.digest) === false) void this.close(slot);
      else slot.follower.wake();
      isBusy ||= slot.follower.isWorking;
    }
    if (!isBusy) this.watch.dropPages();
    for (const digest of this.#refusals.keys()) if (!known?.catalog.defines(digest)) this.#refusals.delete(digest);
  }
}
