import type { IndexName, IndexState } from "../../backend/backend.ts";
import type { Seq } from "../../couch/changes.ts";
import type { WrittenIndex } from "../definitions/definitions.ts";
import type { DatabaseAddress } from "../indexes.ts";

/** What a backend keeps for us with an index's data. */
export interface Checkpoint {
  format: 1;
  /** Of the database that the index was built from. */
  identity: string;
  /** The index holds every change up to here. */
  seq: Seq;
  /** The database's purge count, as far as its purges have been applied. */
  purges: string;
  /** When the index was begun or last compared with the database; 0 while a comparison is owed. */
  comparedAt: number;
  /** In a shared index: how often the feed has been read to its end. */
  laps?: number;
  /** The definitions that led to this index, so that it is found while CouchDB is down. */
  names: WrittenIndex[];
  savedAt: number;
}

export function checkpointOf(state: IndexState): Checkpoint | undefined {
  const checkpoint = state.checkpoint as Checkpoint | null;
  return checkpoint?.format === 1 ? checkpoint : undefined;
}

/** The backend's name for the index of a database that has this definition digest. */
export function indexNameOf(database: DatabaseAddress, digest: string): IndexName {
  return { group: groupOf(database), name: digest };
}

export function groupOf({ server, database }: DatabaseAddress): string {
  return JSON.stringify([server, database]);
}

/** Undefined for a group that is not a database's, such as one of the Nouveau server's. */
export function databaseOf(group: string): DatabaseAddress | undefined {
  if (!group.startsWith('["')) return undefined;
  try {
    const [server, database] = JSON.parse(group) as unknown[];
    return typeof server === "string" && typeof database === "string" ? { server, database } : undefined;
  } catch {
    return undefined;
  }
}
