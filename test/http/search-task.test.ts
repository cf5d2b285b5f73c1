// An everyday search runs as one task, on any thread. A request with If-None-Match goes the general way, and is its twin.
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { watchThreads } from "../backend/embedded/support.ts";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { seeded } from "../support/random.ts";
import { query, send } from "./support.ts";

const WORDS = ["oak", "pine", "table", "chair", "émeu", "lamp"];
const index = `function (doc) {
  if (!doc.t) return null;
  var row = new Document();
  row.add(doc.t, { store: "yes" });
  row.add(doc.n, { field: "n", type: "int", store: "yes" });
  row.add(doc.tag, { field: "tag", index: "not_analyzed" });
  return row;
}`;
const functions = { twice: "function (value) { return value * 2; }" };
const fields = { t: {}, n: { type: "number" }, tag: { type: "exact" } };
const design = { _id: "_design/d", fulltext: { i: { index, functions }, same: { index }, f: { fields } } };

const random = seeded(14);
const newDoc = (id) => ({
  _id: id,
  t: random.list(1, 5, () => random.pick(WORDS)).join(" "),
  n: random.int(0, 9),
  tag: random.pick(["a", "b"]),
});

const CHOICES = {
  q: [
    ...WORDS,
    "oak pine",
    '"oak table"',
    "tabel~",
    "n:[2 TO 6]",
    "n.fn:twice()",
    "oak,pine",
    "titel:x",
    "(",
    "oak zzz",
  ],
  syntax: ["plain", "instant"],
  sort: ["n", "\\tag,_doc", "_score,n", "ratting"],
  limit: ["0", "3", "300", "many"],
  skip: ["2"],
  bookmark: ["start"],
  counts: ["tag"],
  selector: ['{"tag":"a"}', '{"n":{"$gt":4}}'],
  highlights: ["1"],
  include_fields: ["n"],
  debug: ["true"],
  callback: ["show"],
};

let couch, fti, db;
beforeAll(async () => {
  couch = await startCouch();
  fti = await startFti({ couch });
  db = await couch.createDatabase([design, ...Array.from({ length: 60 }, (_, i) => newDoc(`d"${i}`))]);
});
afterAll(() => fti.close().finally(() => couch.close()));

function randomRequest() {
  const names = ["q", ...random.list(0, 3, () => random.pick(Object.keys(CHOICES)))];
  const parameters = { ...Object.fromEntries(names.map((name) => [name, random.pick(CHOICES[name])])), stale: "ok" };
  const path = `/local${db.path}/_design/d/${random.pick(["i", "same", "f"])}`;
  const isPost = random.chance(0.2);
  return async (headers = {}) => {
    const reply = await (isPost
      ? send(fti.url, path, { method: "POST", json: parameters, headers })
      : send(fti.url, path + query(parameters), { headers }));
    const text = reply.text.replace(/(_duration": ?)\d+/g, "$1");
    const warning = reply.status === 200 && reply.headers["couch-fti-warning"];
    return { parameters, status: reply.status, text, etag: reply.headers.etag, warning };
  };
}

test("a task gives the general way's reply, alone and among many, before and after a write", async () => {
  const threads = watchThreads();
  let repliesFromThreads = 0;
  const counted = new Set();
  const together = (requests) => {
    for (const thread of threads.filter((each) => !counted.has(each))) {
      counted.add(thread);
      thread.on("message", ({ result }) => (repliesFromThreads += Number(result?.reply !== undefined)));
    }
    return Promise.all(requests.map((request) => request()));
  };

  for (const round of [1, 2]) {
    await db.save(newDoc(`new${round}`));
    for (const name of ["i", "f"]) {
      const path = `/local${db.path}/_design/d/${name}`;
      await vi.waitFor(async () => expect((await send(fti.url, `${path}?q=oak`)).status).toBe(200), 100_000);
      await send(fti.url, `${path}/_optimize`, { method: "POST" });
      await vi.waitFor(async () => expect((await send(fti.url, path)).json.optimized).toBe(true), 100_000);
    }
    const requests = Array.from({ length: 80 }, randomRequest);
    const expected = [];
    for (const request of requests) {
      expected.push(await request({ "if-none-match": "another" }));
      expect(await request()).toEqual(expected.at(-1));
    }
    expect(new Set(expected.map(({ status }) => status))).toEqual(new Set([200, 400]));
    // On one core no thread helps, and there is nothing more to compare.
    const wanted = repliesFromThreads + (process.getBuiltinModule("node:os").availableParallelism() > 1 ? 20 : 0);
    do expect(await together(requests)).toEqual(expected);
    while (repliesFromThreads < wanted);
  }
});
