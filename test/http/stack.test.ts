import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { seeded } from "../support/random.ts";
import { query, send } from "./support.ts";

const design = (functions = { twice: "function(value) { return value * 2; }" }) => ({
  _id: "_design/d",
  fulltext: {
    i: {
      functions,
      index: `function(doc) {
        if (doc.broken) throw new Error("broken");
        if (!doc.t) return null;
        var d = new Document();
        d.add(doc.t, { store: "yes", termvector: "with_positions" });
        d.add(doc.t, { field: "title", store: "yes" });
        d.add(doc.n, { field: "n", type: "long", store: "yes" });
        d.add(doc.tag, { field: "tag", index: "not_analyzed" });
        d.add(doc.at, { field: "at", type: "geo" });
        d.add("kept", { field: "note", index: "no", store: "yes" });
        return d;
      }`,
    },
  },
});

const random = seeded(3);
const makeDocs = (count) =>
  Array.from({ length: count }, (_, i) => ({
    _id: `d${i}`,
    t: random.list(1, 5, () => random.pick(["oak", "pine", "table", "chair"])).join(" "),
    n: random.chance(0.9) ? random.int(0, 9) : undefined,
    tag: random.chance(0.9) ? random.pick(["Red", "__proto__", "7"]) : undefined,
    at: random.chance(0.8) ? [random.int(-5, 5), random.int(-5, 5)] : undefined,
  }));

let couch, fti, one, two;
const docs = { one: makeDocs(40), two: makeDocs(25) };
beforeAll(async () => {
  couch = await startCouch();
  fti = await startFti({ couch, allowLeadingWildcard: true });
  [one, two] = await Promise.all([docs.one, docs.two].map((list) => couch.createDatabase([design(), ...list])));
});
afterAll(() => fti.close().finally(() => couch.close()));

const indexOf = (...databases) => `/local/${databases.map(({ name }) => name)}/_design/d/i`;
const get = async (path, parameters = {}) => (await send(fti.url, path + query(parameters))).json;

describe("bookmarks", () => {
  test.each(["", "n", "\\tag,n", "_score,\\_doc", "at<near:1,1>", "title"])(
    "page through two databases as one reply does, sorted by %j",
    async (sort) => {
      const asked = { q: "oak table", sort };
      const { rows } = await get(indexOf(one, two), { ...asked, limit: 1000 });
      const paged: any[] = [];
      for (let bookmark = "start"; bookmark;) {
        const page = await get(indexOf(one, two), { ...asked, bookmark, limit: random.int(0, 9) });
        expect([page.first_hit, page.total_rows]).toEqual([paged.length + 1, rows.length]);
        paged.push(...page.rows);
        expect("bookmark" in page).toBe(paged.length < rows.length);
        bookmark = page.bookmark;
      }
      expect(paged).toEqual(rows);
      expect(new Set(rows.map((row) => row.db))).toEqual(new Set([one.name, two.name]));
    },
  );

  test("work on another server, and only for their own search", async () => {
    const asked = { q: "*:*", sort: "n", limit: 5 };
    const { bookmark } = await get(indexOf(one), { ...asked, bookmark: "start" });
    const other = await startFti({ couch });
    const next = await send(other.url, indexOf(one) + query({ ...asked, bookmark })).finally(other.close);
    expect(next.json.rows).toEqual((await get(indexOf(one), { ...asked, skip: 5 })).rows);
    for (const change of [{ q: "oak" }, { sort: "\\n" }, { default_operator: "AND" }, { syntax: "plain" }]) {
      expect((await get(indexOf(one), { ...asked, bookmark, ...change })).reason).toMatch(/^bookmark /);
    }
    expect((await get(indexOf(two), { ...asked, bookmark })).reason).toMatch(/^bookmark /);
  });
});

