/** Waits out a build, however long, by asking again each time that the wait runs out. */
import type { IndexForm } from "../dialects/dialect.ts";
import { isFtiError } from "../model/errors.ts";
import type { Progress } from "../model/replies.ts";
import { RefusedError, type Client } from "./client.ts";
import { CommandError } from "./command.ts";
import type { ProgressBar } from "./terminal/progress.ts";

/** How long one request waits, and so how often progress is shown. */
const FIRST_TIMEOUT_MS = 500;
/** A timeout with no progress means that CouchDB is slow to answer, so the next request waits longer, up to this. */
const MAX_TIMEOUT_MS = 32_000;

export async function retryUntilBuilt<T>(
  attempt: (timeout: number) => Promise<T>,
  bar: ProgressBar,
  stop?: AbortSignal,
): Promise<T> {
  try {
    for (let timeout = FIRST_TIMEOUT_MS; !stop?.aborted;) {
      try {
        return await attempt(timeout);
      } catch (thrown) {
        const timedOut = timeoutOf(thrown);
        if (timedOut?.progress) bar.update(timedOut.progress.done, timedOut.progress.pending);
        else if (timedOut && timeout < MAX_TIMEOUT_MS) timeout *= 2;
        else throw thrown;
      }
    }
    throw new CommandError("interrupted", "interrupted; the next build goes on from here");
  } finally {
    bar.clear();
  }
}

function timeoutOf(thrown: unknown): { progress?: Progress } | undefined {
  if (isFtiError(thrown, "timeout")) return thrown.details;
  return thrown instanceof RefusedError && thrown.error === "timeout" ? thrown.reply : undefined;
}

/** Resolves once the running server's index is up to date. */
export async function waitForIndex(
  client: Client,
  [path, parameters]: ReturnType<IndexForm["updateRequest"]>,
  bar: ProgressBar,
  stop?: AbortSignal,
): Promise<void> {
  await retryUntilBuilt((timeout) => client.get(path, { ...parameters, timeout: String(timeout) }), bar, stop);
}
