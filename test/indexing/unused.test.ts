import { expect, onTestFinished, test, vi } from "vitest";
import { design, docs, PATIENT, setUp } from "./harness.ts";

/** Indexes `i` and `j` in three databases, of which only `db`'s `i` is still of use. */
async function withUnused() {
  const world = await setUp([design({ i: "text", j: "title" }), ...docs(3)]);
  for (const database of ["deleted", "remade"]) {
    world.couch.create(database, [design(), ...docs(1)]);
    await world.open({ database });
  }
  await world.open({ index: "j" });
  const { index: kept } = await world.open();
  await world.restart();
  world.db.save(design());
  world.couch.databases.delete("deleted");
  world.couch.create("remade", [design()]);
  return Object.assign(world, { kept, stored: () => [...world.backend.stored.values()] });
}

const summary = (unused) =>
  unused.map(({ database, names, reason, diskBytes }) => [database, names[0].index, reason, diskBytes]);
const UNUSED = [
  ["deleted", "i", "database_deleted", 2],
  ["remade", "i", "earlier_database", 2],
  ["db", "j", "not_defined", 4],
];

test("unused indexes are listed with their reason and size, and a cleanup removes just those", async () => {
  const { indexes, stored, kept } = await withUnused();
  expect(summary((await indexes.cleanupAll({ dryRun: true })).unused)).toEqual(UNUSED);
  await expect.poll(async () => summary(await indexes.unused()), PATIENT).toEqual(UNUSED);
  expect(summary((await indexes.cleanupAll({ dryRun: false, databases: ["db"] })).unused)).toEqual([UNUSED[2]]);
  expect(stored()).toHaveLength(3);
  await indexes.cleanupAll({ dryRun: false });
  expect(stored()).toEqual([kept]);
  expect(await indexes.unused()).toEqual([]);
});

test("they are removed after a grace period, which outlasts a restart and ends if the index is defined again", async () => {
  const world = await withUnused();
  const since = () => world.stored().map(({ state }) => state.checkpoint.unusedSince);
  const age = (index) => (index.state.checkpoint.unusedSince -= 3_600_000);
  const [deleted, remade, undefinedOne] = world.stored();
  // The clock stands still, so that no grace period can run out by itself.
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now());
  onTestFinished(() => clock.mockRestore());
  await world.restart({ cleanupAfterMs: 200 });
  await expect.poll(since, PATIENT).toEqual([Date.now(), Date.now(), Date.now(), undefined]);

  await world.restart();
  [deleted, undefinedOne].forEach(age);
  world.db.save(design({ i: "text", j: "title" }));
  await world.restart({ cleanupAfterMs: 200 });
  await expect.poll(since, PATIENT).toEqual([Date.now(), undefined, undefined]);
  expect(world.stored()).toEqual([remade, undefinedOne, world.kept]);
});

test("those of a server that is no longer configured go only when a cleanup is asked for", async () => {
  const world = await setUp([design()]);
  await world.open();
  await world.restart({ servers: new Map() });
  await expect
    .poll(() => world.indexes.unused(), PATIENT)
    .toMatchObject([{ server: "local", reason: "unknown_server" }]);
  await world.indexes.cleanupAll({ dryRun: false });
  expect(world.backend.stored.size).toBe(0);
});

test("with many databases, asking for the list again asks CouchDB nothing", async () => {
  const { couch, backend, indexes } = await setUp([]);
  for (let i = 0; i < 101; i++) await (await backend.open({ group: `["local","gone${i}"]`, name: "n" })).close();
  await expect.poll(() => indexes.unused(), PATIENT).toHaveLength(101);
  await indexes.cleanup({ server: "local", database: "gone0" });
  couch.requests.length = 0;
  expect(await indexes.unused()).toHaveLength(100);
  expect(couch.requests).toEqual([]);
});

test("a cleanup spares an index that came back into use while it removed another", async () => {
  const all = { i: "text", j: "title", k: "note" };
  const world = await setUp([design(all), ...docs(3)]);
  const { backend, db } = world;
  await world.open({ index: "j" });
  const { index: wanted } = await world.open({ index: "k" });
  await world.restart();
  db.save(design());
  vi.spyOn(backend, "remove").mockImplementationOnce(async (name) => {
    db.save(design({ i: "text", k: "note" }));
    await world.open({ index: "k" });
    return backend.remove(name);
  });
  const { unused } = await world.indexes.cleanupAll({ dryRun: false });
  expect(unused.map(({ names }) => names[0].index)).toEqual(["j"]);
  expect([...backend.stored.values()]).toEqual([wanted]);
});

test("with many databases, a short grace period does not make the sweeps run without a pause", async () => {
  const { backend, restart } = await setUp([]);
  for (let i = 0; i < 101; i++) await (await backend.open({ group: `["other","db${i}"]`, name: "n" })).close();
  const timers = vi.spyOn(globalThis, "setTimeout");
  onTestFinished(() => timers.mockRestore());
  await restart({ cleanupAfterMs: 0 });
  const pauses = () => timers.mock.calls.filter(([run]) => run.name === "sweep").map(([, ms]) => ms);
  await expect.poll(() => pauses().length, PATIENT).toBeGreaterThan(1);
  expect(pauses()).toEqual([100, 60_000]);
});