describe("facets", () => {
  test("count keywords, words and numbers over several databases", async () => {
    const all = [...docs.one, ...docs.two];
    const tally = (valuesOf) => {
      const values = all.flatMap((doc) => [...new Set(valuesOf(doc))]).filter((value) => value !== undefined);
      return Object.fromEntries([...Map.groupBy(values, String)].map(([value, list]) => [value, list.length]));
    };
    const ranges = JSON.stringify({ n: [{ label: "__proto__", min: 2, max: 5, max_inclusive: false }] });
    const reply = await get(indexOf(one, two), { q: "*:*", limit: 0, counts: "tag,title,n", ranges });
    expect(reply.counts).toEqual({
      tag: tally((doc) => [doc.tag]),
      title: tally((doc) => doc.t.split(" ")),
      n: tally((doc) => [doc.n]),
    });
    expect(Object.entries(reply.ranges.n)).toEqual([["__proto__", all.filter(({ n }) => n >= 2 && n < 5).length]]);
  });

  test.each(["at", "note", "nope"])("refuse the field %s by name", async (field) => {
    expect(await get(indexOf(one), { q: "*:*", counts: field })).toMatchObject({
      code: 400,
      reason: expect.stringContaining(`"${field}"`),
    });
  });
});

test("a row gains only what is asked for, and a long keeps its digits", async () => {
  const database = await couch.createDatabase([design(), { _id: "a", t: "old oak", n: "9007199254740993" }]);
  const asked = {
    q: "oak title:oak",
    sort: "n",
    highlights: 1,
    include_fields: "default,n",
    include_termvectors: true,
  };
  const { text, json } = await send(fti.url, indexOf(database) + query(asked));
  expect(text).toContain('"fields":{"default":"old oak","n":9007199254740993},"sort_order":[9007199254740993]');
  expect(json.rows[0].highlights).toEqual({ default: ["old <b>oak</b>"] });
  expect(json.rows[0].termvectors).toEqual({
    default: { old: { freq: 1, positions: [0] }, oak: { freq: 1, positions: [1] } },
  });
  expect(Object.keys((await get(indexOf(database), { q: "oak" })).rows[0])).toEqual(["id", "score", "fields"]);
  expect((await get(indexOf(database))).fields).toEqual(["default", "n", "title"]);
});

test("editing a scoring function changes the ETag", async () => {
  const database = await couch.createDatabase([design(), { _id: "a", t: "oak", n: 3 }]);
  const path = indexOf(database) + query({ q: "n.fn:twice" });
  const { etag, rows } = await get(indexOf(database), { q: "n.fn:twice" });
  await database.save(design({ twice: "function(value) { return value * 3; }" }));
  const edited = await send(fti.url, path, { headers: { "if-none-match": etag } });
  expect([rows[0].score, edited.json.rows[0].score]).toEqual([6, 9]);
});

test("_errors is paged", async () => {
  const database = await couch.createDatabase([design(), ...["a", "b", "c"].map((_id) => ({ _id, broken: true }))]);
  expect(await get(`${indexOf(database)}/_errors`, { skip: 1, limit: 1 })).toEqual({
    total_rows: 3,
    rows: [{ id: "b", error: expect.any(String), reason: expect.stringContaining("broken") }],
  });
});

test.each(["_expunge", "_optimize"])("%s drops what was deleted just before it", async (command) => {
  const database = await couch.createDatabase([design(), ...docs.one]);
  await get(indexOf(database), { q: "oak" });
  await database.remove("d0");
  expect((await send(fti.url, `${indexOf(database)}/${command}`, { method: "POST" })).status).toBe(202);
  await expect
    .poll(() => get(indexOf(database)), { timeout: 30_000 })
    .toMatchObject({ doc_count: 39, doc_del_count: 0 });
});

test("a database without the index is named", async () => {
  const bare = await couch.createDatabase();
  expect((await get(indexOf(one, bare), { q: "oak" })).reason).toMatch(new RegExp(`^no_such_view.*${bare.name}`));
});

