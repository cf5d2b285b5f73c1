// The followers of two processes, over one index in memory that only the holder of its lease may write.
import { expect, onTestFinished, test } from "vitest";
import { CouchServer } from "../../src/couch/server.ts";
import { definitionRules } from "../../src/dialects/dialects.ts";
import { createIndexes } from "../../src/indexing/open/index-manager.ts";
import { FtiError } from "../../src/model/errors.ts";
import { design, docs, NEVER, PATIENT, recordingLog, sandbox, textsOf } from "../indexing/harness.ts";
import { MemoryBackend } from "../indexing/memory-backend.ts";
import { startCouch } from "../support/couch.ts";
import { relayTo } from "./relay.ts";

async function setUp() {
  const couch = await startCouch();
  const db = await couch.createDatabase([design(), ...docs(3)]);
  const memory = new MemoryBackend();
  const index = await memory.open({ group: "g", name: "n" });
  const world = { db, memory, index, holder: undefined, writers: [] };
  const closers = [];
  onTestFinished(async () => {
    for (const close of closers) await close();
    await couch.close();
  });

  world.sidecar = async (name) => {
    let state = index.state;
    const asHolder = (write) => async (argument) => {
      if (world.holder !== name) throw new FtiError("conflict", "The lease is another's");
      world.writers.push(name);
      await write(argument);
      state = index.state;
    };
    const release = async () => void (world.holder === name && (world.holder = undefined));
    const view = {
      get state() {
        return state;
      },
      sharing: { claim: async () => ((state = index.state), (world.holder ??= name) === name), release },
      apply: asHolder((batch) => index.apply(batch)),
      reset: asHolder(() => index.reset()),
      revisions: (after, limit) => index.revisions(after, limit),
      failures: (page) => index.failures(page),
      close: release,
    };
    const url = new URL(couch.url);
    const relay = await relayTo(url.origin);
    url.host = new URL(relay.url).host;
    const server = new CouchServer(url.href);
    const parts = {
      servers: new Map([["local", server]]),
      backend: { open: async () => view, listDetails: async () => [] },
      sandbox,
      extractor: { tika: "none" },
    };
    const indexes = createIndexes({ definitionRules: definitionRules(), ...parts, log: recordingLog(), pollMs: NEVER });
    closers.push(() => indexes.close().then(() => server.close()));
    const address = { server: "local", database: db.name, api: "fulltext", design: "d", index: "i" };
    const fresh = async () => {
      (await indexes.open(address, { fresh: true, deadline: Date.now() + 60_000 })).release();
      return textsOf(index);
    };
    await fresh();
    return { fresh, relay };
  };
  return world;
}

test("a process without the lease sees each earlier write, and never writes", async () => {
  const { db, sidecar, writers } = await setUp();
  await sidecar("first");
  const second = await sidecar("second");
  for (const text of ["one", "two", "three"]) {
    await db.save({ _id: "x", text });
    expect((await second.fresh()).x).toBe(text);
  }
  expect(new Set(writers)).toEqual(new Set(["first"]));
  await db.recreate([design(), { _id: "y", text: "new" }]);
  expect(await second.fresh()).toEqual({ y: "new" });
});

test("it does so even if a change always follows the writer's checkpoint", async () => {
  const { db, sidecar, memory } = await setUp();
  await sidecar("first");
  const second = await sidecar("second");
  let n = 0;
  memory.beforeApply = () => db.save({ _id: "hot", text: `${++n}` });
  for (const text of ["one", "two", "three"]) {
    await db.save({ _id: "x", text });
    const before = n - 1;
    const seen = await second.fresh();
    expect(seen.x).toBe(text);
    expect(Number(seen.hot ?? 0)).toBeGreaterThanOrEqual(before);
  }
  memory.beforeApply = undefined;
});

test("it takes over, unasked, from a writer that cannot reach CouchDB", async () => {
  const world = await setUp();
  const first = await world.sidecar("first");
  await world.sidecar("second");
  first.relay.meddle = () => undefined;
  await world.db.save({ _id: "x", text: "later" });
  await expect.poll(() => textsOf(world.index).x, PATIENT).toBe("later");
  expect(world.holder).toBe("second");
});

test("a writer that has lost the lease stands by, and its searches still see every write", async () => {
  const world = await setUp();
  const first = await world.sidecar("first");
  await world.sidecar("second");
  world.holder = "second";
  world.writers.length = 0;
  await world.db.save({ _id: "x", text: "later" });
  expect((await first.fresh()).x).toBe("later");
  expect(new Set(world.writers)).toEqual(new Set(["second"]));
});
