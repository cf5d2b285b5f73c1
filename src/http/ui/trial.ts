import { loadAnalyzers } from "../../analysis/load.ts";
import { pagesOfDocuments, samplePage } from "../../couch/pages.ts";
import type { CouchServer } from "../../couch/server.ts";
import { defineIndex } from "../../indexing/definitions/definitions.ts";
import { rowsOfPage, tryIndex } from "../../indexing/definitions/trial.ts";
import type { Json } from "../../model/definition.ts";
import type { LiveDocument } from "../../model/row.ts";
import type { LogLine } from "../../sandbox/types.ts";
import type { RequestContext } from "../request-context.ts";
import { badParameter } from "../parameters.ts";
import { requireAdmin } from "./admin.ts";
import { describeDocument } from "./tried-document.ts";
import type { TrialReply } from "./replies.ts";
import { serverOf } from "./session.ts";

const SAMPLE_SIZE = 10;

/** Runs a definition that is not saved on a few documents, or on the document `id`, and keeps nothing. */
export async function tryDefinition(context: RequestContext): Promise<void> {
  const { parameters, app } = context;
  const database = parameters.required("db");
  await requireAdmin(context, database);
  const defined = defineIndex({ ...definitionIn(context), design: "draft", index: "draft" }, app.definitionRules);

  const { couch } = serverOf(context);
  const sample = await context.waitFor(sampleOf(couch, database, parameters.text("id")), "fetching documents");
  const tried: LiveDocument[] = [];
  const log: LogLine[] = [];
  const { problem, hint, notes } = await tryIndex(database, defined, sample, {
    server: couch,
    sandbox: app.sandbox,
    extractor: app.extractor,
    observer: { document: (document) => tried.push(document), logged: (lines) => log.push(...lines) },
  });
  const analyzers = defined.definition && tried.length > 0 && (await loadAnalyzers(defined.definition.analyzer));
  context.send({
    problem,
    hint,
    notes: notes.map(({ message }) => message),
    documents: analyzers ? tried.map((document) => describeDocument(document, log, analyzers)) : [],
  } satisfies TrialReply);
}

export function definitionIn({ parameters, app }: RequestContext): { api: string; written: Json } {
  const written = parameters.json("definition") as Json | undefined;
  if (written === undefined) throw badParameter("definition", "is missing");
  const apis = app.definitionRules.forms.map(({ api }) => api);
  return { api: parameters.choice("api", apis), written };
}

async function sampleOf(couch: CouchServer, database: string, id: string | undefined): Promise<unknown[]> {
  if (!id) return rowsOfPage(await samplePage(couch, database, SAMPLE_SIZE));
  for await (const page of pagesOfDocuments(couch, database, [id])) {
    const rows = rowsOfPage(page);
    if (rows.some((row) => row.doc)) return rows;
  }
  throw badParameter("id", `names no document of this database: ${JSON.stringify(id)}`);
}