test("no route or parameter, however mangled, gets a 500 or a reply that is not JSON", async () => {
  const ODD = [
    "",
    " ",
    "0",
    "-1",
    "1e99",
    "2147483647",
    "true",
    "null",
    "__proto__",
    "constructor",
    "\0",
    "\n",
    "é😀",
    "%",
    "\\",
    '"',
    ",",
    "..",
    "<",
    "{}",
    "[]",
    "*",
  ];
  const GOOD = {
    q: [
      "oak",
      "oak,pine",
      "*:*",
      "*a*",
      "tabel~",
      '"oak table"~2',
      "n:[1 TO 5}",
      "n<long>:9223372036854775807",
      "n.fn:twice(1)",
      "at.near:1,1,500km",
      "at.within:-3,3,-3,3",
      "/o.k/^9",
    ],
    sort: ["n", "\\tag,_doc", "_score", "at<near:1,1>", "n<string>", "tag<int>", "at", "note", "title<near:0,0>"],
    counts: ["tag,n", "title", "_id"],
    ranges: ['{"n":[{"label":"a","min":1e999,"max":-1,"min_inclusive":false}]}', '{"n":[]}'],
    analyzer: ["keyword", "perfield:{default:'simple'}", '{"german":{}}', "ngram:{min:1,max:3}"],
    field: ["tag", "n", "at"],
    text: ["The oak"],
    syntax: ["plain"],
    bookmark: ["start"],
    stale: ["ok"],
    include_fields: ["n,note"],
    default_operator: ["and"],
    ...Object.fromEntries(
      ["limit", "skip", "top_n", "highlights", "highlight_length"].map((name) => [name, ["0", "1", "1000"]]),
    ),
    ...Object.fromEntries(
      ["include_docs", "include_termvectors", "typos", "debug", "rewrite", "error"].map((name) => [name, ["true"]]),
    ),
  };
  const PATHS = [
    ...Array(8).fill(indexOf(one)),
    indexOf(one, two),
    `${indexOf(one)}/_suggest`,
    `${indexOf(one)}/_errors`,
    `${one.path}/_fti/d/i/_expunge`,
    `${one.path}/_fti/_cleanup`,
    "/_analyze",
    "/_status",
  ];
  const statuses = new Set();
  for (let seed = 0; seed < Number(process.env.FUZZ_ROUNDS ?? 1500); seed++) {
    const { pick, chance, int, list } = seeded(seed);
    const spoil = (text, odd) => text.slice(0, int(0, text.length)) + odd + text.slice(int(0, text.length));
    const valueOf = (name) =>
      chance(0.85) ? pick(GOOD[name]) : chance(0.5) ? pick(ODD) : spoil(pick(GOOD[name]), pick(ODD)).toWellFormed();
    const parameters = Object.fromEntries(
      ["q", "text", ...list(0, 6, () => pick(Object.keys(GOOD)))].map((name) => [name, valueOf(name)]),
    );
    const path = chance(0.85)
      ? pick(PATHS)
      : `/${spoil(pick(PATHS).slice(1), pick(["/", "%", "%2F", "/_fti/", encodeURIComponent(pick(ODD))]))}`;
    const json = { ...parameters, [pick(Object.keys(GOOD))]: pick([1.5, [], [1], {}, { a: [null] }, false, "\ud800"]) };
    const reply = await (chance(0.7)
      ? send(fti.url, path + query(parameters))
      : send(fti.url, path, { json, method: pick(["POST", "POST", "POST", "PUT"]) }));
    const context = `seed ${seed}: ${path} ${JSON.stringify(json)} gave ${reply.text.slice(0, 300)}`;
    expect(reply.status, context).toBeLessThan(500);
    expect(reply.json.code, context).toBe(reply.status >= 400 ? reply.status : undefined);
    statuses.add(reply.status);
  }
  expect([...statuses]).toEqual(expect.arrayContaining([200, 202, 400, 404, 405]));
  // The one error that is due comes from the test whose only document is broken.
  const errors = fti.logs.filter(({ level, firstFailure }) => level === "error" && firstFailure?.id !== "a");
  expect(errors).toEqual([]);
});
