import type { SearchReply, SearchRow } from "../../model/replies.ts";
import { Client } from "../client.ts";
import { EXIT, wholeFlag, type Command, type Invocation } from "../command.ts";
import { chosenServer, configure } from "../configure.ts";
import { parseIndexName } from "../index-names.ts";
import { columns, complain, counted, grouped, print } from "../terminal/output.ts";
import { ProgressBar } from "../terminal/progress.ts";
import { waitForIndex } from "../await-build.ts";

const MOST_SHOWN = 100;

export const search: Command = async (invocation) => {
  const [database, label, q] = invocation.operands;
  const parameters = { q, ...parametersOf(invocation) };
  const settings = configure(invocation);
  const client = new Client(invocation, settings);
  // With --url, the server's own ini file has the keys, and it may not be the one read here.
  const server = (invocation.values.url && invocation.values.server) || chosenServer(invocation, settings);
  const { form, name } = parseIndexName(label);
  const path = form.searchPath({ server, database, ...name });
  await client.greet();
  if (!invocation.switches.has("stale"))
    await waitForIndex(client, path, new ProgressBar(`${database} ${label}`, process.stderr));
  const { body: text, warnings } = await client.getWithWarnings(path, parameters);
  for (const warning of warnings) complain(`warning: ${warning}`);
  if (invocation.switches.has("json")) print(text.trimEnd());
  else for (const reply of [parseExactly(text)].flat()) print(...describeSearch(reply));
  return EXIT.ok;
};

function parametersOf(invocation: Invocation): Record<string, string> {
  const { values, switches } = invocation;
  const { sort } = values;
  const [limit, skip] = ["limit", "skip"].map((name) => values[name] && String(wholeFlag(invocation, name, 0)));
  return {
    ...(limit && { limit }),
    ...(skip && { skip }),
    ...(sort && { sort }),
    ...(switches.has("plain") && { syntax: "plain" }),
    ...(switches.has("stale") && { stale: "ok" }),
    ...(switches.has("include-docs") && { include_docs: "true" }),
  };
}

/** Keeps the digits of a `long`, which a number would round. */
function parseExactly(text: string): SearchReply | SearchReply[] {
  return JSON.parse(text, (_key, value: unknown, context?: { source?: string }) =>
    Number.isInteger(value) && !Number.isSafeInteger(value) ? context?.source : value,
  ) as SearchReply | SearchReply[];
}

export function describeSearch({ q, total_rows, skip, rows }: SearchReply): string[] {
  const part =
    rows.length > 0 && rows.length < total_rows
      ? `, showing ${grouped(skip + 1)} to ${grouped(skip + rows.length)}`
      : "";
  const heading = columns([[`${counted(total_rows, "row")} for ${q || "an empty query"}${part}`]]);
  return [
    ...heading,
    ...columns(rows.map((row) => ["", row.score.toFixed(3), row.db ? `${row.db}/${row.id}` : row.id, detailsOf(row)])),
  ];
}

function detailsOf({ fields, doc }: SearchRow): string {
  if (doc !== undefined) return JSON.stringify(doc);
  const shown = Object.entries(fields ?? {}).map(([name, value]) => {
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return `${name}: ${text.length > MOST_SHOWN ? `${text.slice(0, MOST_SHOWN).toWellFormed()}…` : text}`;
  });
  return shown.join(", ");
}
