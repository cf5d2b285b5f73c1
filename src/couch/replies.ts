import { FtiError } from "../model/errors.ts";
import { noSuchDatabase } from "./paths.ts";
import type { RawReply } from "./transport.ts";

const LONGEST_REASON = 200;
/** The reasons of `not_found` that mean a database: CouchDB 2 and later give either, 1.x and PouchDB the second. */
const NO_DATABASE_REASONS = new Set(["Database does not exist.", "no_db_file"]);

/** What CouchDB said of a failure. Both parts are empty if something else answered, such as a proxy. */
export function complaintOf(reply: RawReply): { error: string; reason: string } {
  try {
    const { error, reason } = JSON.parse(reply.body.toString()) as Record<string, unknown>;
    return { error: String(error ?? ""), reason: String(reason ?? "").slice(0, LONGEST_REASON) };
  } catch {
    return { error: "", reason: "" };
  }
}

export function describeReply(reply: RawReply): string {
  const { error, reason } = complaintOf(reply);
  return `${reply.status}${error && ` ${error}`}${reason && ` (${reason})`}`;
}

/** Whether CouchDB itself says that something does not exist. A proxy may answer 404 to everything while CouchDB is down. */
export function isNotFound(reply: RawReply): boolean {
  if (reply.status !== 404) return false;
  const { error, reason } = complaintOf(reply);
  return error === "not_found" && (reason === "missing" || reason === "deleted" || NO_DATABASE_REASONS.has(reason));
}

function isNoDatabase(reply: RawReply): boolean {
  const { error, reason } = complaintOf(reply);
  return error === "illegal_database_name" || (isNotFound(reply) && NO_DATABASE_REASONS.has(reason));
}

/** The error for a reply that is no success, to a request about `database` or else about the server. */
export function failureOf(reply: RawReply, address: string, database?: string): FtiError {
  const { status } = reply;
  if (database !== undefined && isNoDatabase(reply)) return noSuchDatabase(database);
  const subject = database === undefined ? "" : ` for the database ${JSON.stringify(database)}`;
  if (status === 404 && !isNotFound(reply)) {
    return new FtiError("couchdb_error", `What answers at ${address} gave a 404${subject} that is not CouchDB's`, {
      hint: "Check that CouchDB is running behind the proxy, and the url in the ini file.",
    });
  }
  const what = `CouchDB at ${address} answered ${describeReply(reply)}${subject}`;
  if (status !== 401 && status !== 403) return new FtiError("couchdb_error", what);
  return new FtiError("couchdb_refused", what, {
    hint: "Put the name and password of a user who may read it in the url in the ini file.",
  });
}

/** The object or array in a reply's body. */
export function parseReply<Reply extends object>(body: Buffer, address: string): Reply {
  let value: unknown;
  try {
    value = JSON.parse(body.toString());
  } catch {
    throw unreadable(address, "a reply");
  }
  if (typeof value !== "object" || value === null) throw unreadable(address, "a reply");
  return value as Reply;
}

export function unreadable(address: string, what: string): FtiError {
  return new FtiError("couchdb_error", `CouchDB at ${address} sent ${what} that is cut off or is not CouchDB's JSON`);
}
