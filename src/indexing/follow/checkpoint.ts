/** What is stored with a followed index, and under which name the backend keeps it. */
import type { IndexName, IndexState } from "../../backend/backend.ts";
import type { Seq } from "../../couch/changes.ts";
import type { DefinitionName, WrittenIndex } from "../definitions/definitions.ts";
import type { Origin } from "../definitions/origin.ts";
import type { DatabaseAddress } from "../indexes.ts";

/** How far an index has come, and what it still owes. */
export interface Position {
  /** Of the database that the index was built from: see `Identity`. */
  identity: string;
  /** When that database was made, if it says. */
  created?: string;
  /** The index holds every change up to here. */
  seq: Seq;
  /** Set until the index has first reached the end of the feed. */
  building?: true;
  /** The database's purge count, as far as its purges have been applied. */
  purges: string;
  /** When the index was begun or last compared with the database; 0 while a comparison is owed. */
  comparedAt: number;
  /** In a shared index: how many passes over the feed have reached its end. See `Standby`. Stored checkpoints use this key. */
  laps?: number;
  /** Set while documents that were read from a copy that may lag have yet to be looked at again. */
  unconfirmed?: boolean;
  /** Whether CouchDB has failed to send an attachment that a document lists. Undefined if that is not known. */
  missingFiles?: boolean;
  /** Every attachment in the index was read by this `READERS_VERSION`, or a later one. */
  readers?: number;
  /** While attachments are read again: by which version, and up to which document. */
  rereading?: { readers: number; after: string };
  /** Set once no document is left out for a value that is only out of range. See `RejectedValues`. */
  omitsValues?: true;
}

/** A definition that led to an index until its design document was edited. */
export interface FormerName extends WrittenIndex {
  /** When it was last known to, in epoch milliseconds. */
  until: number;
}

/** Stored with every batch. The optional members were added within format 1, so an older index may lack them. */
export interface Checkpoint extends Position {
  format: 1;
  /** The definitions that lead to this index, so that it is found while CouchDB is down. */
  names: WrittenIndex[];
  /** By these it is found as the previous index of an edited definition. */
  formerNames?: FormerName[];
  origin?: Origin;
  /** When it was first found that nothing uses the index. */
  unusedSince?: number;
  savedAt: number;
}

export function checkpointOf(state: Pick<IndexState, "checkpoint">): Checkpoint | undefined {
  const checkpoint = state.checkpoint as Checkpoint | null;
  return checkpoint?.format === 1 ? checkpoint : undefined;
}

/** Every definition that leads to the index or once did, the present ones first. */
export function everyNameOf({ names, formerNames = [], savedAt }: Checkpoint): FormerName[] {
  return [...names.map((name) => ({ ...name, until: savedAt })), ...formerNames];
}

export function isSameName(a: DefinitionName, b: DefinitionName): boolean {
  return a.index === b.index && a.design === b.design && a.api === b.api;
}

/** The backend's name for one of a database's indexes. A new index is stored under its definition's digest. */
export function indexNameOf(database: DatabaseAddress, storedName: string): IndexName {
  return { group: groupOf(database), name: storedName };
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
