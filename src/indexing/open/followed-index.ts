import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import { loadAnalyzers } from "../../analysis/load.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import { isFtiError } from "../../model/errors.ts";
import type { Standing } from "../../model/replies.ts";
import type { CacheEntry } from "../../util/open-cache.ts";
import type { IndexVersion } from "../definitions/definitions.ts";
import { indexNameOf } from "../follow/checkpoint.ts";
import type { DatabasePoller } from "../follow/database-poller.ts";
import { Follower } from "../follow/follower.ts";
import type { IndexingContext } from "../options.ts";

/** An index that is open, with all that searching and following it takes. */
export interface FollowedIndex {
  readonly digest: string;
  /** The backend's name for it within its database's group. */
  readonly storedName: string;
  readonly poller: DatabasePoller;
  readonly follower: Follower;
  readonly analyzers: FieldAnalyzers;
}

export type OpenEntry = CacheEntry<FollowedIndex>;

/** The open index that answers a request, and the definition by which it is read. */
export interface Choice {
  entry: OpenEntry;
  definition: IndexDefinition;
  standing?: Standing;
}

/** Creates the index if there is none of that name. Its follower has yet to be woken. */
export async function openFollowedIndex(
  { definition, origin }: IndexVersion,
  storedName: string,
  poller: DatabasePoller,
  context: IndexingContext,
): Promise<FollowedIndex> {
  const { backend, sandbox } = context;
  const name = indexNameOf(poller.address, storedName);
  const analyzers = await loadAnalyzers(definition.analyzer);
  const index = await backend.open(name, definition.analyzer);
  // An index that has been written to shows that its function compiles, and spares us starting the sandbox.
  const isNew = index.state.checkpoint === null;
  try {
    if (isNew) await sandbox.compile(definition.function);
    const follower = new Follower(index, definition, origin, poller, context);
    await follower.prepare();
    return { digest: definition.digest, storedName, poller, follower, analyzers };
  } catch (thrown) {
    await index.close();
    if (isNew && isFtiError(thrown, "bad_definition")) await backend.remove(name);
    throw thrown;
  }
}
