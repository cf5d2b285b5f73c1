import type { DatabaseAddress, IndexAddress } from "../indexing/indexes.ts";
import { isFtiError } from "../model/errors.ts";
import type { RequestContext } from "./request-context.ts";
import type { Context } from "./context.ts";

/** A cleanup that fails this soon is reported to its caller; after that, only to the log. */
const CLEANUP_PATIENCE_MS = 1000;

export async function compact(
  call: RequestContext,
  address: IndexAddress,
  goal: "optimize" | "expunge",
): Promise<void> {
  // Opening it shows that the index exists.
  await call.withIndexes([address], false, () => {});
  compactInBackground(call.context, address, goal).catch(logFailure(call.context, address, goal));
  call.send({ ok: true }, 202);
}

/** Catches up first, for a while, so that what was deleted just before the request is dropped too. */
async function compactInBackground(
  { indexes, settings }: Context,
  address: IndexAddress,
  goal: "optimize" | "expunge",
): Promise<void> {
  const open = (fresh: boolean) => indexes.open(address, { fresh, deadline: Date.now() + settings.timeout });
  const opened = await open(true).catch(() => open(false));
  try {
    await opened.index.compact(goal);
  } finally {
    opened.release();
  }
}

export async function cleanUp(call: RequestContext, database: DatabaseAddress): Promise<void> {
  const work = call.context.indexes.cleanup(database);
  try {
    await call.waitFor(work, "cleaning up", Date.now() + CLEANUP_PATIENCE_MS);
  } catch (error) {
    if (!isFtiError(error, "timeout", "cancelled")) throw error;
    work.catch(logFailure(call.context, database, "cleanup"));
  }
  call.send({ ok: true }, 202);
}

function logFailure({ log }: Context, subject: DatabaseAddress, task: string): (error: unknown) => void {
  return (error) => {
    if (!isFtiError(error, "shutting_down")) log.error({ err: error, ...subject, task }, "Upkeep failed");
  };
}
