import { describe, expect, test } from "vitest";
import { design, docs, FILES_DESIGN, PATIENT, PLAIN_EXTRACTOR, setUp } from "./harness.ts";

describe.each(["proxy", "gateway"])("the 404 of a %s, while CouchDB is down", (fault) => {
  const DATABASE = { server: "local", database: "db" };

  test.each([false, true])("is no deleted database (after a restart: %s)", async (restarts) => {
    const world = await setUp([design(), ...docs(3)]);
    const { index } = await world.open();
    world.couch.inject(/./, fault, Infinity);
    if (restarts) await world.restart();
    const failure = { error: "couchdb_error", message: expect.stringMatching(/404.* not CouchDB's/) };
    await expect(world.fresh()).rejects.toMatchObject(failure);
    expect(await world.stale()).toEqual(world.truth());
    await expect(world.indexes.cleanup(DATABASE)).rejects.toMatchObject(failure);
    expect(await world.indexes.cleanupAll({ dryRun: false })).toMatchObject({ unused: [], unchecked: [DATABASE] });
    world.couch.clearFaults();
    expect([(await world.open()).index === index, index.resets]).toEqual([true, 0]);
  });

  test("is no missing mark", async () => {
    const { couch, db, open, expectFreshToBeTrue } = await setUp([design(), ...docs(3)], {
      couch: { seqs: "counter" },
    });
    const { index } = await open();
    couch.inject(/_local/, fault, 4);
    db.save({ _id: "late", text: "x" });
    await expect.poll(() => open().then(() => couch.faultsLeft, String), PATIENT).toBe(0);
    await expectFreshToBeTrue();
    expect(index.resets).toBe(0);
  });

  test("is no missing attachment", async () => {
    const file = { _id: "f", _attachments: { "a.txt": { content_type: "text/plain", data: "otter" } } };
    const { couch, fresh } = await setUp([FILES_DESIGN, file], { extractor: PLAIN_EXTRACTOR });
    couch.inject(/a\.txt/, fault, Infinity);
    expect(await fresh()).toEqual({ f: "otter" });
  });
});
