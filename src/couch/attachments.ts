import { FtiError, isFtiError } from "../model/errors.ts";
import { MB } from "../util/units.ts";
import { documentPath, pathOf } from "./paths.ts";
import { failureOf, isNotFound } from "./replies.ts";
import type { CouchServer, RequestLimits } from "./server.ts";

export interface AttachmentAddress {
  id: string;
  rev: string;
  name: string;
  /** The `content_type` of its stub. */
  contentType?: unknown;
}

/** CouchDB works, and yet cannot send this one attachment. */
export class UnsendableAttachment extends FtiError {
  constructor(cause: FtiError) {
    super("couchdb_error", cause.message);
  }
}

interface InlineReply {
  rows: { doc?: { _rev: string; _attachments?: Record<string, { data?: unknown }> } | null }[];
}

/** CouchDB refuses a request line of about 8 KB, and many proxies one of half that. */
const LONGEST_PATH = 4000;
/** CouchDB copies a content type into its reply's headers unchecked, where a line break would forge further ones. */
const SAFE_CONTENT_TYPE = /^[\t -~]{0,1000}$/;
/** Room for the rest of a document, beside its attachments. */
const DOCUMENT_BYTES = 8 * MB;

/**
 * An attachment's bytes at that revision, or undefined if CouchDB says that it does not have them. Rejects with
 * `too_large` past `maxBytes`, with `UnsendableAttachment`, and with any other error only if the whole database fails.
 */
export async function fetchAttachment(
  server: CouchServer,
  database: string,
  file: AttachmentAddress,
  limits: RequestLimits,
): Promise<Buffer | undefined> {
  const path = safePathOf(database, file);
  const inline = (): Promise<Buffer | undefined> => fetchInline(server, database, file, limits);
  const direct = (): Promise<Buffer | undefined> => fetchDirectly(server, database, path!, limits);
  let failure: FtiError | undefined;
  // The second attempt makes up for one lost reply.
  for (const attempt of path === undefined ? [inline, inline] : [direct, direct, inline]) {
    try {
      return await attempt();
    } catch (thrown) {
      if (!isFtiError(thrown, "couchdb_unreachable", "couchdb_error", "couchdb_refused")) throw thrown;
      failure ??= thrown;
    }
    // This throws if the fault is not the file's own.
    await server.readJson<{ update_seq: unknown }>(
      database,
      { path: pathOf(database), signal: limits.signal },
      "update_seq",
    );
  }
  throw new UnsendableAttachment(failure!);
}

/** The attachment's own URL, unless a request for it could not be sent, or its reply could not be trusted. */
function safePathOf(database: string, { id, rev, name, contentType = "" }: AttachmentAddress): string | undefined {
  if (name === "" || typeof contentType !== "string" || !SAFE_CONTENT_TYPE.test(contentType)) return undefined;
  // CouchDB drops the empty segments of a path, so such a name has its slashes escaped.
  const segments = name.split("/").includes("") ? [name] : name.split("/");
  const path = `${documentPath(database, id, ...segments)}?rev=${encodeURIComponent(rev)}`;
  return path.length <= LONGEST_PATH ? path : undefined;
}

async function fetchDirectly(
  server: CouchServer,
  database: string,
  path: string,
  limits: RequestLimits,
): Promise<Buffer | undefined> {
  // CouchDB stores a damaged gzip upload, and cuts the connection whenever it is asked to unpack that.
  const reply = await server.request({ path, headers: { accept: "*/*", "accept-encoding": "gzip" }, ...limits });
  if (isNotFound(reply)) return undefined;
  if (reply.status !== 200) throw failureOf(reply, server.address, database);
  if (reply.headers["content-encoding"] !== "gzip") return reply.body;
  return (await import("./gzipped.ts")).gunzipped(reply.body, limits.maxBytes);
}

/** Asks for the whole document with its attachments in base64. That costs more, but no name or type travels in a URL or header. */
async function fetchInline(
  server: CouchServer,
  database: string,
  { id, rev, name }: AttachmentAddress,
  { maxBytes = 256 * MB, signal }: RequestLimits,
): Promise<Buffer | undefined> {
  const request = {
    method: "POST",
    path: `${pathOf(database, "_all_docs")}?include_docs=true&attachments=true`,
    body: JSON.stringify({ keys: [id] }),
    // The reply has to fit in a string.
    maxBytes: Math.min(Math.ceil((maxBytes * 4) / 3) + DOCUMENT_BYTES, 500 * MB),
    signal,
  };
  const doc = (await server.readJson<InlineReply>(database, request, "rows")).rows[0]?.doc;
  if (doc?._rev !== rev || !doc._attachments || !Object.hasOwn(doc._attachments, name)) return undefined;
  const { data } = doc._attachments[name];
  if (typeof data !== "string") {
    throw new FtiError("couchdb_error", `CouchDB at ${server.address} sent a document without its attachments`);
  }
  const bytes = Buffer.from(data, "base64");
  if (bytes.length > maxBytes) throw new FtiError("too_large", `The attachment is longer than ${maxBytes} bytes`);
  return bytes;
}
