import { mkdtempSync, readdirSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { createEmbeddedBackend } from "../../src/backend/embedded/backend.ts";
import { NouveauShards } from "../../src/shards/nouveau-server/shards.ts";
import { FtiError } from "../../src/model/errors.ts";
import { spawnFti, startFti } from "../support/daemon.ts";
import { createIndex, DEFINITION, entry, field, http1, http2, PORT_ONLY, update } from "./support.ts";

function temporaryFolder() {
  const dir = mkdtempSync(join(tmpdir(), "couch-fti-nouveau-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

async function started(start, settings) {
  const fti = await start({ ...PORT_ONLY, ...settings });
  onTestFinished(() => fti.close());
  return fti;
}

test("after kill -9 the index holds exactly what its seq says, and the build resumes from there", async () => {
  const dir = temporaryFolder();
  const first = await started(spawnFti, { dir, commitEvery: 1 });
  let ask = http2(first.nouveauUrl);
  const path = await createIndex(ask);
  const sendAfter = (seq) => {
    const numbered = (n) =>
      entry(`d${n}`, update(n, [field("double", "n", n), field("stored", "pad", "x".repeat(500))]));
    return ask("POST", `${path}/update`, { updates: Array.from({ length: 20 }, (_, i) => numbered(seq + i + 1)) });
  };
  for (let seq = 0; seq < 2000; seq += 20) {
    await sendAfter(seq);
    if (seq === 980) await ask("POST", path, { match_purge_seq: 0, purge_seq: 0, commit: true });
  }
  await first.kill("SIGKILL");

  ask = http2((await started(startFti, { dir })).nouveauUrl);
  const { update_seq: kept, num_docs } = (await ask("GET", path)).json;
  expect(kept).toBeGreaterThanOrEqual(1000);
  expect(num_docs).toBe(kept);
  expect((await sendAfter(kept)).status).toBe(200);
  const { json } = await ask("POST", `${path}/search`, { query: `n:[1 TO ${kept + 20}]`, min_update_seq: kept + 20 });
  expect(json.total_hits).toBe(kept + 20);
});

test("an acknowledged purge outlives kill -9, even where CouchDB asks for no commit", async () => {
  const dir = temporaryFolder();
  const first = await started(spawnFti, { dir });
  const ask = http1(first.nouveauUrl);
  const path = await createIndex(ask, [undefined, undefined]);
  await ask("DELETE", `${path}/doc/d1`, { match_seq: 0, seq: 1, purge: true });
  await ask("POST", path, { match_purge_seq: 1, purge_seq: 1 });
  await first.kill("SIGKILL");
  const { json } = await http1((await started(startFti, { dir })).nouveauUrl)("GET", path);
  expect(json).toMatchObject({ update_seq: 2, purge_seq: 1, num_docs: 1 });
});

async function restarted(meanwhile) {
  const dir = temporaryFolder();
  const first = await started(startFti, { dir });
  const path = await createIndex(http1(first.nouveauUrl), [[field("double", "n", 1)]]);
  await first.close();
  for (const name of readdirSync(dir, { recursive: true })) meanwhile(join(dir, name));
  return { path, dir, ask: http1((await started(startFti, { dir })).nouveauUrl) };
}

test("a clean stop keeps every acknowledged write, and the fields' types", async () => {
  const { path, ask } = await restarted(() => {});
  expect((await ask("POST", `${path}/search`, { query: "n:1", min_update_seq: 1 })).json.total_hits).toBe(1);
  expect((await ask("PUT", `${path}/doc/a`, update(2, [field("text", "n", "a")]))).status).toBe(400);
});

test.each([
  ["a lost segment", (file) => file.endsWith(".seg") && rmSync(file)],
  ["a cut segment", (file) => file.endsWith(".seg") && truncateSync(file, 10)],
  ["a garbled manifest", (file) => file.endsWith("manifest") && writeFileSync(file, "garbled")],
])("%s makes CouchDB create the index again", async (_what, damage) => {
  const { path, ask } = await restarted(damage);
  expect((await ask("GET", path)).status).toBe(404);
  expect((await ask("PUT", path, { ...DEFINITION, initial_purge_seq: 3 })).status).toBe(204);
  expect((await ask("GET", path)).json).toMatchObject({ update_seq: 0, purge_seq: 3, num_docs: 0 });
});

test("deleting a database also removes an index too damaged to be listed", async () => {
  const { path, ask, dir } = await restarted((file) => file.endsWith("manifest") && writeFileSync(file, "garbled"));
  const segments = () => readdirSync(dir, { recursive: true }).filter((name) => name.endsWith(".seg"));
  expect(segments()).toHaveLength(1);
  expect((await ask("DELETE", path.replace("%2Fsig", ""), [])).status).toBe(204);
  expect(segments()).toEqual([]);
});

/** Shards on a real backend, whose open indexes the test can see and meddle with. */
async function watchedShards(settings = {}) {
  const log = pino({ level: "silent" });
  const backend = await createEmbeddedBackend({ dir: temporaryFolder(), log });
  const open = new Map();
  const reallyOpen = backend.open.bind(backend);
  backend.open = async (name, analyzer) => {
    const index = await reallyOpen(name, analyzer);
    const close = index.close.bind(index);
    open.set(name.name, index);
    return Object.assign(index, { close: () => close().then(() => void open.delete(name.name)) });
  };
  const defaults = { maxOpenIndexes: 9, idleMs: Infinity, timeout: 60_000, allowLeadingWildcard: false };
  const shards = new NouveauShards({ backend, log, ...defaults, ...settings });
  onTestFinished(() => shards.close().then(() => backend.close()));
  const write = (name, seq, value = "word") => {
    const change = {
      id: `d${seq}`,
      sequence: "update",
      match: seq - 1,
      seq,
      fields: [{ kind: "text", name: "default", value }],
    };
    return shards.use(name, (shard) => shard.write([change]));
  };
  return {
    shards,
    backend,
    open,
    write,
    search: (name, seq) => shards.search(name, { query: "word", limit: 9, top: 1 }, { update: seq, purge: 0 }),
    async create(name) {
      await shards.create(
        name,
        { family: "nouveau", default: "standard", fields: {} },
        { update: 0, purge: 0, types: [] },
      );
      await write(name, 1);
      await shards.info(name);
    },
  };
}

test("when a batch cannot be stored, the seq goes back to what was", async () => {
  const { shards, open, create, write, search } = await watchedShards();
  await create("a");
  open.get("a").apply = () => Promise.reject(new FtiError("storage_failed", "The disk is full"));
  await write("a", 2);
  await expect(search("a", 2)).rejects.toThrow("The disk is full");
  await expect(write("a", 3)).rejects.toMatchObject({ error: "conflict" });
  expect(await shards.info("a")).toMatchObject({ update: 1, documents: 1 });
  await write("a", 2);
  expect((await search("a", 2)).total).toBe(2);
});

test("damage that a search finds is answered as stale, and the index is then missing", async () => {
  const { shards, backend, open, create, search } = await watchedShards();
  await create("a");
  backend.search = async () => {
    await open.get("a").reset();
    throw new FtiError("index_corrupt", "A checksum is wrong");
  };
  await expect(search("a", 1)).rejects.toMatchObject({ error: "conflict" });
  await expect(shards.info("a")).rejects.toMatchObject({ error: "not_found" });
});

test("a writer waits for a backend that is behind", async () => {
  const { shards, open, create, write } = await watchedShards();
  await create("a");
  const index = open.get("a");
  const apply = index.apply.bind(index);
  const stall = Promise.withResolvers<void>();
  index.apply = (batch) => stall.promise.then(() => apply(batch));
  let acknowledged = 0;
  const writing = (async () => {
    for (let seq = 2; seq <= 21; seq++, acknowledged++) await write("a", seq, "long ".repeat(40_000));
  })();
  await new Promise(setImmediate);
  expect(acknowledged).toBeLessThan(10);
  stall.resolve();
  await writing;
  expect(await shards.info("a")).toMatchObject({ update: 21, documents: 21 });
});

test.each([
  ["past the bound", { maxOpenIndexes: 2 }, ["c", "d"]],
  ["idle", { idleMs: 20 }, []],
])("indexes that are %s are closed, and open again as they were", async (_why, settings, left) => {
  const { open, create, search } = await watchedShards(settings);
  for (const name of "abcd") await create(name);
  await expect.poll(() => [...open.keys()], { timeout: 20_000 }).toEqual(left);
  const answers = await Promise.all([..."abcdabcd"].map((name) => search(name, 1)));
  expect(answers.map(({ total }) => total)).toEqual(Array(8).fill(1));
});
