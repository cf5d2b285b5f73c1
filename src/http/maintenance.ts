import type { DatabaseAddress, IndexAddress } from "../indexing/indexes.ts";
import { isFtiError } from "../model/errors.ts";
import type { RequestContext } from "./request-context.ts";
import type { AppContext } from "./context.ts";

/** A cleanup that fails this soon is reported to its caller; after that, only to the log. */
const CLEANUP_PATIENCE_MS = 1000;

export async function compact(
  context: RequestContext,
  address: IndexAddress,
  goal: "optimize" | "expunge",
): Promise<void> {
  // Opened first, so that an index that does not exist gets an error and not a 202.
  await context.withIndexes([address], false, () => {}, true);
  compactInBackground(context.app, address, goal).catch(logFailure(context.app, address, goal));
  context.send({ ok: true }, 202);
}

/** Catches up first, for a while, so that what was deleted just before the request is dropped too. */
async function compactInBackground(
  { indexes, settings }: AppContext,
  address: IndexAddress,
  goal: "optimize" | "expunge",
): Promise<void> {
  const open = (fresh: boolean) =>
    indexes.open(address, { fresh, latest: true, deadline: Date.now() + settings.timeout });
  const opened = await open(true).catch(() => open(false));
  try {
    await opened.index.compact(goal);
  } finally {
    opened.release();
  }
}

export async function cleanUp(context: RequestContext, database: DatabaseAddress): Promise<void> {
  const work = context.app.indexes.cleanup(database);
  try {
    await context.waitFor(work, "cleaning up", Date.now() + CLEANUP_PATIENCE_MS);
  } catch (error) {
    if (!isFtiError(error, "timeout", "cancelled")) throw error;
    work.catch(logFailure(context.app, database, "cleanup"));
  }
  context.send({ ok: true }, 202);
}

function logFailure({ log }: AppContext, subject: DatabaseAddress, task: string): (error: unknown) => void {
  return (error) => {
    if (!isFtiError(error, "shutting_down")) log.error({ err: error, ...subject, task }, "Maintenance failed");
  };
}
