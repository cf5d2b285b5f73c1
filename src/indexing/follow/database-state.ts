import type { Seq } from "../../couch/changes.ts";
import type { DatabaseInfo, Identity } from "../../couch/identity.ts";
import type { RevisionPage } from "../../couch/server.ts";
import type { Catalog } from "../definitions/catalog.ts";

/** The first ids and revisions of a database, and its size, read while its feed stood still at `seq`. */
export interface Sample extends RevisionPage {
  seq: Seq;
}

/** What a `DatabasePoller` knows once its database has answered. */
export interface DatabaseState {
  identity: Identity;
  info: DatabaseInfo;
  catalog: Catalog;
  designDocumentCount: number;
  /** The end of the feed. */
  head: Seq;
  /** When the head last moved. */
  movedAt: number;
  sample?: Sample;
}
