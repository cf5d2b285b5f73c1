import { expect, test } from "vitest";
import { design, docs, PATIENT, setUp } from "./harness.ts";

const designOf = (body) => ({ _id: "_design/d", fulltext: { i: { index: `function(doc) { ${body} }` } } });
const ROW = "var d = new Document(); d.add(doc._id); return d;";
const FAILURE = { id: "n00000", error: "function_threw", reason: expect.stringContaining("oops") };

test.each([
  ["throws on every document", "throw 'oops';", "all_documents_fail", FAILURE, "error"],
  [
    "throws on all but the design document",
    `if (doc.text) throw 'oops'; ${ROW}`,
    "all_documents_fail",
    FAILURE,
    "error",
  ],
  [
    "throws on all that it does not pass over",
    "if (doc.text == 't0') throw 'oops';",
    "all_documents_fail",
    FAILURE,
    "error",
  ],
  ["gives no rows", "return null;", "no_rows", undefined, "warn"],
  ["throws on one document", `if (doc.text == 't0') throw 'oops'; ${ROW}`, undefined, FAILURE, "warn"],
  ["throws on the design document only", `doc.text.length; ${ROW}`, undefined, undefined, undefined],
])("a function that %s is reported, also after a restart", async (_, body, kind, firstFailure, level) => {
  const world = await setUp([designOf(body), ...docs(3)]);
  for (let starts = 0; starts < 2; starts++) {
    await world.restart();
    world.log.lines.length = 0;
    await world.fresh();
    await world.fresh();
    const [status] = world.indexes.status();
    expect([status.problem?.kind, status.firstFailure]).toEqual([kind, firstFailure]);
    const complaints = world.log.lines.filter((line) => ["warn", "error"].includes(line.level));
    expect(complaints.map((line) => [line.level, line.firstFailure])).toEqual(level ? [[level, firstFailure]] : []);
  }
});

test("an empty database is no problem, and one ends with the first row", async () => {
  const { db, fresh, indexes } = await setUp([design()]);
  const problem = async () => (await fresh(), indexes.status()[0].problem?.kind);
  expect(await problem()).toBeUndefined();
  db.save({ _id: "a" });
  expect(await problem()).toBe("no_rows");
  db.save({ _id: "b", text: "x" });
  expect(await problem()).toBeUndefined();
});

test("a search of a complete index that runs out of time names what held it up", async () => {
  const world = await setUp([design(), ...docs(3)]);
  await world.fresh();
  const reason = () => world.fresh({ waitMs: 400 }).catch((thrown) => thrown.message);
  const gate = Promise.withResolvers();
  world.backend.beforeApply = () => gate.promise;
  world.db.save({ _id: "a", text: "x" });
  await expect.poll(reason, PATIENT).toMatch(/^The index is catching up with its database/);
  gate.resolve();

  await world.restart();
  world.db.save({ _id: "b", text: "x" });
  world.couch.inject(/_changes.*limit=250&/, "silence", Infinity);
  await world.stale();
  await expect.poll(() => world.couch.requests.at(-1), PATIENT).toMatch(/limit=250&/);
  expect(await reason()).toMatch(/^CouchDB at .* did not answer in time/);
});
