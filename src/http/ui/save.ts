/** Saves one index into a design document. CouchDB is asked with the caller's credentials alone, so it decides. */
import { isDeepStrictEqual } from "node:util";
import { DESIGN_PREFIX, documentPath } from "../../couch/paths.ts";
import { describeReply, failureOf, isNotFound, parseReply } from "../../couch/replies.ts";
import type { RawReply } from "../../couch/server.ts";
import { defineIndex } from "../../indexing/definitions/definitions.ts";
import type { JsonObject } from "../../indexing/definitions/form.ts";
import { tryIndex } from "../../indexing/definitions/trial.ts";
import type { Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import { isObject } from "../../util/is-object.ts";
import { badParameter } from "../parameters.ts";
import { callerOfRequest, type RequestContext } from "../request-context.ts";
import { requireAdmin } from "./admin.ts";
import { serverOf } from "./session.ts";
import { definitionIn } from "./trial.ts";

const { rawJSON } = JSON as unknown as { rawJSON(text: string): object };

/** An index of that name is overwritten only if it still is `replaces.written`, which the caller has seen. */
export async function saveDefinition(context: RequestContext): Promise<void> {
  const { parameters, app } = context;
  const database = parameters.required("db");
  await requireAdmin(context, database);
  const { api, written } = definitionIn(context);
  const [design, index] = ["design", "index"].map((parameter) => nameIn(context, parameter));
  const form = app.definitionRules.forms.find((each) => each.api === api)!;
  const indexIn = (document: JsonObject): Json | undefined => new Map(form.indexesIn(document, design)).get(index);
  if (indexIn({ [api]: { [index]: written } }) !== written) {
    throw new FtiError("not_supported", `A "${api}" index cannot be saved from here`);
  }
  const { couch } = serverOf(context);
  const defined = defineIndex({ api, design, index, written }, app.definitionRules);
  const { problem, hint } = await tryIndex(database, defined, [], { ...app, server: couch });
  if (problem) throw new FtiError("bad_definition", problem, { hint });

  const id = DESIGN_PREFIX + design;
  const request = { path: documentPath(database, id), headers: callerOfRequest(context.request).headers };
  const read = await context.waitFor(couch.requestAsCaller(request), "reading the design document");
  if (read.status !== 200 && !isNotFound(read)) throw refusalOf(read, id) ?? failureOf(read, couch.address, database);
  const body = read.status === 200 ? read.body : Buffer.from("{}");
  const current = parseReply<JsonObject>(body, couch.address);
  if (current[api] != null && !isObject(current[api])) {
    throw new FtiError("conflict", `"${api}" in ${id} holds something other than indexes`);
  }
  const replaces = parameters.json("replaces") as { written: Json } | undefined;
  // A save whose reply was lost can be repeated.
  if (isDeepStrictEqual(indexIn(current), written)) return context.send({ ok: true });
  checkUnchanged(indexIn(current), replaces?.written, `${JSON.stringify(index)} in ${id}`);

  const document = JSON.parse(body.toString(), keepSpelling) as Record<string, object>;
  const changed = JSON.stringify({ ...document, [api]: { ...document[api], [index]: written } });
  const pending = couch.requestAsCaller({ ...request, method: "PUT", body: changed });
  const saved = await context.waitFor(pending, "saving the design document, which may yet succeed");
  if (saved.status !== 201 && saved.status !== 202)
    throw refusalOf(saved, id) ?? failureOf(saved, couch.address, database);
  context.send({ ok: true });
}

function nameIn({ parameters }: RequestContext, parameter: string): string {
  const name = parameters.required(parameter);
  if (name === "" || name.startsWith("_")) throw badParameter(parameter, "cannot be empty or start with an underscore");
  return name;
}

function checkUnchanged(saved: Json | undefined, seen: Json | undefined, name: string): void {
  if (isDeepStrictEqual(saved, seen)) return;
  if (seen === undefined) {
    throw new FtiError("conflict", `There is already an index ${name}`, {
      hint: "Save under another name, or pick that index to edit it.",
    });
  }
  throw new FtiError("conflict", `Someone has changed or removed the index ${name} since you began`, {
    hint: "Save under another name, or copy your work and reload the page.",
  });
}

/** CouchDB's own no, which is about the caller and not about the server's credentials. */
function refusalOf(reply: RawReply, id: string): FtiError | undefined {
  if (reply.status === 409) {
    return new FtiError("conflict", `Someone else saved ${id} at the same moment`, { hint: "Save again." });
  }
  if (reply.status !== 401 && reply.status !== 403) return undefined;
  return new FtiError("forbidden", `CouchDB does not let you save ${id}: it answered ${describeReply(reply)}`);
}

/** The design document's numbers are written back digit for digit. */
function keepSpelling(_key: string, value: unknown, context?: { source: string }): unknown {
  return typeof value === "number" ? rawJSON(context!.source) : value;
}
