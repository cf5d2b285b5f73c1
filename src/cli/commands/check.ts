import { samplePage } from "../../couch/pages.ts";
import { findForm, FORMS } from "../../dialects/dialects.ts";
import type { DefinedIndex } from "../../indexing/definitions/definitions.ts";
import { rowsOfPage, tryIndex, type Trial } from "../../indexing/definitions/trial.ts";
import { EXIT, wholeFlag, type Command } from "../command.ts";
import { chosenServer, configure } from "../configure.ts";
import { readDatabases } from "../databases.ts";
import { indexName } from "../index-names.ts";
import { columns, counted, print, printable, printJson, withHint } from "../terminal/output.ts";
import { extractorOf, sandboxOf, serversOf } from "../../server/parts.ts";

type NamedTrial = Omit<Trial, "hint"> & { db: string; index: string };

const DEFAULT_SAMPLE = 1000;
const FIELDS_SHOWN = 40;
const FAILURES_SHOWN = 5;

export const check: Command = async (invocation) => {
  const settings = configure(invocation);
  const size = wholeFlag(invocation, "sample", DEFAULT_SAMPLE, 1);
  const cluster = settings.opensearch_url && (await (await import("../cluster-report.ts")).reportOnCluster(settings));
  const server = serversOf(settings).get(chosenServer(invocation, settings))!;
  const bench = {
    server,
    sandbox: sandboxOf(settings),
    extractor: extractorOf({ ...settings, attachment_cache_mb: 0 }),
  };
  const show = invocation.switches.has("json") ? () => {} : print;
  if (cluster) show(...cluster.lines.map(printable), "");
  const indexes: NamedTrial[] = [];
  const generalNotes = new Map<string, Trial["notes"][number]>();
  const unreadable: { db: string; error: string; reason: string }[] = [];
  try {
    for await (const found of readDatabases(server, invocation.operands, settings.dialect)) {
      const db = found.database;
      if (found.error) {
        unreadable.push({ db, error: found.error.error, reason: found.error.message });
        show(printable(`${db}: CANNOT BE READ. ${withHint(found.error.message, found.error.details.hint)}`), "");
        continue;
      }
      const sample = found.indexes.length > 0 ? rowsOfPage(await samplePage(server, db, size)) : [];
      for (const defined of found.indexes) {
        const trial = await tryIndex(db, defined, sample, bench);
        const notes = defined.definition && findForm(defined.api)?.switchingNotes?.(defined.definition);
        for (const { isGeneral, ...note } of notes ?? []) {
          if (isGeneral) generalNotes.set(note.kind, note);
          else trial.notes.push(note);
        }
        indexes.push(named(db, defined, trial));
        show(...describeTrial(indexes.at(-1)!), "");
      }
    }
  } finally {
    server.close();
    await Promise.all([bench.sandbox.close(), bench.extractor.close()]);
  }
  const ok = cluster?.report.usable !== false && unreadable.length === 0 && indexes.every((trial) => trial.works);
  const notes = [...generalNotes.values()];
  for (const { message } of notes) show(`Note: ${message}`, "");
  if (invocation.switches.has("json")) printJson({ ok, indexes, notes, unreadable, opensearch: cluster?.report });
  else if (indexes.length > 0 || ok) print(summaryOf(indexes, server.address));
  return ok ? EXIT.ok : EXIT.failed;
};

function named(db: string, defined: DefinedIndex, { hint, ...trial }: Trial): NamedTrial {
  return { db, index: indexName(defined), ...trial, problem: trial.problem && withHint(trial.problem, hint) };
}

function describeTrial({ db, index, problem, documents, rows, fields, failures, notes }: NamedTrial): string[] {
  const outcome = notes.some(({ kind }) => kind === "no_rows") ? "GIVES NO ROWS" : "works";
  const counts = `${counted(documents, "document")} gave ${counted(rows, "row")}`;
  const verdict = problem === undefined ? `${outcome}; ${counts}` : `CANNOT WORK. ${problem}`;
  const fieldRows = fields.map((field) => [
    "",
    field.name,
    field.kinds.join(", "),
    field.stored ? "stored" : "",
    counted(field.rows, "row"),
  ]);
  const byReason = [...Map.groupBy(failures, (failure) => failure.reason)].map(([reason, [first, ...others]]) => {
    const label = first.error === "partly_indexed" ? "partly indexed" : "failed";
    return `  ${label}: ${first.id}${others.length > 0 ? ` and ${others.length} more` : ""}: ${reason}`;
  });
  return [
    `${db} ${index}: ${verdict}`,
    ...shortened(columns(fieldRows), FIELDS_SHOWN),
    ...shortened(byReason, FAILURES_SHOWN),
    ...notes.map(({ message }) => `  note: ${message}`),
  ].map(printable);
}

function shortened(lines: string[], most: number): string[] {
  return lines.length <= most
    ? lines
    : [...lines.slice(0, most), `  and ${lines.length - most} more, which --json lists`];
}

function alternatives(words: string[]): string {
  return `${words.slice(0, -1).join(", ")} or ${words.at(-1)}`;
}

function summaryOf(indexes: NamedTrial[], address: string): string {
  if (indexes.length === 0)
    return `Found no design document with a ${alternatives(FORMS.map(({ api }) => api).sort())} index at ${address}.`;
  const broken = indexes.filter((trial) => !trial.works).length;
  const troubled = indexes.filter((trial) => trial.works && trial.failures.length + trial.notes.length > 0).length;
  return `Checked ${counted(indexes.length, "index", "indexes")}: ${broken} cannot work, ${troubled} with failures or notes. Nothing was changed.`;
}
