import { afterAll, expect, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { designOf, serve } from "./support.ts";

const couch = await startCouch();
afterAll(() => couch.close());

test("conflicts are followed as CouchDB settles them", async () => {
  const db = await couch.createDatabase([designOf()]);
  const { ids } = await serve(db.path, { couch });
  const replicate = (_rev, text) =>
    couch.request("POST", `${db.path}/_bulk_docs`, { new_edits: false, docs: [{ _id: "a", _rev, text }] });
  const found = async () => [await ids("?q=winner"), await ids("?q=loser")];
  await replicate("1-b", "winner");
  expect(await found()).toEqual([["a"], []]);
  await replicate("1-a", "loser");
  expect(await found()).toEqual([["a"], []]);
  await db.remove("a");
  expect(await found()).toEqual([[], ["a"]]);
});

test("a partitioned database is followed like any other", async ({ skip }) => {
  skip(!couch.real, "PouchDB has no partitions; it needs a real CouchDB, at COUCHDB_URL");
  const db = await couch.createDatabase();
  await db.destroy();
  await couch.request("PUT", `${db.path}?partitioned=true`);
  expect((await couch.request("GET", db.path)).body.props).toEqual({ partitioned: true });
  await db.save(designOf(), ...["x:a", "x:b", "y:a"].map((_id) => ({ _id, text: "otter" })));
  const { ids } = await serve(db.path, { couch });
  expect(await ids("?q=otter")).toEqual(["x:a", "x:b", "y:a"]);
  await db.remove("x:b");
  expect(await ids("?q=otter")).toEqual(["x:a", "y:a"]);
});

test("a database made again at once is another one", async () => {
  const alike = Array.from({ length: 150 }, (_, i) => ({ _id: `a${i}` }));
  const docsOf = (round) => [designOf(), ...alike, { _id: `z${round}`, text: "otter" }];
  const db = await couch.createDatabase(docsOf(0));
  const { ids } = await serve(db.path, { couch });
  for (let round = 0; round < 3; round++) {
    expect(await ids("?q=otter")).toEqual([`z${round}`]);
    await db.recreate(docsOf(round + 1));
  }
});
