// On a cluster any two requests may be answered by different copies, and one may lag behind another.
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { design, docs, FILES_DESIGN, PATIENT, PLAIN_EXTRACTOR, setUp, textsOf } from "./harness.ts";

const DATABASE = { server: "local", database: "db" };
const LISTINGS = /_all_docs|filter=_design/;

/** Gives the function that moves the clock on. */
function controlClock() {
  const now = Date.now.bind(Date);
  let ahead = 0;
  const spy = vi.spyOn(Date, "now").mockImplementation(() => now() + ahead);
  onTestFinished(() => spy.mockRestore());
  return (milliseconds) => (ahead += milliseconds);
}

async function cluster(documents, settings = {}) {
  const world = await setUp(documents, settings);
  world.db.copies = 3;
  return world;
}

describe("an edited design document", () => {
  const documents = [design(), { _id: "a", text: "old", title: "new" }];

  test.each([false, true])("takes effect though every listing lags (read-only: %s)", async (readOnly) => {
    const { couch, db, open, fresh, indexes, backend } = await cluster(documents, { readOnly });
    await fresh();
    couch.lagging = { match: LISTINGS, copy: db.copy() };
    db.save(design({ i: "title" }));
    const { index } = await open();
    expect(textsOf(index)).toEqual({ a: "new" });
    await indexes.cleanup(DATABASE);
    expect([...backend.stored.values()]).toEqual([index]);
    expect(await fresh()).toEqual({ a: "new" });
  });

  test("takes effect when it was made before we started", async () => {
    const { couch, db, fresh } = await cluster(documents);
    couch.lagging = { match: LISTINGS, copy: db.copy() };
    db.save(design({ i: "title" }));
    expect(await fresh()).toEqual({ a: "new" });
  });

  test("stays deleted", async () => {
    const { couch, db, fresh, indexes } = await cluster(documents);
    await fresh();
    couch.lagging = { match: LISTINGS, copy: db.copy() };
    db.remove("_design/d");
    await expect(fresh()).rejects.toMatchObject({ error: "no_such_view" });
    await indexes.cleanup(DATABASE);
    await expect(fresh()).rejects.toMatchObject({ error: "no_such_view" });
  });

  test("is undone by a restore all the same, once no copy can be that far behind", async () => {
    const advance = controlClock();
    const { db, fresh } = await cluster(documents, { pollMs: 20 });
    await fresh();
    const restore = db.backUp();
    db.save(design({ i: "title" }));
    await fresh();
    restore();
    db.save({ _id: "b" });
    await expect.poll(() => (advance(20_000), fresh()), PATIENT).toEqual({ a: "old" });
  });
});

describe("an attachment that a copy calls missing", () => {
  const file = { _id: "f", _attachments: { "a.txt": { content_type: "text/plain", data: "otter" } } };

  async function withLaggingFile() {
    const world = await cluster([FILES_DESIGN], { extractor: PLAIN_EXTRACTOR, pollMs: 50 });
    await world.fresh();
    world.couch.lagging = { match: /a\.txt/, copy: world.db.copy() };
    world.db.save(file);
    return world;
  }

  test("is waited for a moment", async () => {
    const { couch, fresh } = await withLaggingFile();
    const found = fresh();
    await expect.poll(() => couch.count(/a\.txt/), PATIENT).toBeGreaterThan(0);
    couch.lagging = undefined;
    expect(await found).toEqual({ f: "otter" });
  });

  test.each([false, true])("is fetched later (after a restart: %s)", async (restarts) => {
    const world = await withLaggingFile();
    expect((await world.open()).index.state.failureCount).toBe(1);
    if (restarts) await world.restart();
    world.couch.lagging = undefined;
    await expect.poll(world.stale, PATIENT).toEqual({ f: "otter" });
    await expect.poll(async () => (await world.open()).index.state.checkpoint.missingFiles, PATIENT).toBe(false);
  });
});

describe("a purged document", () => {
  const comparisons = (log) => log.lines.filter(({ why }) => why).length;

  test.each([true, false])("is not put back by a comparison (purges listed: %s)", async (listsPurges) => {
    const advance = controlClock();
    const { couch, db, backend, log, open, expectToHeal } = await cluster([design(), ...docs(5)], { pollMs: 20 });
    couch.listsPurges = listsPurges;
    const { index } = await open();
    const copy = db.copy();
    db.purge("n00002");
    await expectToHeal(index);
    couch.lagging = { match: /_all_docs/, copy };
    let cameBack = false;
    backend.beforeApply = () => void (cameBack ||= index.documents.has("n00002"));
    for (let times = 0; times < 3; times++) {
      const before = comparisons(log);
      advance(61_000);
      await expect.poll(() => comparisons(log), PATIENT).toBeGreaterThan(before);
    }
    expect([cameBack, index.documents.has("n00002")]).toEqual([false, false]);
  });

  test("goes, though the copy that is asked about it still has it", async () => {
    const { couch, db, open, expectToHeal } = await cluster([design(), ...docs(5)], { pollMs: 20 });
    const { index } = await open();
    couch.lagging = { match: /_all_docs/, copy: db.copy() };
    db.purge("n00002");
    await expect.poll(() => index.state.checkpoint.purges, PATIENT).toBe("1");
    // The first ids and the count still lag, so nothing but a second look can show it.
    couch.lagging.match = /GET .*_all_docs/;
    await expectToHeal(index);
  });
});

test("what a comparison with a lagging copy undid is put right without another", async () => {
  const advance = controlClock();
  const { couch, db, open, fresh, expectToHeal } = await cluster([design(), ...docs(5)], { pollMs: 20 });
  const { index } = await open();
  couch.lagging = { match: /_all_docs/, copy: db.copy() };
  db.save({ _id: "n00001", text: "edited" });
  await fresh();
  advance(61_000);
  await expect.poll(() => textsOf(index).n00001, PATIENT).toBe("t1");
  couch.lagging = undefined;
  await expectToHeal(index);
});

test("an index that read a lagging copy to its end does not jump to the end of another", async () => {
  const advance = controlClock();
  const { couch, db, open, indexes, fresh, expectFreshToBeTrue } = await cluster([design({ i: "text", j: "title" })]);
  const copy = db.copy();
  db.save({ _id: "a", text: "late" });
  await open({ index: "j" });
  await indexes.defined(DATABASE);
  advance(10_000);
  couch.lagging = { match: /limit=250&/, copy };
  expect(await fresh()).toEqual({});
  couch.lagging = undefined;
  await expectFreshToBeTrue();
});

describe("replaced nodes, which have no _local documents", () => {
  test.each([false, true])("cost no rebuild (after a restart: %s)", async (restarts) => {
    const world = await cluster([design(), ...docs(300)]);
    const { index } = await world.open();
    if (restarts) await world.restart();
    world.db.locals.clear();
    world.db.save({ _id: "late", text: "x" });
    if (restarts) await world.indexes.cleanup(DATABASE);
    await world.expectFreshToBeTrue();
    expect([(await world.open()).index === index, index.resets]).toEqual([true, 0]);
    expect(world.indexes.status()[0].documentsIndexed).toBe(restarts ? 1 : 302);
  });

  test("are told from a new database that has some of the old one's documents", async () => {
    const { couch, open, expectFreshToBeTrue } = await cluster([design(), ...docs(5)]);
    const { index } = await open();
    couch.create("db", [design(), ...docs(3)]);
    await expectFreshToBeTrue();
    couch.create("db", [design(), ...docs(3)]).created = "1800000000";
    await expectFreshToBeTrue();
    expect(index.resets).toBe(1);
  });
});
