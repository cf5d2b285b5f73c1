import { expect, onTestFinished, test } from "vitest";
import { idsFound, ITEMS, OTTER, requestFor } from "../backend/embedded/support.ts";
import { ANALYZER } from "../engine/generate.ts";
import { relayTo } from "../opensearch/relay.ts";
import { startCouch } from "../support/couch.ts";
import { runCommand, spawnFti, startFti, writeConfig } from "../support/daemon.ts";
import { backendOn, clusterForFile, deleteIndexes, indexesUnder, prefixForTest } from "./opensearch-support.ts";

const url = await clusterForFile();
const PATIENT = { timeout: 90_000, interval: 100 };
const ALL = { kind: "all" };
const row = (value, ...more) => ({ fields: [{ kind: "text", name: "body", value, store: true }, ...more] });
const live = (id, ...values) => ({ id, rev: "1-a", rows: values.map((value) => row(value)) });
const isBulk = (request) => request.url.includes("/_bulk");

async function ask(method, path, body) {
  const headers = { "content-type": "application/json" };
  const reply = await fetch(`${url}/${path}`, { method, headers, body: JSON.stringify(body) });
  expect(reply.ok, path).toBe(true);
  return reply.json();
}

async function contentsOf(backend, index) {
  const { hits } = await backend.search([index], requestFor(ALL));
  return hits.map(({ id, stored }) => `${id}:${JSON.parse(stored).body}`);
}

/** The first writer stops dead at its `nth` bulk request, which arrives only after the second has taken over and written. */
async function afterPause({ nth, late, newer }) {
  const relay = await relayTo(url);
  const first = backendOn(relay.url, { leaseMs: 1000 });
  const second = backendOn(url, { prefix: first.prefix, leaseMs: 1000 });
  const paused = await first.backend.open(ITEMS, ANALYZER);
  await paused.apply({ updates: [live("kept", "old")], checkpoint: 1 });

  const [stopped, woken] = [Promise.withResolvers(), Promise.withResolvers()];
  let bulks = 0;
  relay.meddle = async (request, pass) => {
    if (isBulk(request) && ++bulks === nth) stopped.resolve();
    if (bulks >= nth) await woken.promise;
    return pass(request);
  };
  const outcome = paused.apply({ updates: late, checkpoint: 2 }).catch(({ error }) => error);
  await stopped.promise;
  const index = await second.backend.open(ITEMS, ANALYZER);
  await expect.poll(() => index.sharing.claim(), PATIENT).toBe(true);
  await newer(index);
  woken.resolve();
  expect(await outcome).toBe("conflict");
  await index.apply({ updates: [live("last", "new")], checkpoint: 4 });
  expect(await paused.sharing.claim()).toBe(false);
  expect(paused.state.checkpoint).toBe(4);
  expect(await indexesUnder(url, first.prefix)).toHaveLength(2);
  return contentsOf(second.backend, index);
}

test("a paused writer that wakes neither overwrites nor brings back a document", async () => {
  const late = [live("kept", "late"), live("gone", "late")];
  const newer = (index) =>
    index.apply({ updates: [live("kept", "new"), { id: "gone", deleted: true }], checkpoint: 3 });
  expect(await afterPause({ nth: 1, late, newer })).toEqual(["kept:new", "last:new"]);
});

test.each([1, 2])("nor does it add rows to one, when paused at bulk request %i", async (nth) => {
  const newer = (index) => index.apply({ updates: [live("kept", "new")], checkpoint: 3 });
  expect(await afterPause({ nth, late: [live("kept", "late", "late", "late")], newer })).toEqual([
    "kept:new",
    "last:new",
  ]);
});

test("nor does it bring back an index that was emptied", async () => {
  expect(await afterPause({ nth: 1, late: [live("kept", "late")], newer: (index) => index.reset() })).toEqual([
    "last:new",
  ]);
});

test("one process at a time has the lease, and closing frees it at once", async () => {
  const prefix = prefixForTest(url);
  const indexes = await Promise.all([1, 2, 3].map(() => backendOn(url, { prefix }).backend.open(ITEMS, ANALYZER)));
  const claims = await Promise.all(indexes.map((index) => index.sharing.claim()));
  expect(claims.toSorted()).toEqual([false, false, true]);
  expect(await indexesUnder(url, prefix)).toHaveLength(2);
  const other = indexes[claims.indexOf(false)];
  await expect(other.apply({ updates: [], checkpoint: 1 })).rejects.toMatchObject({ error: "conflict" });
  await indexes[claims.indexOf(true)].close();
  expect(await other.sharing.claim()).toBe(true);
});

