import { FtiError, isFtiError } from "../../model/errors.ts";
import type { DefinedIndex } from "../definitions/definitions.ts";
import type { IndexAddress, OpenOptions } from "../indexes.ts";
import { IndexHandle, type Slot } from "./index-handle.ts";
import type { DatabaseIndexes } from "./database-indexes.ts";
import { within } from "../../util/deadline.ts";

/** How long `stale=ok` waits for CouchDB to say what a name means, before it goes by the stored indexes. */
const STALE_PATIENCE_MS = 1000;

/** A lease on the index, if its name is known and it is open. It costs no I/O. */
export function leaseIfOpen(shelf: DatabaseIndexes, address: IndexAddress): IndexHandle | undefined {
  const defined = shelf.catalog?.find(address);
  const slot = defined?.definition && shelf.slots.get(defined.definition.digest);
  return slot && leaseOf(shelf, slot, address, defined);
}

/** Opens the index as it is. */
export async function leaseStale(
  shelf: DatabaseIndexes,
  address: IndexAddress,
  options: OpenOptions,
): Promise<IndexHandle> {
  if (!shelf.catalog?.find(address)?.definition) await learnName(shelf, address, options);
  shelf.watch.nudge();
  for (;;) {
    const lease = leaseIfOpen(shelf, address);
    if (lease) return lease;
    await openIndex(shelf, address, options);
  }
}

/** Opens the index, and waits until it holds every write that came before this call. */
export async function leaseFresh(
  shelf: DatabaseIndexes,
  address: IndexAddress,
  options: OpenOptions,
): Promise<IndexHandle> {
  const { watch } = shelf;
  try {
    await askCouch(shelf, options);
  } catch (thrown) {
    if (isFtiError(thrown, "timeout") && !watch.known) void openLater(shelf, address);
    throw thrown;
  }
  // The feed of a database that cannot be marked may hide a new design document.
  if (watch.known?.identity.certain === false && !watch.known.catalog.find(address)) {
    await within(watch.rebase(), options, () => couchIsSilent(shelf));
  }
  const { round } = watch;
  // Each wait may end with the name meaning another index, or none.
  for (;;) {
    if (!watch.known) throw watch.failure;
    const defined = watch.known.catalog.find(address);
    const slot = defined?.definition && shelf.slots.get(defined.definition.digest);
    if (!slot) await openIndex(shelf, address, options);
    else if (slot.follower.covers(round)) return leaseOf(shelf, slot, address, defined);
    else await waitForNews(slot, options);
  }
}

/** Starts the build for a caller too hasty to wait for CouchDB's first answer; any failure shows when it asks again. */
async function openLater(shelf: DatabaseIndexes, address: IndexAddress): Promise<void> {
  shelf.visitors++;
  try {
    await shelf.watch.check();
    await openIndex(shelf, address, { fresh: false, deadline: Infinity });
  } catch {
    // Nobody is waiting.
  } finally {
    shelf.visitors--;
  }
}

/** A round of the watch. One lost reply does not fail a search. */
async function askCouch(shelf: DatabaseIndexes, options: OpenOptions): Promise<void> {
  const late = (): FtiError => couchIsSilent(shelf);
  try {
    await within(shelf.watch.check(), options, late);
  } catch (thrown) {
    if (!isFtiError(thrown, "couchdb_unreachable", "couchdb_error")) throw thrown;
    await within(shelf.watch.check(), options, () => thrown);
  }
}

async function learnName(shelf: DatabaseIndexes, address: IndexAddress, options: OpenOptions): Promise<void> {
  const asked = askCouch(shelf, options);
  const patience = Math.min(STALE_PATIENCE_MS, (options.deadline - Date.now()) / 2);
  try {
    return await within(asked, { deadline: Date.now() + patience }, () => couchIsSilent(shelf));
  } catch (thrown) {
    if (isFtiError(thrown, "no_such_database", "cancelled")) throw thrown;
  }
  if (!shelf.watch.known) await shelf.recall();
  if (!shelf.catalog?.find(address)) await asked;
}

async function openIndex(shelf: DatabaseIndexes, address: IndexAddress, options: OpenOptions): Promise<void> {
  const { catalog } = shelf;
  if (!catalog) throw shelf.watch.failure;
  const defined = catalog.find(address);
  if (!defined) throw catalog.noSuchView(address);
  if (defined.error) throw defined.error;
  await within(shelf.open(defined.definition), options, () => stillBuilding({ done: 0 }));
}

async function waitForNews(slot: Slot, options: OpenOptions): Promise<void> {
  slot.holders++;
  try {
    await within(slot.follower.news(), options, () => stillBuilding(slot.follower.progress));
  } finally {
    slot.holders--;
    slot.usedAt = Date.now();
  }
}

function leaseOf(shelf: DatabaseIndexes, slot: Slot, address: IndexAddress, defined: DefinedIndex): IndexHandle {
  const partitioned = shelf.watch.known?.info.partitioned === true && defined.partitioned !== false;
  return new IndexHandle(slot, address, defined.definition!, partitioned);
}

function stillBuilding(progress: { done: number; pending?: number }): FtiError {
  const rest = progress.pending === undefined ? "" : `, ${progress.pending} to go`;
  return new FtiError("timeout", `The index is still being built: ${progress.done} changes done${rest}`, {
    progress,
    retryAfterSeconds: 1,
    hint: "Try again, or use stale=ok to search what is indexed so far.",
  });
}

function couchIsSilent({ watch }: DatabaseIndexes): FtiError {
  return new FtiError("timeout", `CouchDB at ${watch.server.address} did not answer in time`, {
    progress: watch.known ? undefined : { done: 0 },
    retryAfterSeconds: 1,
    hint: "With stale=ok a search does not wait for CouchDB.",
  });
}
