import type { Index } from "../../backend/backend.ts";
import { isCounter } from "../../couch/changes.ts";
import { DESIGN_PREFIX } from "../../couch/paths.ts";
import type { CouchServer } from "../../couch/server.ts";
import { revisionTag } from "../../model/row.ts";
import type { Position } from "../follow/checkpoint.ts";
import type { DatabaseState } from "../follow/database-state.ts";

type Database = Pick<DatabaseState, "identity" | "info">;

const DOCUMENTS_TRIED = 200;

/** False if the index is surely of an earlier database of that name. It costs no request. */
export function mayBeBuiltFrom(position: Position, { identity, info }: Database): boolean {
  if (position.identity === identity.text) return true;
  // Only a cluster loses its mark: `_local` documents are not copied to a node that is replaced.
  if (isCounter(info.updateSeq) || isCounter(position.seq)) return false;
  return position.created === undefined || position.created === info.created;
}

/**
 * Whether the index was built from this database, though its mark may be another. A database that was made again
 * within the same second looks just like one that has lost its mark, so the documents decide. Where the time of
 * creation agrees, one that is as the index has it is enough, since the copies that answer may still be filling up.
 */
export async function isBuiltFrom(
  index: Pick<Index, "revisions">,
  position: Position,
  database: Database & { server: CouchServer; name: string },
): Promise<boolean> {
  if (position.identity === database.identity.text) return true;
  if (!mayBeBuiltFrom(position, database)) return false;
  const { ids, tags } = await index.revisions(undefined, DOCUMENTS_TRIED);
  // A new database is often given the same design documents.
  const tagsById = new Map(ids.flatMap((id, i) => (id.startsWith(DESIGN_PREFIX) ? [] : [[id, tags[i]] as const])));
  if (tagsById.size === 0) return false;
  const revs = await database.server.revisionsOf(database.name, [...tagsById.keys()]);
  const agreeing = [...revs].filter(([id, rev]) => revisionTag(rev) === tagsById.get(id)).length;
  return agreeing > (position.created === undefined ? tagsById.size / 2 : 0);
}