test("the checkpoint stays behind a write that the cluster did not take, and a lost reply does no harm", async () => {
  const relay = await relayTo(url);
  const { backend, prefix } = backendOn(relay.url);
  const index = await backend.open(ITEMS, ANALYZER);
  await index.apply({ updates: [live("a", "otter")], checkpoint: 1 });
  const name = (await indexesUnder(url, prefix)).find((each) => !each.endsWith("catalog"));
  const block = (on) =>
    fetch(`${url}/${name}/_settings`, {
      method: "PUT",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ "index.blocks.write": on }),
    });
  const batch = { updates: [live("b", "otter")], checkpoint: 2 };

  await block(true);
  await expect(index.apply(batch)).rejects.toMatchObject({ error: "backend_unavailable" });
  await block(false);
  relay.meddle = () => undefined;
  await expect(index.apply(batch)).rejects.toMatchObject({ error: "backend_unavailable" });
  relay.meddle = undefined;
  await index.sharing.claim();
  expect(index.state.checkpoint).toBe(1);

  const lostOnce = new Set();
  relay.meddle = async (request, pass) => {
    const [kind, reply] = [request.method + request.url.split("?")[0], await pass(request)];
    return lostOnce.has(kind) ? reply : void lostOnce.add(kind);
  };
  await index.apply(batch);
  relay.meddle = undefined;
  expect(index.state).toMatchObject({ checkpoint: 2, documentCount: 2 });
  expect(await idsFound(backend, index)).toEqual(["a", "b"]);
});

test("a document that the cluster refuses is listed, and loses its old rows", async () => {
  const { backend } = backendOn(url);
  const index = await backend.open(ITEMS, ANALYZER);
  await index.apply({ updates: [live("bad", "otter", "otter")], checkpoint: 1 });
  const nowhere = { kind: "geo", name: "at", value: { lat: 999, lon: 0 } };
  const bad = {
    id: "bad",
    rev: "2-b",
    rows: [row("otter"), row("otter", nowhere)],
    failures: [{ error: "unread", reason: "a file" }],
  };
  await index.apply({ updates: [bad, live("good", "otter")], checkpoint: 2 });
  expect(await idsFound(backend, index)).toEqual(["good"]);
  expect(index.state).toMatchObject({ documentCount: 2, rowCount: 1, failureCount: 1 });
  expect((await index.failures({ skip: 0, limit: 9 })).total).toBe(2);
  expect(await index.failures({ skip: 0, limit: 9, error: "backend_refused" })).toEqual({
    total: 1,
    rows: [{ id: "bad", error: "backend_refused", reason: expect.stringContaining("latitude") }],
  });
});

test("an index that someone deleted starts again from empty", async () => {
  const { backend, prefix } = backendOn(url);
  const index = await backend.open(ITEMS, ANALYZER);
  const batch = { updates: [live("a", "otter")], checkpoint: 1 };
  for (const use of [() => backend.search([index], requestFor(OTTER)), () => index.apply(batch)]) {
    await index.apply(batch);
    const { uuid } = index.state;
    await fetch(`${url}/${(await indexesUnder(url, prefix)).find((name) => name.endsWith(uuid))}`, {
      method: "DELETE",
    });
    await expect(use()).rejects.toMatchObject({ error: "index_corrupt" });
    expect(index.state).toMatchObject({ uuid: expect.not.stringContaining(uuid), checkpoint: null, documentCount: 0 });
  }
});

test("a catalog that someone deleted under a writer is made again as it was", async () => {
  const { backend, prefix } = backendOn(url);
  const index = await backend.open(ITEMS, ANALYZER);
  await index.apply({ updates: [live("a", "otter")], checkpoint: 1 });
  const mapping = await ask("GET", `${prefix}-catalog/_mapping`);
  await deleteIndexes(url, prefix);
  await expect(index.apply({ updates: [], checkpoint: 2 })).rejects.toMatchObject({ error: "conflict" });
  expect(await backend.list()).toEqual([{ ...ITEMS, analyzer: ANALYZER }]);
  expect(await ask("GET", `${prefix}-catalog/_mapping`)).toEqual(mapping);
});

test("a catalog with a dynamic mapping and no alias, as an older version could leave it, is still used", async () => {
  const { backend, prefix } = backendOn(url);
  await ask("PUT", `${prefix}-catalog`, {});
  const index = await backend.open(ITEMS, ANALYZER);
  await index.apply({ updates: [live("a", "otter")], checkpoint: 1 });
  expect(await backend.list(ITEMS.group)).toEqual([{ ...ITEMS, analyzer: ANALYZER }]);
});

test.each([
  ["SEGMENT", "_primary"],
  ["DOCUMENT", undefined],
])("under %s replication, searches have the preference %s", async (type, expected) => {
  const relay = await relayTo(url);
  const { backend, prefix } = backendOn(relay.url);
  const template = { index_patterns: [`${prefix}-*`], template: { settings: { "index.replication.type": type } } };
  await ask("PUT", `_index_template/${prefix}`, template);
  onTestFinished(() => ask("DELETE", `_index_template/${prefix}`));
  const index = await backend.open(ITEMS, ANALYZER);
  await index.apply({ updates: [live("a", "otter")], checkpoint: 1 });
  expect(await idsFound(backend, index)).toEqual(["a"]);
  expect(await backend.list()).toHaveLength(1);
  const preferences = relay.seen.flatMap(({ url: path, body }) => {
    if (path.includes("_msearch")) return [JSON.parse(body.split("\n")[0]).preference];
    return path.includes("/_search") ? [new URL(path, url).searchParams.get("preference") ?? undefined] : [];
  });
  expect(new Set(preferences)).toEqual(new Set([expected]));
});

