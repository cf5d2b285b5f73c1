/** The errors of a search that ran out of time before its index was ready, each naming what held it up. */
import { FtiError } from "../../model/errors.ts";
import type { Progress } from "../../model/replies.ts";
import type { DatabasePoller } from "../follow/database-poller.ts";
import type { FollowedIndex } from "./followed-index.ts";

/** CouchDB is blamed once it has sent nothing for half of the wait, within these bounds. A page of a build takes it longer. */
const SILENCE_MS = { least: 200, most: 1000, inBuild: 3000 };
const STALE_HINT = "Try again, or use stale=ok to search what is indexed so far.";

export function couchIsSilent(poller: DatabasePoller, progress?: Progress): FtiError {
  return new FtiError("timeout", `CouchDB at ${poller.server.address} did not answer in time`, {
    progress: poller.database ? progress : { done: 0 },
    retryAfterSeconds: 1,
    hint: "With stale=ok a search does not wait for CouchDB.",
  });
}

export function stillOpening(): FtiError {
  return new FtiError("timeout", "The index is still being opened", { progress: { done: 0 }, retryAfterSeconds: 1 });
}

export function notCaughtUp({ follower, poller }: FollowedIndex, waitedMs: number): FtiError {
  const { progress, activity, checkpointer } = follower;
  const { least, most, inBuild } = SILENCE_MS;
  const blamedAfterMs = checkpointer.isBuilding ? inBuild : Math.min(most, Math.max(least, waitedMs / 2));
  if (poller.server.silenceOf(poller.address.database) >= blamedAfterMs) {
    return couchIsSilent(poller, checkpointer.isBuilding ? progress : undefined);
  }
  const counts = `${progress.done} changes done${progress.pending === undefined ? "" : `, ${progress.pending} to go`}`;
  let reason = `The index is catching up with its database: ${counts}`;
  if (activity.state === "failed") reason = `The index cannot catch up: ${activity.reason}`;
  else if (checkpointer.isBuilding) reason = `The index is still being built: ${counts}`;
  else if (follower.phase === "reconciling") reason = "The index is being compared with its database";
  else if (follower.phase === "standing_by") reason = "The couch-fti that writes the index has not caught up yet";
  return new FtiError("timeout", reason, { progress, retryAfterSeconds: 1, hint: STALE_HINT });
}
