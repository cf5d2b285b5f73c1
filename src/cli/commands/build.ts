import type { Settings } from "../../config/settings.ts";
import type { RowCounts } from "../../dialects/dialect.ts";
import { findForm } from "../../dialects/dialects.ts";
import type { IndexAddress, Indexes } from "../../indexing/indexes.ts";
import { isFtiError } from "../../model/errors.ts";
import { type Client, RefusedError } from "../client.ts";
import { EXIT, type Command } from "../command.ts";
import { chosenServer, configure } from "../configure.ts";
import { readDatabases } from "../databases.ts";
import { findRunningServer, openOwnParts } from "../index-access.ts";
import { indexName } from "../index-names.ts";
import { counted, duration, print, printable, printJson } from "../terminal/output.ts";
import { homeOfIndexes, serversOf } from "../../server/parts.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { stopSignal } from "../signals.ts";
import { retryUntilBuilt, waitForIndex } from "../await-build.ts";

type Outcome = { db: string; index?: string } & (
  (RowCounts & { milliseconds: number; error?: undefined }) | { error: string; reason: string }
);

/** What builds the indexes: the running server if there is one, or else this process. */
interface Builder {
  description: string;
  build(address: IndexAddress, bar: ProgressBar): Promise<RowCounts>;
  close(): Promise<void>;
}

export const build: Command = async (invocation) => {
  const settings = configure(invocation);
  const key = chosenServer(invocation, settings);
  const stop = stopSignal();
  const client = await findRunningServer(invocation, settings);
  const builder = client ? throughServer(client, stop) : await inThisProcess(settings, stop);
  const couch = serversOf(settings).get(key)!;
  const show = invocation.switches.has("json") ? () => {} : print;
  const outcomes: Outcome[] = [];
  const report = (outcome: Outcome): void => {
    outcomes.push(outcome);
    show(printable(describe(outcome)));
  };
  show(builder.description);
  try {
    for await (const found of readDatabases(couch, invocation.operands, settings.dialect)) {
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

function throughServer(client: Client, stop: AbortSignal): Builder {
  return {
    description: `Building through the server at ${client.address}`,
    async build(address, bar) {
      const form = findForm(address.api)!;
      const [path, parameters] = form.updateRequest(address);
      await waitForIndex(client, [path, { ...parameters, while_rebuilding: "wait" }], bar, stop);
      return form.countRows(address, async (path, parameters) => JSON.parse(await client.get(path, parameters)));
    },
    close: async () => {},
  };
}

async function inThisProcess(settings: Settings, stop: AbortSignal): Promise<Builder> {
  const parts = await openOwnParts(settings);
  return {
    description: printable(`Building in ${homeOfIndexes(settings)}`),
    build: (address, bar) => retryUntilBuilt((timeout) => buildHere(parts.indexes, address, timeout), bar, stop),
    close: parts.close,
  };
}

async function buildHere(indexes: Indexes, address: IndexAddress, timeout: number): Promise<RowCounts> {
  const open = await indexes.open(address, { fresh: true, latest: true, deadline: Date.now() + timeout });
  try {
    await open.index.commit();
    return { rows: open.index.state.rowCount, failed_docs: open.index.state.failureCount };
  } finally {
    open.release();
  }
}
