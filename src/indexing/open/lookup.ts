/** From an index's address to a handle on it, with as much waiting as the request asks for. */
import { type FtiError, isFtiError } from "../../model/errors.ts";
import { within } from "../../util/deadline.ts";
import type { DefinedIndex } from "../definitions/definitions.ts";
import type { IndexAddress, OpenOptions } from "../indexes.ts";
import type { DatabaseIndexes } from "./database-indexes.ts";
import type { Choice, OpenEntry } from "./followed-index.ts";
import { IndexHandle } from "./index-handle.ts";
import { couchIsSilent, notCaughtUp, stillOpening } from "./timeouts.ts";

/** How long `stale=ok` waits for CouchDB to say what a name means, before it goes by the stored indexes. */
const STALE_PATIENCE_MS = 1000;

/** A handle on the index, if its name is known and it is open. It costs no I/O. */
export function handleIfOpen(
  indexes: DatabaseIndexes,
  address: IndexAddress,
  options: OpenOptions,
): IndexHandle | undefined {
  const defined = indexes.catalog?.find(address);
  const choice = defined && indexes.succession.chooseIfOpen(defined, options);
  return choice && new IndexHandle(choice, address, defined);
}

/** Opens the index as it is. */
export async function openStale(
  indexes: DatabaseIndexes,
  address: IndexAddress,
  options: OpenOptions,
): Promise<IndexHandle> {
  if (!indexes.catalog?.find(address)?.definition) await learnName(indexes, address, options);
  indexes.poller.pollSoon();
  for (;;) {
    const defined = definitionAt(indexes, address);
    const choice = await within(indexes.succession.choose(defined, options), options, stillOpening);
    if (isStillValid(indexes, choice, defined)) return new IndexHandle(choice, address, defined);
  }
}

/** Opens the index, and waits until it holds every write that came before this call. */
export async function openFresh(
  indexes: DatabaseIndexes,
  address: IndexAddress,
  options: OpenOptions,
): Promise<IndexHandle> {
  const { poller, succession } = indexes;
  try {
    await askCouch(indexes, options);
  } catch (thrown) {
    if (isFtiError(thrown, "timeout") && !poller.database) buildUnasked(indexes, address);
    throw thrown;
  }
  // The feed of a database that cannot be marked may hide a new design document.
  if (poller.database?.identity.certain === false && !poller.database.catalog.find(address)) {
    await within(poller.reload(), options, () => couchIsSilent(poller));
  }
  const { pollCount } = poller;
  const startedAt = Date.now();
  // Each wait may end with the name meaning another index, or none.
  for (;;) {
    if (!poller.database) throw poller.failure;
    const defined = definitionAt(indexes, address);
    const choice =
      succession.chooseIfOpen(defined, options) ??
      (await within(succession.choose(defined, options), options, stillOpening));
    if (!isStillValid(indexes, choice, defined)) continue;
    if (choice.entry.value.follower.covers(pollCount)) return new IndexHandle(choice, address, defined);
    await waitForFollower(choice.entry, options, startedAt);
  }
}

/** Starts the build for a caller too hasty to wait for CouchDB's first answer. Any failure shows when it asks again. */
function buildUnasked(indexes: DatabaseIndexes, address: IndexAddress): void {
  const build = async (): Promise<void> => {
    await indexes.poller.poll();
    await indexes.succession.choose(definitionAt(indexes, address), { fresh: true, latest: true });
  };
  indexes.use(build).catch(() => {});
}

/** Polls the database. One lost reply does not fail a search. */
async function askCouch({ poller }: DatabaseIndexes, options: OpenOptions): Promise<void> {
  try {
    await within(poller.poll(), options, (): FtiError => couchIsSilent(poller));
  } catch (thrown) {
    if (!isFtiError(thrown, "couchdb_unreachable", "couchdb_error")) throw thrown;
    await within(poller.poll(), options, () => thrown);
  }
}

async function learnName(indexes: DatabaseIndexes, address: IndexAddress, options: OpenOptions): Promise<void> {
  const asked = askCouch(indexes, options);
  const patience = Math.min(STALE_PATIENCE_MS, (options.deadline - Date.now()) / 2);
  try {
    return await within(asked, { deadline: Date.now() + patience }, () => couchIsSilent(indexes.poller));
  } catch (thrown) {
    if (isFtiError(thrown, "no_such_database", "cancelled")) throw thrown;
  }
  if (!indexes.poller.database) await indexes.loadStoredCatalog();
  if (!indexes.catalog?.find(address)) await asked;
}

function definitionAt({ catalog, poller }: DatabaseIndexes, address: IndexAddress): DefinedIndex {
  if (!catalog) throw poller.failure;
  const defined = catalog.find(address);
  if (!defined) throw catalog.noSuchView(address);
  return defined;
}

/** While an index was being opened, its definition may have been edited, or it may have been closed to make room. */
function isStillValid(indexes: DatabaseIndexes, { entry }: Choice, defined: DefinedIndex): boolean {
  return indexes.open.get(entry.value.digest) === entry && indexes.catalog?.find(defined) === defined;
}

async function waitForFollower(entry: OpenEntry, options: OpenOptions, startedAt: number): Promise<void> {
  entry.hold();
  try {
    await within(entry.value.follower.whenAdvanced(), options, () => notCaughtUp(entry.value, Date.now() - startedAt));
  } finally {
    entry.release();
  }
}
