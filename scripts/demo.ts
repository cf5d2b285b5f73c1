// npm run demo [-- --couch-port N --port N]: couch-fti over an in-memory PouchDB server with sample documents, until Ctrl-C.
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { EXIT } from "../src/cli/command.ts";
import { openServer, type OpenServer } from "../src/server/open-server.ts";
import { createLog } from "../src/server/logger.ts";
import { print } from "../src/cli/terminal/output.ts";
import { describeSearch } from "../src/cli/commands/search.ts";
import { stopSignal } from "../src/cli/signals.ts";
import { loadSettings } from "../src/config/load.ts";
import { port as portSetting } from "../src/config/values.ts";
import type { SearchReply } from "../src/model/replies.ts";
import { DATABASES, EXAMPLES, FINDER, type Example } from "./demo-data.ts";
import { startPouchServer } from "./pouch-server.ts";

const FIRST_SEARCH: Example = {
  about: "A first search, with a slip, on an index that only lists its fields",
  path: FINDER,
  parameters: { syntax: "instant", q: "rainbwo gorge" },
};

/** The port, or 0 for any other if it is taken. Listening would not tell: macOS lets 127.0.0.1 shadow 0.0.0.0. */
async function ifFree(port: number): Promise<number> {
  const socket = connect(port, "localhost");
  return once(socket, "connect")
    .then(
      () => 0,
      () => port,
    )
    .finally(() => socket.destroy());
}

async function send<Reply>(method: string, url: string, body?: object): Promise<Reply> {
  const reply = await fetch(url, {
    method,
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  });
  if (!reply.ok) throw new Error(`${method} ${url} gave ${reply.status}: ${await reply.text()}`);
  return (await reply.json()) as Reply;
}

async function startSearch(couchUrl: string, dir: string, port: number): Promise<OpenServer> {
  const env = {
    COUCH_FTI_LOCAL_URL: couchUrl,
    COUCH_FTI_LOCAL_KEEP_INDEXED: [...DATABASES.keys()].join(),
    COUCH_FTI_DIR: dir,
    COUCH_FTI_PORT: String(port),
    COUCH_FTI_TIMEOUT: "60000",
  };
  return openServer(loadSettings({ env }).settings, await createLog("error", "text", process.stderr));
}

/** curl encodes what `--data-urlencode` is given, so the queries stay readable. */
function curlLine(url: string, { path, parameters }: Example): string {
  const entries = Object.entries(parameters);
  const isPlain = ([, value]: string[]): boolean => /^[\w.,:*-]+$/.test(value);
  const query = entries
    .filter(isPlain)
    .map((entry) => entry.join("="))
    .join("&");
  const encoded = entries.filter((entry) => !isPlain(entry)).map((entry) => ` --data-urlencode '${entry.join("=")}'`);
  return `curl ${encoded.length > 0 ? "-G " : ""}'${url}/local/${path}${query && `?${query}`}'${encoded.join("")}`;
}

async function showTour(couchUrl: string, url: string): Promise<void> {
  const found = await send<SearchReply>(
    "GET",
    `${url}/local/${FIRST_SEARCH.path}?${new URLSearchParams(FIRST_SEARCH.parameters)}`,
  );
  const added = { name: "Dettifoss", kind: "waterfall", about: "Grey and thunderous." };
  print(
    `A PouchDB server, standing in for CouchDB, is at ${couchUrl}/ with the databases ${[...DATABASES.keys()].join(" and ")}.`,
    `couch-fti is at ${url}/`,
    "",
    `# ${FIRST_SEARCH.about}`,
    curlLine(url, FIRST_SEARCH),
    ...describeSearch(found),
    "",
    "More to try in another terminal:",
    ...EXAMPLES.flatMap((example) => [`# ${example.about}`, curlLine(url, example)]),
    "# Save a document, and the next search finds it",
    `curl '${couchUrl}/nature' -H 'Content-Type: application/json' -d '${JSON.stringify(added)}'`,
    curlLine(url, { ...FIRST_SEARCH, parameters: { syntax: "instant", q: "thunder", include_docs: "true" } }),
    "# The design document behind all this, and the state of the indexes",
    `curl '${couchUrl}/nature/_design/guide'`,
    `curl '${url}/_status'`,
    "",
    `Or search in a browser: ${url}/_ui/`,
    "Ctrl-C stops the demo. Nothing is kept.",
  );
}

function readPorts(): { couch: number; search: number } {
  try {
    const { values } = parseArgs({
      options: { "couch-port": { type: "string", default: "5984" }, port: { type: "string", default: "5985" } },
    });
    const [couch, search] = [values["couch-port"], values.port].map((text) => portSetting.parse(text));
    if (couch !== undefined && search !== undefined) return { couch, search };
  } catch {
    // An unknown flag gets the same answer as a wrong port.
  }
  console.error("Usage: npm run demo -- [--couch-port PORT] [--port PORT]");
  return process.exit(EXIT.usage);
}

/** In a checkout the page is served from its TypeScript, through an API that Node warns of. */
function hideTypeStrippingWarning(): void {
  const printers = process.listeners("warning");
  process.removeAllListeners("warning").on("warning", (warning) => {
    if (!warning.message.startsWith("stripTypeScriptTypes")) for (const printer of printers) printer(warning);
  });
}

const ports = readPorts();
hideTypeStrippingWarning();
const stop = stopSignal();
const dir = mkdtempSync(join(tmpdir(), "couch-fti-demo-"));
process.on("exit", () => rmSync(dir, { recursive: true, force: true }));

const couch = await startPouchServer(await ifFree(ports.couch));
for (const [name, docs] of DATABASES) {
  await send("PUT", `${couch.url}/${name}`);
  await send("POST", `${couch.url}/${name}/_bulk_docs`, { docs });
}
const daemon = await startSearch(couch.url, dir, await ifFree(ports.search));
try {
  await showTour(couch.url, daemon.url);
  if (!stop.aborted) await new Promise((resolve) => stop.addEventListener("abort", resolve));
} finally {
  await daemon.close();
  await couch.close();
}
