// While an edited or corrected definition is built, the previous index answers.
import { describe, expect, test, vi } from "vitest";
import { definitionRules } from "../../src/dialects/dialects.ts";
import { FtiError } from "../../src/model/errors.ts";
import { design, functionOf, PATIENT, setUp, textsOf } from "./harness.ts";

const DATABASE = { server: "local", database: "db" };
const DOCUMENT = { _id: "a", text: "old", title: "new", note: "newer" };
const designWith = (i) => ({ _id: "_design/d", fulltext: { i } });

/** A built index. From then on no other can be written until `finishBuilds` is called. */
async function built(documents = [design(), DOCUMENT], settings = {}) {
  const world = await setUp(documents, settings);
  const { index: previous } = await world.open();
  const { backend } = world;
  backend.beforeApply = (index) => index !== previous && Promise.reject(new FtiError("storage_failed", "Not yet"));
  const answer = async (options) => {
    const { index, standing } = await world.open(options);
    return { standing, texts: textsOf(index) };
  };
  const edit = async (document) => {
    world.db.save(document);
    await world.indexes.defined(DATABASE);
  };
  return Object.assign(world, { previous, answer, edit, finishBuilds: () => (backend.beforeApply = undefined) });
}

describe("after an edit", () => {
  test.each([false, true])(
    "stale=ok uses the previous index, which goes on following (restart: %s)",
    async (restarts) => {
      const world = await built();
      await world.edit(design({ i: "title" }));
      if (restarts) await world.restart();
      const stale = () => world.answer({ fresh: false });
      expect(await stale()).toEqual({ standing: "previous", texts: { a: "old" } });
      world.db.save({ _id: "b", text: "old b", title: "new b" });
      await expect.poll(stale, PATIENT).toEqual({ standing: "previous", texts: { a: "old", b: "old b" } });
      expect(await world.answer({ fresh: false, latest: true })).toEqual({ standing: "building", texts: {} });
      await expect(world.fresh()).rejects.toMatchObject({ error: "storage_failed" });
      const listed = world.indexes.status().map(({ standing, names }) => [standing, names[0].index]);
      expect(listed.sort()).toEqual([
        ["building", "i"],
        ["previous", "i"],
      ]);

      world.finishBuilds();
      await expect.poll(stale, PATIENT).toEqual({ standing: undefined, texts: { a: "new", b: "new b" } });
      await expect.poll(async () => (await stale(), world.previous.isOpen), PATIENT).toBe(false);
    },
  );

  test("the build of an index that was in use starts unasked, and is logged", async () => {
    const { db, backend, log, fresh } = await setUp([design(), DOCUMENT], { pollMs: 20 });
    await fresh();
    db.save(design({ i: "title" }));
    const contents = () => [...backend.stored.values()].map((index) => index.isOpen && textsOf(index));
    await expect.poll(contents, PATIENT).toEqual([false, { a: "new" }]);
    const lines = log.lines.filter(({ message }) => /^Buil/.test(message)).map(({ message, rows }) => [message, rows]);
    const oneBuild = [
      ["Building an index", undefined],
      ["Built an index", 1],
    ];
    expect(lines).toEqual([...oneBuild, ...oneBuild]);
  });

  test("with while_rebuilding, fresh searches use it too, and see every write", async () => {
    const world = await built();
    await world.edit(designWith({ index: functionOf("title"), while_rebuilding: "previous" }));
    world.db.save({ _id: "b", text: "old b" });
    expect(await world.answer()).toEqual({ standing: "previous", texts: { a: "old", b: "old b" } });
    world.finishBuilds();
    expect(await world.answer({ latest: true })).toEqual({ standing: undefined, texts: { a: "new" } });
    expect((await world.answer()).texts).toEqual({ a: "new" });
  });

  test("the previous index is the last complete one, and keeps its own analyzer", async () => {
    const world = await built([designWith({ index: functionOf("text"), analyzer: "keyword" }), DOCUMENT]);
    await world.edit(design({ i: "title" }));
    await world.edit(design({ i: "note" }));
    await world.restart();
    const { index, definition } = await world.open({ fresh: false });
    expect([textsOf(index), definition.analyzer.setting]).toEqual([{ a: "old" }, "keyword"]);

    world.finishBuilds();
    const { index: latest } = await world.open();
    world.backend.beforeApply = (written) => written !== latest && Promise.reject(new FtiError("storage_failed", ""));
    await world.edit(design({ i: "other" }));
    expect(await world.stale()).toEqual({ a: "newer" });
  });

  test("it is found though another name still shares it", async () => {
    const world = await built([design({ i: "text", j: "text" }), DOCUMENT]);
    await world.edit(design({ i: "title", j: "text" }));
    await expect.poll(() => world.previous.state.checkpoint.names.length, PATIENT).toBe(1);
    await world.restart();
    expect(await world.answer({ fresh: false })).toEqual({ standing: "previous", texts: { a: "old" } });
    expect(await world.answer({ index: "j" })).toEqual({ standing: undefined, texts: { a: "old" } });
  });

  test.each(["function(doc) {", 5])(
    "to a definition that cannot work (%s), it answers, and the status says so",
    async (index) => {
      const world = await built();
      await world.edit(designWith({ index }));
      expect(await world.answer({ fresh: false })).toEqual({ standing: "previous", texts: { a: "old" } });
      await expect(world.fresh()).rejects.toMatchObject({ error: "bad_definition" });
      expect(world.indexes.status()).toMatchObject([{ standing: "previous", problem: { kind: "successor_broken" } }]);
      expect(world.log.lines.filter(({ level }) => level === "error")).toHaveLength(1);
    },
  );

  test("it follows even if the search that began to open it has given up", async () => {
    const world = await built();
    await world.edit(designWith({ index: 5, while_rebuilding: "previous" }));
    await world.restart();
    const { backend, previous } = world;
    const [caller, listing] = [new AbortController(), Promise.withResolvers()];
    vi.spyOn(backend, "listDetails").mockImplementationOnce(async (group) => {
      caller.abort();
      await listing.promise;
      return backend.listDetails(group);
    });
    await expect(world.open({ signal: () => caller.signal })).rejects.toMatchObject({ error: "cancelled" });
    listing.resolve();
    await expect.poll(() => previous.isOpen, PATIENT).toBe(true);
    for (const text of ["first", "second"]) {
      world.db.save({ _id: "b", text });
      expect(await world.fresh()).toEqual({ a: "old", b: text });
    }
  });

  test("it answers with room for one open index only", async () => {
    const world = await built(undefined, { maxOpenIndexes: 1, pollMs: 10 });
    await world.edit(design({ i: "title" }));
    for (let i = 0; i < 3; i++) expect(await world.stale()).toEqual({ a: "old" });
  });

  test("cleanup spares it until its successor is built", async () => {
    const world = await built();
    await world.edit(design({ i: "title" }));
    await world.restart();
    await world.indexes.cleanup(DATABASE);
    expect(await world.stale()).toEqual({ a: "old" });
    world.finishBuilds();
    await world.fresh();
    await world.indexes.cleanup(DATABASE);
    expect([...world.backend.stored.values()].map(textsOf)).toEqual([{ a: "new" }]);
  });

  test.each(["opaque", "counter"])("an earlier database's index never stands in, with %s seqs", async (seqs) => {
    const world = await built(undefined, { couch: { seqs } });
    await world.restart();
    world.couch.create("db", [design({ i: "title" })]);
    expect(await world.answer({ fresh: false })).toEqual({ standing: "building", texts: {} });
  });
});

test("a while_rebuilding that means nothing is refused, and a good one shapes no index", async () => {
  const { db, open } = await setUp([design()]);
  const { index } = await open();
  db.save(designWith({ index: functionOf("text"), while_rebuilding: "previous" }));
  expect((await open()).index).toBe(index);
  db.save(designWith({ index: functionOf("text"), while_rebuilding: true }));
  await expect(open()).rejects.toThrow(/"while_rebuilding" must be "previous" or "wait"/);
});

test("after a correction of ours, the uncorrected index answers every search until its successor is built", async () => {
  const world = await built();
  const corrections = [
    { name: "irrelevant", apply: () => undefined },
    { name: "simple", apply: ({ analyzer }) => ({ analyzer: { ...analyzer, setting: "simple" } }) },
  ];
  await world.restart({ definitionRules: { ...definitionRules(), corrections } });
  world.db.save({ _id: "b", text: "later" });
  const before = await world.open();
  expect([before.standing, before.definition.analyzer.setting]).toEqual(["previous", "standard"]);
  expect(textsOf(before.index)).toEqual(world.truth());
  world.finishBuilds();
  await expect.poll(async () => (await world.open()).definition.analyzer.setting, PATIENT).toBe("simple");
  await world.expectFreshToBeTrue();
});
