import type { Json } from "../model/definition.ts";
import { pathOf } from "./paths.ts";
import { unreadable } from "./replies.ts";
import type { CouchServer, RequestLimits } from "./server.ts";

/** A position in a database's feed, as the text that `since` takes. Equal texts are one position; they have no order. */
export type Seq = string;

export const START: Seq = "0";

/** A reply of `_changes` with documents, left unparsed. */
export interface ChangesPage {
  bytes: Buffer;
  /** Counted without parsing, so it is too high if documents have a key named `changes`, but never too low. */
  rows: number;
  lastSeq: Seq;
  /** How many changes follow, where the server says. */
  pending?: number;
  /** Whether the page reaches the end of the feed as it was when it was asked for. */
  drained: boolean;
}

const ROW_MARK = Buffer.from('"changes"');
const TAIL_MARK = Buffer.from('"last_seq"');
const DESIGN_MARK = Buffer.from('"_design');

export function seqOf(value: Json): Seq {
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** The plain counter of CouchDB 1.x and PouchDB, which accept any number as `since`, even one from another database. */
export function isCounter(seq: Seq): boolean {
  return /^\d+$/.test(seq);
}

/** Whether `seq` surely lies beyond `end`, which can be told only of counters. */
export function isPastEnd(seq: Seq, end: Seq): boolean {
  return isCounter(seq) && isCounter(end) && Number(seq) > Number(end);
}

/** With `buffered`, CouchDB 3.1.1 and later gather the whole reply before they send any of it. */
export async function readChanges(
  server: CouchServer,
  database: string,
  since: Seq,
  limit: number,
  limits: RequestLimits = {},
  buffered = false,
): Promise<ChangesPage> {
  const size = `limit=${limit}&seq_interval=${limit + 1}${buffered ? "&buffer_response=true" : ""}`;
  const query = `include_docs=true&${size}&since=${encodeURIComponent(since)}`;
  const bytes = await server.read(database, { path: `${pathOf(database, "_changes")}?${query}`, ...limits });
  const page = scanChanges(bytes, limit);
  if (!page) throw unreadable(server.address, "a page of changes");
  return page;
}

/** Undefined if the page has no tail, which is how a failure shows after CouchDB has sent its status. */
export function scanChanges(bytes: Buffer, limit: number): ChangesPage | undefined {
  const tail = tailOf(bytes);
  if (tail?.last_seq == null) return undefined;
  let rows = 0;
  for (let at = bytes.indexOf(ROW_MARK); at >= 0; at = bytes.indexOf(ROW_MARK, at + ROW_MARK.length)) rows++;
  const pending = typeof tail.pending === "number" ? tail.pending : undefined;
  return { bytes, rows, lastSeq: seqOf(tail.last_seq), pending, drained: rows < limit || pending === 0 };
}

/** A quick test, which is also true of a page in which any other text begins with `_design`. */
export function mayHoldDesignDocument(page: ChangesPage): boolean {
  return page.bytes.includes(DESIGN_MARK);
}

function tailOf(bytes: Buffer): { last_seq?: Json; pending?: Json } | undefined {
  const at = bytes.lastIndexOf(TAIL_MARK);
  if (at < 0 || !/\]\s*,\s*$/.test(bytes.toString("latin1", Math.max(0, at - 64), at))) return undefined;
  try {
    return JSON.parse(`{${bytes.toString("utf8", at)}`) as { last_seq?: Json };
  } catch {
    return undefined;
  }
}
