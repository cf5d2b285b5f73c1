import type { Settings } from "../../config/settings.ts";
import type { SearchSummary, FoundRow, SearchOptions } from "../../dialects/dialect.ts";
import { Client, RefusedError } from "../client.ts";
import { EXIT, wholeFlag, type Command, type ExitCode, type Invocation } from "../command.ts";
import { chosenServer, configure } from "../configure.ts";
import { parseIndexName } from "../index-names.ts";
import { columns, complain, counted, grouped, print } from "../terminal/output.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { waitForIndex } from "../await-build.ts";

const MOST_SHOWN = 100;

export const search: Command = async (invocation) => {
  const options = optionsOf(invocation, invocation.operands[2]);
  const settings = configure(invocation);
  try {
    return await searchOnce(invocation, settings, options);
  } catch (thrown) {
    const isMissing = thrown instanceof RefusedError && ["no_such_database", "not_found"].includes(thrown.error);
    const asListed = isMissing && withServerOfOperand(invocation, settings);
    if (!asListed) throw thrown;
    return searchOnce(asListed, settings, options);
  }
};

/** `status` prints SERVER/DATABASE. A database's own name may have a slash too, so this reading comes second. */
function withServerOfOperand(invocation: Invocation, { servers }: Settings): Invocation | undefined {
  const [operand, ...rest] = invocation.operands;
  const [, server, database] = /^([^/]+)\/(.+)$/.exec(operand) ?? [];
  const { values } = invocation;
  if ((values.server ?? server) !== server || !servers.has(server)) return undefined;
  return { ...invocation, operands: [database, ...rest], values: { ...values, server } };
}

async function searchOnce(invocation: Invocation, settings: Settings, options: SearchOptions): Promise<ExitCode> {
  const [database, label] = invocation.operands;
  const client = new Client(invocation, settings);
  // A server at --url may have another ini file than the one read here, so --server is then passed on unchecked.
  const server = (invocation.values.url && invocation.values.server) || chosenServer(invocation, settings);
  const { form, name } = parseIndexName(label);
  const address = { server, database, ...name };
  const path = form.searchPath(address);
  const parameters = form.searchParameters(options);
  await client.checkIsCouchFti();
  if (!options.stale)
    await waitForIndex(client, form.updateRequest(address), new ProgressBar(`${database} ${label}`, process.stderr));
  const { body: text, warnings } = await client.getWithWarnings(path, parameters);
  for (const warning of warnings) complain(`warning: ${warning}`);
  if (invocation.switches.has("json")) print(text.trimEnd());
  else for (const reply of form.resultsOf(parseExactly(text), options)) print(...describeSearch(reply));
  return EXIT.ok;
}

function optionsOf(invocation: Invocation, q: string): SearchOptions {
  const { values, switches } = invocation;
  const [limit, skip] = ["limit", "skip"].map((name) => values[name] && String(wholeFlag(invocation, name, 0)));
  return {
    q,
    limit,
    skip,
    sort: values.sort,
    partition: values.partition,
    plain: switches.has("plain"),
    stale: switches.has("stale"),
    includeDocs: switches.has("include-docs"),
  };
}

/** Keeps the digits of a `long`, which a number would round. */
function parseExactly(text: string): unknown {
  return JSON.parse(text, (_key, value: unknown, context?: { source?: string }) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? context?.source : value,
  );
}

export function describeSearch({ q, total_rows, skip, rows }: SearchSummary): string[] {
  const part =
    rows.length > 0 && rows.length < total_rows
      ? `, showing ${grouped(skip + 1)} to ${grouped(skip + rows.length)}`
      : "";
  const heading = columns([[`${counted(total_rows, "row")} for ${q || "an empty query"}${part}`]]);
  return [
    ...heading,
    ...columns(
      rows.map((row) => ["", row.score?.toFixed(3) ?? "", row.db ? `${row.db}/${row.id}` : row.id, detailsOf(row)]),
    ),
  ];
}

function detailsOf({ fields, doc }: FoundRow): string {
  if (doc !== undefined) return JSON.stringify(doc);
  const shown = Object.entries(fields ?? {}).map(([name, value]) => {
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return `${name}: ${text.length > MOST_SHOWN ? `${text.slice(0, MOST_SHOWN).toWellFormed()}…` : text}`;
  });
  return shown.join(", ");
}
