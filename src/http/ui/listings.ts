import { failureOf, parseReply, unreadable } from "../../couch/replies.ts";
import type { RawReply } from "../../couch/server.ts";
import { defineIndexes, type DefinedIndex } from "../../indexing/definitions/definitions.ts";
import type { IndexStatus } from "../../indexing/indexes.ts";
import { isHelperField, wholeField } from "../../model/helper-fields.ts";
import { ID_FIELD, type Schema } from "../../model/row.ts";
import { compareUtf8 } from "../../model/text.ts";
import { callerOfRequest, type RequestContext } from "../request-context.ts";
import { clientGone } from "../connection.ts";
import { reportOf } from "../server-routes.ts";
import type { DatabasesReply, IndexEntry, IndexesReply } from "./replies.ts";
import { serverOf } from "./session.ts";

/** Beyond this, typing a name is quicker than picking it. */
const MOST_DATABASES = 1000;

/** With `auth = couchdb`, `_all_dbs` is read with the caller's credentials, so CouchDB decides who may see the list. */
export async function listDatabases(context: RequestContext): Promise<void> {
  const { server, couch } = serverOf(context);
  await context.admit(server, [{ level: "visitor" }]);
  const request = { path: `/_all_dbs?limit=${MOST_DATABASES + 1}`, signal: clientGone(context.request) };
  const pending =
    context.app.settings.auth === "none"
      ? couch.request(request)
      : couch.requestAsCaller({ ...request, headers: callerOfRequest(context.request).headers });
  const reply = await context.waitFor(pending, "listing the databases");
  context.send({ databases: databasesIn(reply, couch.address) } satisfies DatabasesReply);
}

function databasesIn(reply: RawReply, address: string): string[] | null {
  if (reply.status === 401 || reply.status === 403) return null;
  if (reply.status !== 200) throw failureOf(reply, address);
  const names = parseReply<string[]>(reply.body, address);
  if (!Array.isArray(names)) throw unreadable(address, "a list of databases");
  return names.length > MOST_DATABASES ? null : names.filter((name) => !name.startsWith("_"));
}

/** It opens no index, so looking starts no build. */
export async function listIndexes(context: RequestContext): Promise<void> {
  const { server, couch } = serverOf(context);
  const { indexes, definitionRules } = context.app;
  const database = context.parameters.required("db");
  await context.admit(server, [{ level: "reader", database }]);
  const pending = couch.designDocuments(database, { signal: clientGone(context.request) });
  const defined = defineIndexes(await context.waitFor(pending, "reading the design documents"), definitionRules);
  const open = indexes.status().filter((status) => status.server === server && status.database === database);
  const statusOf = ({ definition }: DefinedIndex) => open.find(({ digest }) => digest === definition?.digest);
  context.send({ indexes: defined.map((index) => entryOf(index, statusOf(index))) } satisfies IndexesReply);
}

function entryOf({ api, design, index, written, error }: DefinedIndex, status: IndexStatus | undefined): IndexEntry {
  const schema: Schema = status?.state.schema ?? new Map();
  const fields = Array.from(schema, ([name, kinds]) => ({ name, kinds, hasWholeValues: schema.has(wholeField(name)) }))
    .filter(({ name }) => name !== ID_FIELD && !isHelperField(name))
    .sort((a, b) => compareUtf8(a.name, b.name));
  return { api, design, index, written, problem: error?.message, status: status && reportOf(status), fields };
}
