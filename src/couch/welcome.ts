import { FtiError } from "../model/errors.ts";
import { failureOf } from "./replies.ts";
import type { CouchServer } from "./server.ts";

/** What the server calls itself, such as "CouchDB 3.5.0". Rejects unless it is a CouchDB that accepts our credentials. */
export async function greet(server: CouchServer): Promise<string> {
  const reply = await server.request({ path: "/" });
  if (reply.status !== 200) throw failureOf(reply, server.address);
  const welcome = reply.body.toString();
  if (!/"(?:couchdb|express-pouchdb)"\s*:/.test(welcome)) {
    throw new FtiError("couchdb_error", `What answers at ${server.address} is not CouchDB`);
  }
  await server.checkCredentials();
  const version = /"version"\s*:\s*"([\w.+-]{1,40})"/.exec(welcome)?.[1] ?? "";
  return `${welcome.includes("express-pouchdb") ? "PouchDB Server" : "CouchDB"} ${version}`.trim();
}
