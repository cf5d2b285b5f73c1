/** Tries one index definition on sample documents, as indexing would, and keeps nothing. */
import { loadAnalyzers } from "../../analysis/load.ts";
import { readInfo } from "../../couch/identity.ts";
import { DESIGN_PREFIX } from "../../couch/paths.ts";
import type { CouchServer } from "../../couch/server.ts";
import type { Extractor } from "../../extract/extractor.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import { isFtiError } from "../../model/errors.ts";
import { isHelperField } from "../../model/helper-fields.ts";
import { decodeUpdates, type Field, type FieldKind, type LiveDocument } from "../../model/row.ts";
import type { DocumentWithAttachments, Sandbox } from "../../sandbox/sandbox.ts";
import type { LogLine } from "../../sandbox/types.ts";
import { readAttachments } from "../attachments/attachments.ts";
import { asUpdates } from "../attachments/long-updates.ts";
import type { DefinedIndex } from "./definitions.ts";

export interface Trial {
  works: boolean;
  /** Why it cannot work. */
  problem?: string;
  hint?: string;
  /** Documents tried, and the rows that they gave. */
  documents: number;
  rows: number;
  fields: { name: string; kinds: FieldKind[]; stored: boolean; rows: number }[];
  failures: { id: string; error: string; reason: string }[];
  /** What would behave differently from couchdb-lucene, or is probably not meant. */
  notes: { kind: string; message: string }[];
}

export interface Bench {
  server: CouchServer;
  sandbox: Sandbox;
  extractor: Extractor;
  /** For a caller who wants more than the totals. */
  observer?: { document(document: LiveDocument): void; logged(lines: LogLine[]): void };
}

/** A slow function is tried on fewer documents. */
const BUDGET_MS = 10_000;
const FIRST_BATCH = 4;
/** Of further documents, the attachments are not fetched. */
const MOST_WITH_ATTACHMENTS = 25;

/** The rows of a page for the sandbox, as `_changes` gives them. */
export function rowsOfPage(page: Buffer): { doc?: unknown }[] {
  return (JSON.parse(page.toString()) as { results: { doc?: unknown }[] }).results;
}

/** `sample` holds what `rowsOfPage` gives. */
export async function tryIndex(
  database: string,
  defined: DefinedIndex,
  sample: unknown[],
  bench: Bench,
): Promise<Trial> {
  const tally = new Tally();
  if (defined.error) return tally.result(defined.error.message);
  try {
    await loadAnalyzers(defined.definition.analyzer);
    tally.note(await bench.sandbox.compile(defined.definition.function));
    tally.note(await brokenScoringFunctions(defined.definition, bench.sandbox));
    await runSample(database, defined.definition, sample, bench, tally);
  } catch (thrown) {
    if (!isFtiError(thrown, "bad_definition", "bad_analyzer", "limit_exceeded")) throw thrown;
    return tally.result(thrown.message, thrown.details.hint);
  }
  if (tally.givesNothing)
    tally.note([{ kind: "no_rows", message: "No document of the sample gave a row, so searches may find nothing" }]);
  return tally.result(tally.onlyFails ? "The function made no row of the sample, and failed on some of it" : undefined);
}

async function brokenScoringFunctions(
  { scoringFunctions }: IndexDefinition,
  sandbox: Sandbox,
): Promise<Trial["notes"]> {
  const notes: Trial["notes"] = [];
  for (const [name, source] of scoringFunctions) {
    await sandbox.score(source, [], [], Date.now() + BUDGET_MS).catch((thrown: unknown) => {
      if (!isFtiError(thrown, "bad_definition", "timeout")) throw thrown;
      notes.push({
        kind: "bad_scoring_function",
        message: `The scoring function "${name}" cannot work: ${thrown.message}`,
      });
    });
  }
  return notes;
}

async function runSample(
  database: string,
  definition: IndexDefinition,
  sample: unknown[],
  bench: Bench,
  tally: Tally,
): Promise<void> {
  const { partitioned } = await readInfo(bench.server, database);
  const endAt = Date.now() + BUDGET_MS;
  let attached = 0;
  const add = (document: LiveDocument): void => {
    tally.add(document);
    bench.observer?.document(document);
  };
  for (let from = 0, count = FIRST_BATCH; from < sample.length && Date.now() < endAt; from += count, count *= 2) {
    const page = Buffer.from(JSON.stringify({ results: sample.slice(from, from + count) }));
    const run = await bench.sandbox.run(definition.function, page, {
      index: definition.digest,
      trial: true,
      partitioned,
    });
    tally.note(run.warnings);
    bench.observer?.logged(run.logged);
    for (const update of decodeUpdates(run.updates)) if (!update.deleted) add(update);
    for (const document of run.withAttachments) {
      add(attached++ < MOST_WITH_ATTACHMENTS ? await withText(database, document, bench) : document.update);
    }
  }
}

async function withText(
  database: string,
  { update, stubs }: DocumentWithAttachments,
  { server, extractor }: Bench,
): Promise<LiveDocument> {
  const fetch = (name: string, maxBytes: number): Promise<Buffer | undefined> =>
    server.attachment(
      database,
      { id: update.id, rev: update.rev, name, contentType: stubs.get(name)?.content_type },
      { maxBytes },
    );
  const document = await readAttachments(update, { stubs: Object.fromEntries(stubs), database, fetch }, extractor);
  const [decoded] = decodeUpdates(await asUpdates([document]));
  return decoded as LiveDocument;
}

class Tally {
  readonly #fields = new Map<string, Trial["fields"][number]>();
  readonly #notes = new Map<string, Trial["notes"][number]>();
  readonly #failures: Trial["failures"] = [];
  #documents = 0;
  #ordinaryDocuments = 0;
  #rows = 0;
  /** Of documents other than design documents. */
  #ordinaryRows = 0;

  /** Many a sound function throws on design documents, which it was never meant for. */
  get onlyFails(): boolean {
    return this.#ordinaryRows === 0 && this.#failures.some(({ id }) => !id.startsWith(DESIGN_PREFIX));
  }

  get givesNothing(): boolean {
    return this.#rows === 0 && this.#ordinaryDocuments > 0 && !this.onlyFails;
  }

  note(notes: Trial["notes"]): void {
    for (const { kind, message } of notes) this.#notes.set(message, { kind, message });
  }

  add({ id, rows, failures = [] }: LiveDocument): void {
    this.#documents++;
    if (!id.startsWith(DESIGN_PREFIX)) {
      this.#ordinaryDocuments++;
      this.#ordinaryRows += rows.length;
    }
    this.#rows += rows.length;
    this.#failures.push(...failures.map(({ error, reason }) => ({ id, error, reason })));
    for (const row of rows)
      for (const [name, values] of Map.groupBy(row.fields, (field) => field.name))
        if (!isHelperField(name)) this.#addField(name, values);
  }

  result(problem: string | undefined, hint?: string): Trial {
    return {
      works: problem === undefined,
      problem,
      hint,
      documents: this.#documents,
      rows: this.#rows,
      fields: [...this.#fields.keys()].sort().map((name) => this.#fields.get(name)!),
      failures: this.#failures,
      notes: [...this.#notes.values()],
    };
  }

  #addField(name: string, values: Field[]): void {
    const seen = this.#fields.get(name) ?? { name, kinds: [], stored: false, rows: 0 };
    seen.rows++;
    for (const value of values) {
      if (!seen.kinds.includes(value.kind)) seen.kinds.push(value.kind);
      seen.stored ||= value.kind === "stored" || value.store === true;
    }
    this.#fields.set(name, seen);
  }
}
