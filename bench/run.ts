import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { DICTIONARY_SIZE } from "./corpus.mjs";

const USAGE = `Usage: npm run bench -- [PART...] [options]

Parts (unless named: race, engine and, with a peer, duel):
  duel         queries never asked before, turn by turn with a peer; needs a CouchDB, --peer and wrk
  race         the built server over HTTP; needs a CouchDB and wrk
  engine       the engine in process, beside Lucene; needs Maven, and Java 21 or later
  features     points, deep pages and facets on a million rows, with counts beside Lucene's
  typed        a search box's first hits and keystrokes, on the dictionary and any --films; needs a CouchDB
  fields       the build of an index by fields beside that of its function; needs a CouchDB
  attachments  the built-in readers beside Tika; needs --files

Options:
  --couch URL            a CouchDB, with an admin's credentials (default: $COUCHDB_URL)
  --peer NAME=URL[@PID]  a running couchdb-lucene to race too; may be repeated
  --seed N               for the queries of duel and typed (default: 1)
  --films FILE           movies.json of the npm package vega-datasets
  --typesense URL        a running Typesense, with the API key "typed", to type into too
  --docs N               how many documents (default: ${DICTIONARY_SIZE})
  --writes               after the race, search for a minute while 500 documents a second are written
  --no-lucene            run engine and features without Lucene beside them
  --files FOLDER         the files to read
  --tika URL             a running Tika server to read them too

duel, race, engine, typed and fields read Debian's dict-gcide package.`;

const [text, flag] = [{ type: "string" }, { type: "boolean" }] as const;
const { values, positionals } = parseArgs({
  options: {
    couch: text,
    peer: { ...text, multiple: true },
    docs: text,
    seed: text,
    films: text,
    typesense: text,
    writes: flag,
    "no-lucene": flag,
    files: text,
    tika: text,
    help: flag,
  },
  allowPositionals: true,
});
const size = Number(values.docs ?? DICTIONARY_SIZE);
const couch = values.couch ?? process.env.COUCHDB_URL;
const overHttp = { couch, size, peers: values.peer ?? [], withWrites: values.writes ?? false };

const parts: Record<string, (folder: string) => Promise<void>> = {
  duel: async (folder) => (await import("./over-http.ts")).benchDuel(folder, overHttp, values.seed ?? "1"),
  race: async (folder) => (await import("./over-http.ts")).benchOverHttp(folder, overHttp),
  engine: async (folder) => (await import("./engine.ts")).benchEngine(folder, size, !values["no-lucene"]),
  features: async (folder) => (await import("./features.ts")).benchFeatures(folder, !values["no-lucene"]),
  async typed(folder) {
    const { seed = "1", films, typesense } = values;
    await (await import("./search-box.ts")).benchTyped(folder, { couch, size, seed, films, typesense });
  },
  fields: async (folder) => (await import("./search-box.ts")).benchFieldsBuild(folder, { couch, size }),
  async attachments() {
    const { attachmentsTable, benchAttachments } = await import("./attachments.ts");
    const { rows } = await benchAttachments({ folder: values.files, tikaUrl: values.tika });
    console.log(attachmentsTable(rows));
  },
};

const chosen = positionals.length > 0 ? positionals : [...(values.peer ? ["duel"] : []), "race", "engine"];
const problem = [
  ...chosen.filter((name) => !Object.hasOwn(parts, name)).map((name) => `There is no part called ${name}.`),
  chosen.includes("duel") && !(couch && values.peer) && "The duel needs --couch URL and --peer NAME=URL.",
  ...["race", "typed", "fields"].map((name) => chosen.includes(name) && !couch && `${name} needs --couch URL.`),
  chosen.includes("attachments") && !values.files && "attachments needs --files FOLDER.",
].find(Boolean);
if (values.help || problem) {
  console.log(values.help ? USAGE : `${problem}\n\n${USAGE}`);
  process.exit(values.help ? 0 : 2);
}

for (const name of chosen) {
  const folder = mkdtempSync(join(tmpdir(), "couch-fti-bench-"));
  try {
    await parts[name](folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
