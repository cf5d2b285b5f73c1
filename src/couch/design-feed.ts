import type { Json } from "../model/definition.ts";
import { type Seq, seqOf } from "./changes.ts";
import { DESIGN_PREFIX, pathOf } from "./paths.ts";
import { failureOf, parseReply, unreadable } from "./replies.ts";
import type { CouchServer, RawDesignDocument, RequestLimits } from "./server.ts";

/** One design document as a row of the feed shows it. */
export interface DesignChange {
  id: string;
  rev: string;
  /** Undefined if it was deleted. */
  document?: RawDesignDocument;
}

interface FeedReply {
  results?: { id: string; deleted?: boolean; changes?: { rev: string }[]; doc?: RawDesignDocument | null }[];
  last_seq?: Json;
}

/** The design documents in a page of `_changes`. */
export function designChangesIn(page: Buffer, address: string): DesignChange[] {
  return changesOf(parseReply<FeedReply>(page, address));
}

/**
 * Every design document, and the end of the feed on the very copies that gave them, so that following from `seq` misses
 * no edit. CouchDB 2.3 and later read no other documents for it. Undefined if the server has no such filter.
 */
export async function readDesignFeed(
  server: CouchServer,
  database: string,
  limits: RequestLimits,
): Promise<{ changes: DesignChange[]; seq: Seq } | undefined> {
  const path = `${pathOf(database, "_changes")}?filter=_design&include_docs=true`;
  const reply = await server.request({ path, ...limits });
  if (reply.status === 400) return undefined;
  if (reply.status !== 200) throw failureOf(reply, server.address, database);
  const feed = parseReply<FeedReply>(reply.body, server.address);
  if (feed.last_seq == null) throw unreadable(server.address, "a page of changes");
  return { changes: changesOf(feed), seq: seqOf(feed.last_seq) };
}

function changesOf({ results = [] }: FeedReply): DesignChange[] {
  return results
    .filter(({ id }) => id.startsWith(DESIGN_PREFIX))
    .map(({ id, deleted, changes, doc }) => ({
      id,
      rev: String(doc?._rev ?? changes?.[0]?.rev),
      document: doc && !deleted && !doc._deleted ? doc : undefined,
    }));
}
