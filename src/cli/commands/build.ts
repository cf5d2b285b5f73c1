import type { Settings } from "../../config/settings.ts";
import type { RowCounts } from "../../dialects/dialect.ts";
import { findForm } from "../../dialects/dialects.ts";
import type { IndexAddress, Indexes } from "../../indexing/indexes.ts";
import { isFtiError } from "../../model/errors.ts";
import { Client, RefusedError } from "../client.ts";
import { CommandError, EXIT, type Command, type Invocation } from "../command.ts";
import { chosenServer, configure } from "../configure.ts";
import { survey } from "../databases.ts";
import { createLog } from "../../server/logger.ts";
import { indexName } from "../index-names.ts";
import { counted, duration, print, printable, printJson } from "../terminal/output.ts";
import { homeOfIndexes, openParts, serversOf } from "../../server/parts.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { stopSignal } from "../signals.ts";
import { askUntilBuilt, waitForIndex } from "../await-build.ts";

type Outcome = { db: string; index?: string } & (
  (RowCounts & { milliseconds: number; error?: undefined }) | { error: string; reason: string }
);

/** The running server, or the parts in this process. */
interface Builder {
  description: string;
  build(address: IndexAddress, bar: ProgressBar): Promise<RowCounts>;
  close(): Promise<void>;
}

export const build: Command = async (invocation) => {
  const settings = configure(invocation);
  const key = chosenServer(invocation, settings);
  const stop = stopSignal();
  const builder = (await runningServer(invocation, settings, stop)) ?? (await ownParts(settings, stop));
  const couch = serversOf(settings).get(key)!;
  const show = invocation.switches.has("json") ? () => {} : print;
  const outcomes: Outcome[] = [];
  const report = (outcome: Outcome): void => {
    outcomes.push(outcome);
    show(printable(describe(outcome)));
  };
  show(builder.description);
  try {
    for await (const found of survey(couch, invocation.operands, settings.dialect)) {
      const { database } = found;
      if (found.error) report({ db: database, error: found.error.error, reason: found.error.message });
      else
        for (const { api, design, index } of found.indexes)
          report(await buildOne(builder, { server: key, database, api, design, index }));
    }
  } finally {
    couch.close();
    await builder.close();
  }
  const ok = outcomes.every((outcome) => !outcome.error);
  if (invocation.switches.has("json")) printJson({ ok, indexes: outcomes });
  else if (outcomes.length === 0) print("No design document defines an index.");
  return ok ? EXIT.ok : EXIT.failed;
};

async function buildOne(builder: Builder, address: IndexAddress): Promise<Outcome> {
  const names = { db: address.database, index: indexName(address) };
  const startedAt = Date.now();
  try {
    const counts = await builder.build(address, new ProgressBar(`${names.db} ${names.index}`, process.stderr));
    return { ...names, ...counts, milliseconds: Date.now() - startedAt };
  } catch (thrown) {
    if (!isFtiError(thrown) && !(thrown instanceof RefusedError)) throw thrown;
    return { ...names, error: thrown.error, reason: thrown.message };
  }
}

function describe(outcome: Outcome): string {
  const name = [outcome.db, outcome.index].filter(Boolean).join(" ");
  if (outcome.error !== undefined) return `${name}: FAILED. ${outcome.reason}`;
  const failed = outcome.failed_docs ? `; ${counted(outcome.failed_docs, "failure")}, listed at _errors` : "";
  return `${name}: up to date with ${counted(outcome.rows, "row")} in ${duration(outcome.milliseconds)}${failed}`;
}

/** With `--dir` and no `--url` the indexes are wanted in that folder, whatever else runs on the port. */
async function runningServer(
  invocation: Invocation,
  settings: Settings,
  stop: AbortSignal,
): Promise<Builder | undefined> {
  const { url, dir } = invocation.values;
  if (url === undefined && (dir !== undefined || settings.port === 0)) return undefined;
  const client = new Client(invocation, settings);
  try {
    await client.greet();
  } catch (thrown) {
    if (url === undefined && thrown instanceof CommandError && ["not_running", "not_couch_fti"].includes(thrown.error))
      return undefined;
    throw thrown;
  }
  return {
    description: `Building through the server at ${client.address}`,
    async build(address, bar) {
      const form = findForm(address.api)!;
      await waitForIndex(client, form.updateRequest(address), bar, stop);
      return form.countRows(address, async (path, parameters) => JSON.parse(await client.get(path, parameters)));
    },
    close: async () => {},
  };
}

async function ownParts(settings: Settings, stop: AbortSignal): Promise<Builder> {
  // What is kept indexed would compete with the one index whose progress is shown.
  const servers = new Map([...settings.servers].map(([key, server]) => [key, { ...server, keepIndexed: [] }]));
  const parts = await openParts({ ...settings, servers }, await createLog("error", "text", process.stderr));
  return {
    description: printable(`Building in ${homeOfIndexes(settings)}`),
    build: (address, bar) => askUntilBuilt((timeout) => buildHere(parts.indexes, address, timeout), bar, stop),
    close: parts.close,
  };
}

async function buildHere(indexes: Indexes, address: IndexAddress, timeout: number): Promise<RowCounts> {
  const open = await indexes.open(address, { fresh: true, deadline: Date.now() + timeout });
  try {
    await open.index.commit();
    return { rows: open.index.state.rowCount, failed_docs: open.index.state.failureCount };
  } finally {
    open.release();
  }
}