test("under the block of a full disk, a server that starts answers from what is there, and catches up afterwards", async () => {
  const [couch, prefix] = [await startCouch(), prefixForTest(url)];
  const index = "function(doc) { var d = new Document(); d.add(doc.text); return d; }";
  const db = await couch.createDatabase([
    { _id: "_design/d", fulltext: { i: { index } } },
    { _id: "a", text: "otter" },
  ]);
  const settings = { couch, opensearch_url: url, opensearch_prefix: prefix, timeout: 60_000 };
  let fti = await startFti(settings);
  onTestFinished(() => fti.close().finally(() => couch.close()));
  const search = async (more = "") => (await fetch(`${fti.url}/local${db.path}/_design/d/i?q=otter${more}`)).json();
  expect(await search()).toMatchObject({ total_rows: 1 });
  await fti.close();

  const block = (on) => ask("PUT", `${prefix}-*/_settings`, { "index.blocks.read_only_allow_delete": on });
  await block(true);
  await db.save({ _id: "b", text: "otter" });
  fti = await startFti(settings);
  expect(await search("&stale=ok")).toMatchObject({ total_rows: 1 });
  const trouble = async () => (await (await fetch(`${fti.url}/_status`)).json()).indexes[0].trouble;
  await expect.poll(trouble, PATIENT).toContain("cluster_block_exception");
  await block(null);
  await expect.poll(search, PATIENT).toMatchObject({ total_rows: 2 });
  expect(await trouble()).toBeUndefined();
});

test("indexes are listed and removed, and no request names one outside the prefix", async () => {
  const relay = await relayTo(url);
  const { backend, prefix } = backendOn(relay.url);
  const neighbour = backendOn(url, { prefix: `${prefix}-2` }).backend;
  const names = [ITEMS, { group: "*", name: "../_all" }];
  await neighbour.open(ITEMS, ANALYZER);
  expect(await backend.list()).toEqual([]);
  for (const name of names) await (await backend.open(name, ANALYZER)).close();
  expect(await backend.list("*")).toEqual([{ ...names[1], analyzer: ANALYZER }]);
  for (const name of names) await backend.remove(name);
  expect(await backend.list()).toEqual([]);
  expect(await neighbour.list()).toHaveLength(1);
  expect(await indexesUnder(url, prefix)).toHaveLength(3);
  expect(relay.seen.filter((request) => !request.url.startsWith(`/${prefix}-`))).toEqual([]);
});

test("check finds the cluster usable, and leaves only the catalog", async () => {
  const [couch, prefix] = [await startCouch(), prefixForTest(url)];
  const { config, remove } = writeConfig({ couch, opensearch_url: url, opensearch_prefix: prefix });
  onTestFinished(() => (remove(), couch.close()));
  const { code, stdout } = await runCommand([
    "check",
    "--json",
    "--config",
    config,
    (await couch.createDatabase()).name,
  ]);
  expect(JSON.parse(stdout)).toMatchObject({ ok: true, opensearch: { usable: true, data_nodes: 1 } });
  expect(code).toBe(0);
  expect(await indexesUnder(url, prefix)).toEqual([`${prefix}-catalog`]);
});

test("either of two sidecars sees every earlier write, through a pause, an outage and a kill", async () => {
  const [couch, prefix, relay] = [await startCouch(), prefixForTest(url), await relayTo(url)];
  const index = "function(doc) { var d = new Document(); d.add(doc.text); return d; }";
  const db = await couch.createDatabase([{ _id: "_design/d", fulltext: { i: { index } } }]);
  const settings = {
    couch,
    opensearch_url: relay.url,
    opensearch_prefix: prefix,
    opensearch_lease: 3000,
    timeout: 60_000,
  };
  const [first, second] = await Promise.all([spawnFti(settings), spawnFti(settings)]);
  onTestFinished(() =>
    Promise.all([first.kill("SIGKILL"), second.kill("SIGKILL")]).then(() =>
      Promise.all([first.close(), second.close(), couch.close()]),
    ),
  );
  const search = async (sidecar, word) => (await fetch(`${sidecar.url}/local${db.path}/_design/d/i?q=${word}`)).json();
  let n = 0;
  const expectFresh = async (sidecar) => {
    await db.save({ _id: "x", text: `word${++n}` });
    expect(await search(sidecar, `word${n}`)).toMatchObject({ total_rows: 1 });
  };
  for (const sidecar of [first, second, second, first]) await expectFresh(sidecar);

  first.child.kill("SIGSTOP");
  await expectFresh(second);
  first.child.kill("SIGCONT");
  await expectFresh(first);

  relay.meddle = () => undefined;
  await db.save({ _id: "y", text: "outage" });
  expect(await search(second, "outage")).toMatchObject({ error: "backend_unavailable" });
  relay.meddle = undefined;
  for (const sidecar of [second, first])
    await expect.poll(() => search(sidecar, "outage"), PATIENT).toMatchObject({ total_rows: 1 });

  await second.kill("SIGKILL");
  await expectFresh(first);
}, 300_000);
