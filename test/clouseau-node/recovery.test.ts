import { expect, onTestFinished, test } from "vitest";
import { FtiError } from "../../src/model/errors.ts";
import { SIGNAL } from "../../src/shards/erlang/peer.ts";
import { spawnFti } from "../support/daemon.ts";
import { temporaryFolder } from "../support/scratch.ts";
import { connectCouch, NODE_ONLY, plain, startNode, statusOf } from "./support.ts";

const LONG_TEXT = "long ".repeat(10_000);

/** Sends the documents after the index's seq, as CouchDB's indexer does. It names a seq at each tenth. */
async function build(index, last) {
  for (let seq = (await index.call("get_update_seq"))[1] + 1; seq <= last; seq++) {
    await index.update(`d${seq}`, ["default", LONG_TEXT], ["n", seq]);
    if (seq % 10 === 0) await index.call("commit", seq);
  }
}

async function spawned(dir) {
  const fti = await spawnFti({ ...NODE_ONLY, dir });
  onTestFinished(() => fti.close());
  return { fti, index: await (await connectCouch(fti)).open() };
}

test("kill -9 during a build only repeats work, and an acknowledged purge is never lost", async () => {
  const dir = temporaryFolder();
  const first = await spawned(dir);
  await build(first.index, 15);
  await first.index.call("delete", "d1");
  await first.index.call("set_purge_seq", 1);
  await build(first.index, 27);
  await first.fti.kill("SIGKILL");

  const second = await spawned(dir);
  expect(await second.index.call("get_purge_seq")).toEqual(["ok", 1]);
  expect((await second.index.call("get_update_seq"))[1]).toBeOneOf([10, 20]);
  await build(second.index, 30);
  expect(await second.fti.kill("SIGTERM")).toBe(0);

  const { index } = await spawned(dir);
  expect(await index.call("get_update_seq")).toEqual(["ok", 30]);
  const { ids, orders } = await index.search({ sort: "n", limit: 99 });
  expect(ids).toEqual(Array.from({ length: 29 }, (_, i) => `d${i + 2}`));
  expect(new Set(orders.map((order) => order.at(-1))).size).toBe(29);
});

/** A node whose one index the test can reach. */
async function watched(settings = {}) {
  const { couch, fti } = await startNode(settings);
  const { backend } = fti.daemon;
  const reallyOpen = backend.open.bind(backend);
  const stored = { index: undefined };
  backend.open = async (...args) => (stored.index = await reallyOpen(...args));
  const index = await couch.open();
  await build(index, 10);
  await index.info();
  const exitReason = () => plain(couch.peer.received).find(([kind]) => kind === SIGNAL.linkExit)?.[3];
  return { couch, fti, backend, stored, index, exitReason };
}

test("an idle index is closed and opened again behind the same process", async () => {
  const { fti, index } = await watched({ changes_timeout: 100 });
  await index.update("uncommitted", ["n", 0]);
  await expect.poll(async () => (await statusOf(fti)).shards, { timeout: 60_000 }).toEqual([]);
  expect(await index.search()).toMatchObject({ update_seq: 10, total_hits: 11 });
});

test("a stop ends each process with a reason on which CouchDB tries again", async () => {
  const { couch, fti, exitReason } = await watched();
  await fti.close();
  await couch.peer.closed;
  expect(exitReason()).toEqual(["exit", "shutting_down"]);
});

test("when accepted writes are lost, the process exits so that CouchDB sends them again", async () => {
  const { couch, stored, index, exitReason } = await watched();
  stored.index.apply = () => Promise.reject(new FtiError("storage_failed", "The disk is full"));
  await index.call("delete", "d1");
  expect(await index.search()).toEqual({ error: ["service_unavailable", "The disk is full"] });
  expect(await index.call("commit", 11)).toEqual(["EXIT", ["exit", "writes_lost"]]);
  expect(exitReason()).toEqual(["exit", "writes_lost"]);
  expect(await (await couch.open()).search()).toMatchObject({ update_seq: 10, total_hits: 10 });
});

test("a purge that cannot be committed is not acknowledged, and the searches that wait learn why", async () => {
  const { stored, index, exitReason } = await watched();
  stored.index.commit = () => Promise.reject(new FtiError("storage_failed", "The disk is full"));
  expect((await index.call("set_purge_seq", 1))[0]).toBe("EXIT");
  expect(exitReason()).toEqual(["service_unavailable", "The disk is full"]);
});

test("damage that a search finds makes CouchDB build the index again", async () => {
  const { couch, backend, stored, index } = await watched();
  backend.search = async () => {
    await stored.index.reset();
    throw new FtiError("index_corrupt", "A checksum is wrong");
  };
  expect(await index.search()).toEqual({ EXIT: ["exit", "writes_lost"] });
  expect(await (await couch.open()).info()).toMatchObject({ pending_seq: 0, doc_count: 0 });
});
