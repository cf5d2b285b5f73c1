import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createEmbeddedBackend } from "../../src/backend/embedded/backend.ts";
import { CouchServer } from "../../src/couch/server.ts";
import { compareWithDatabase } from "../../src/indexing/reconcile/compare.ts";
import { definitionRules } from "../../src/dialects/dialects.ts";
import { createIndexes } from "../../src/indexing/open/index-manager.ts";
import { startCouch } from "../support/couch.ts";
import { design, docs, recordingLog, sandbox } from "./harness.ts";

// The real engine, on PouchDB or on the CouchDB at COUCHDB_URL.
let couch, server, dir, backend, indexes;
const log = recordingLog();

beforeAll(async () => {
  couch = await startCouch();
  server = new CouchServer(couch.url);
  dir = await mkdtemp(join(tmpdir(), "fti-indexing-"));
  backend = await createEmbeddedBackend({ dir, log });
  const servers = new Map([["local", server]]);
  indexes = createIndexes({
    definitionRules: definitionRules(),
    servers,
    backend,
    sandbox,
    extractor: { tika: "none" },
    log,
  });
});

afterAll(async () => {
  await indexes.close();
  await backend.close();
  server.close();
  await couch.close();
  await rm(dir, { recursive: true });
});

async function search({ name }, query = { kind: "all" }) {
  const deadline = Date.now() + 60_000;
  const address = { server: "local", database: name, api: "fulltext", design: "d", index: "i" };
  const open = await indexes.open(address, { fresh: true, deadline });
  try {
    expect(await compareWithDatabase(open.index, server, name)).toEqual({ missing: [], extra: [], outdated: [] });
    const { hits } = await indexes.search([open], { query, sort: [], skip: 0, limit: 1000, deadline });
    return hits.map(({ id }) => id).sort();
  } finally {
    open.release();
  }
}

/** Two branches of `id`, of which the second wins. */
function makeConflict(db, id) {
  const branches = ["1-a", "1-b"].map((_rev) => ({ _id: id, _rev, text: `branch${_rev.at(-1)}` }));
  return couch.request("POST", `${db.path}/_bulk_docs`, { docs: branches, new_edits: false });
}

test("a build, writes and deletions are followed, and the feed alone is enough", async () => {
  const odd = ["\uffe0", "😀", "a+b/c", ".."].map((_id) => ({ _id, text: "odd" }));
  const db = await couch.createDatabase([design(), ...docs(300), ...odd], "fti/a+b$");
  expect(await search(db)).toHaveLength(304);
  await db.remove("..");
  await db.save({ _id: "n00001", text: "odd" });
  const found = await search(db, { kind: "term", field: "default", term: "odd" });
  expect(found).toEqual(["a+b/c", "n00001", "😀", "\uffe0"]);
  expect(log.lines.filter(({ why }) => why)).toEqual([]);
});

test("a database made again at once, with the same design document and size, is another one", async () => {
  const db = await couch.createDatabase([design(), { _id: "a", text: "x" }]);
  for (const id of ["b", "c", "d"]) {
    await search(db);
    await db.recreate([design(), { _id: id, text: "x" }]);
    expect(await search(db)).toEqual([id]);
  }
});

test("a lost mark costs no rebuild", async ({ skip }) => {
  skip(!couch.real, "PouchDB never loses one; it needs a real CouchDB, at COUCHDB_URL");
  const db = await couch.createDatabase([design(), ...docs(3)]);
  const uuid = () => indexes.status().find(({ database }) => database === db.name).state.uuid;
  await search(db);
  const before = uuid();
  expect((await couch.request("DELETE", `${db.path}/_local/couch-fti`)).status).toBe(200);
  await db.save({ _id: "late", text: "x" });
  expect(await search(db)).toHaveLength(4);
  expect(uuid()).toBe(before);
  expect(log.lines).toContainEqual(expect.objectContaining({ why: "the database has lost its mark" }));
});

test("deleting the winner of a conflict brings back the other branch", async () => {
  const db = await couch.createDatabase([design()]);
  await makeConflict(db, "a");
  const branch = (term) => search(db, { kind: "term", field: "default", term });
  expect(await branch("branchb")).toEqual(["a"]);
  await couch.request("DELETE", `${db.path}/a?rev=1-b`);
  expect([await branch("brancha"), await branch("branchb")]).toEqual([["a"], []]);
});

test("documents are read as their winners, in the order asked for", async () => {
  const db = await couch.createDatabase([design(), { _id: "a", z: 1, b: 2 }, { _id: "gone" }]);
  await db.remove("gone");
  await makeConflict(db, "both");
  await server.designDocuments(db.name);
  const texts = await server.documents(db.name, ["both", "gone", "a", "never", "_design/d", "a"]);
  expect(texts.map((text) => text && JSON.parse(text)._id)).toEqual([
    "both",
    undefined,
    "a",
    undefined,
    "_design/d",
    "a",
  ]);
  expect(texts[0]).toContain("branchb");
  expect(texts[2]).toContain('"z":1,"b":2');
  expect(await server.databases()).toContain(db.name);
});

test("a database without an index is not written to", async () => {
  const db = await couch.createDatabase([{ _id: "a", text: "x" }]);
  await expect(search(db)).rejects.toMatchObject({ error: "no_such_view" });
  expect((await couch.request("GET", `${db.path}/_local/couch-fti`)).status).toBe(404);
  await db.save(design());
  expect(await search(db)).toEqual(["a"]);
  expect((await couch.request("GET", `${db.path}/_local/couch-fti`)).status).toBe(200);
});
