/** Finds and removes the stored indexes of one database that no search can reach. */
import type { Index } from "../../backend/backend.ts";
import type { Json } from "../../model/definition.ts";
import { isFtiError } from "../../model/errors.ts";
import type { UnusedReason } from "../../model/replies.ts";
import { checkpointOf, databaseOf, everyNameOf } from "../follow/checkpoint.ts";
import type { UnusedIndex } from "../indexes.ts";
import type { IndexingContext } from "../options.ts";
import { isBuiltFrom, mayBeBuiltFrom } from "../reconcile/same-database.ts";
import type { DatabaseIndexes } from "./database-indexes.ts";
import { findPrevious, isComplete, type StoredFollowedIndex, storedFor } from "./stored-indexes.ts";

export interface Verdict {
  stored: StoredFollowedIndex;
  /** Undefined if the index is in use. */
  reason?: UnusedReason;
}

/** Judges by the poller's last answer, which must have been a success or `no_such_database`. */
export async function judgeStored(indexes: DatabaseIndexes, context: IndexingContext): Promise<Verdict[]> {
  const { database } = indexes.poller;
  const all = await indexes.listStored();
  if (!database) return all.map((stored) => ({ stored, reason: "database_deleted" }));

  const ours: StoredFollowedIndex[] = [];
  for (const stored of all) if (await isOfThisDatabase(indexes, stored, context)) ours.push(stored);
  const inUse = (digest: string): StoredFollowedIndex | undefined => {
    const openName = indexes.open.get(digest)?.value.storedName;
    return ours.find(({ name }) => name === openName) ?? storedFor(digest, ours);
  };
  const used = new Set<StoredFollowedIndex | undefined>();
  for (const defined of database.catalog.all) {
    const own = defined.definition && inUse(defined.definition.digest);
    const previous = own && isComplete(own) ? undefined : findPrevious(defined, ours, context.definitionRules);
    used.add(own).add(previous && inUse(previous.definition.digest));
  }
  return all.map((stored) => {
    if (used.has(stored)) return { stored };
    return { stored, reason: ours.includes(stored) ? "not_defined" : "earlier_database" };
  });
}

export function describeUnused(
  { group, name, checkpoint, diskBytes }: StoredFollowedIndex,
  reason: UnusedReason,
): UnusedIndex {
  const names = checkpoint ? everyNameOf(checkpoint).map(({ api, design, index }) => ({ api, design, index })) : [];
  return { ...databaseOf(group)!, digest: name, names, reason, diskBytes, unusedSince: checkpoint?.unusedSince };
}

/** Stores when the index was found unused, so that its grace period outlasts a restart. Undefined clears that. */
export function setUnusedSince(
  indexes: DatabaseIndexes,
  stored: StoredFollowedIndex,
  unusedSince: number | undefined,
  context: IndexingContext,
): Promise<void> {
  return withStored(indexes, stored, context, async (index) => {
    const checkpoint = { ...checkpointOf(index.state), origin: stored.origin, unusedSince };
    if (checkpoint.format) await index.apply({ updates: [], checkpoint: checkpoint as unknown as Json });
  });
}

async function isOfThisDatabase(
  indexes: DatabaseIndexes,
  stored: StoredFollowedIndex,
  context: IndexingContext,
): Promise<boolean> {
  const { database, server, address } = indexes.poller;
  const { checkpoint } = stored;
  if (!checkpoint || !database || checkpoint.identity === database.identity.text) return true;
  // The follower of an open index decides for itself.
  if (indexes.open.get(stored.digest)?.value.storedName === stored.name) return true;
  if (!mayBeBuiltFrom(checkpoint, database)) return false;
  const source = { server, name: address.database, ...database };
  try {
    return await withStored(indexes, stored, context, (index) => isBuiltFrom(index, checkpoint, source));
  } catch (thrown) {
    if (isFtiError(thrown, "index_too_new", "bad_analyzer")) return true;
    throw thrown;
  }
}

function withStored<Result>(
  indexes: DatabaseIndexes,
  stored: StoredFollowedIndex,
  { backend }: IndexingContext,
  work: (index: Index) => Promise<Result>,
): Promise<Result> {
  return indexes.whileClosed(stored, async () => {
    const index = await backend.open({ group: stored.group, name: stored.name }, stored.analyzer);
    try {
      return await work(index);
    } finally {
      await index.close();
    }
  });
}
