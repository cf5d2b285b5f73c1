import { afterAll, describe, expect, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";

const LONG = `m${"x".repeat(300)}`;
const WRITTEN = `function (doc) {
  if (!doc.name) return null;
  var row = new Document();
  row.add(doc.name);
  row.add(doc.name, { field: "name" });
  row.add(doc.name, { field: "shown", index: "no", store: "yes" });
  row.add(doc.owner, { field: "owner", index: "not_analyzed" });
  row.add(doc.owner, { field: "mixed", index: doc._id === "a" ? "analyzed" : "not_analyzed" });
  row.add("ann", { field: "_whole.name", index: "not_analyzed" });
  if (doc.serial) row.add(doc.serial, { field: "serial", type: "long" });
  return row;
}`;
const FIELDS = { name: {}, about: {}, owner: { type: "exact" }, price: { type: "number" }, day: { type: "date" } };
const DESIGN = {
  _id: "_design/d",
  fulltext: { i: { fields: FIELDS }, all: { fields: "*" }, f: { index: WRITTEN, analyzer: "english_stemmed" } },
};
const ITEMS = [
  { _id: "a", name: "Zürich shipping companies", owner: "ann", price: 3, day: "2021-03-01", about: LONG, code: 5 },
  { _id: "b", name: "apple management", owner: "bob", price: 3, about: "crate", serial: "9007199254740993", code: "5" },
  { _id: "c", name: "Äpfel theatre", owner: 42, price: 1.5, serial: "9007199254740992", code: "ask" },
  { _id: "d", name: "Spider-Man ships lorry", owner: "ann" },
];

const couch = await startCouch();
const [shop, other, unlike] = await Promise.all([
  couch.createDatabase([DESIGN, ...ITEMS]),
  couch.createDatabase([DESIGN, { _id: "e", name: "Apple", owner: "ann", price: 3 }]),
  couch.createDatabase([{ _id: "_design/d", fulltext: { i: { index: WRITTEN } } }, ITEMS[0]]),
]);
const fti = await startFti({ couch, timeout: 120_000 });
afterAll(() => fti.close().finally(() => couch.close()));

function urlOf({ index = "i", databases = [shop], ...parameters }) {
  const texts = Object.entries({ q: "*:*", ...parameters }).map(([name, value]) => [
    name,
    typeof value === "object" ? JSON.stringify(value) : value,
  ]);
  return `${fti.url}/local/${databases.map(({ name }) => name).join(",")}/_design/d/${index}?${new URLSearchParams(texts)}`;
}
const ask = async (parameters, more = "", init = {}) => (await fetch(urlOf(parameters) + more, init)).json();
const idsIn = (reply) => reply.rows?.map(({ id }) => id).join(" ") ?? reply.reason;
const ids = async (...request) => idsIn(await ask(...request));
const post = (body, type = "application/json") => ({
  method: "POST",
  headers: { "content-type": type },
  body: JSON.stringify(body),
});

describe("selector", () => {
  test.each([
    ["i", { owner: 42 }, "c"],
    ["i", { owner: { $ne: 42 } }, "a b d"],
    ["i", { price: "3" }, ""],
    ["i", { _id: { $gt: "b" } }, "c d"],
    ["all", { code: 5 }, "a"],
    ["all", { code: "5" }, "b"],
    ["f", { serial: "9007199254740993" }, "b"],
    ["f", { serial: { $lt: "9007199254740993" } }, "c"],
    ["i", { about: { $exists: true } }, "a b"],
    // The long value is not kept, so it is not known on which side it lies.
    ["i", { about: { $gt: "d" } }, ""],
    ["i", { $not: { about: { $gt: "d" } } }, "b c d"],
  ])("on %s, %j finds %j", async (index, selector, expected) => {
    expect(await ids({ index, selector })).toBe(expected);
  });

  test.each([
    ["f", { name: "ann" }, "analysed text"],
    ["f", { mixed: "bob" }, "analysed text"],
    ["f", { shown: { $ne: "x" } }, "stored but not indexed"],
    ["f", { serial: 2 ** 53 }, "last digits"],
    ["i", { about: { $ne: LONG } }, "up to 256 characters"],
    ["i", { owner: null }, "null"],
    ["i", { owner: "\ud800" }, "not valid Unicode"],
    ["i", { owner: { $gt: 5 } }, "holds text"],
    ["i", { day: { $ne: "yesterday" } }, "is not one"],
    ["i", { day: { $gt: "2021" } }, "is not one"],
    ["i", "", "is not JSON"],
    ["i", "null", "must be a JSON object"],
  ])("on %s, %j is refused", async (index, selector, reason) => {
    expect(await ask({ index, selector })).toMatchObject({ code: 400, reason: expect.stringContaining(reason) });
  });

  test("is never passed over, however it is sent", async () => {
    const selector = { owner: "ann" };
    expect(await ids({ selector: {} }, `&selector=${JSON.stringify(selector)}`)).toBe("a d");
    expect(await ids({ selector: { price: 3 } }, "", post({ selector }))).toBe("a");
    expect(await ask({}, "", post({ selector: null }))).toMatchObject({ code: 400 });
    expect(await ask({}, "", post({ selector }, "text/plain"))).toMatchObject({ code: 415 });
    expect(await ask({}, "&selector[owner]=ann")).toMatchObject({ code: 400 });
    expect(await ask({ selector, rewrite: true })).toMatchObject({ error: "not_supported" });
  });

  test("is refused where it excludes rows by a field that the previous index lacks", async () => {
    const design = (index) => ({ _id: "_design/d", fulltext: { i: index } });
    const database = await couch.createDatabase([design({ fields: { name: {} } }), { ...ITEMS[0], hidden: true }]);
    const search = { databases: [database], selector: { hidden: { $ne: true } } };
    expect(await ids(search)).toBe("a");
    // The new definition cannot be built, so the previous index goes on answering.
    await database.save(design({ index: "function (doc) { return" }));
    await ask(search);
    expect(await ids({ ...search, stale: "ok" })).toContain("the previous index lacks");
  });

  test("warns of a field that no row has", async () => {
    const { headers } = await fetch(urlOf({ selector: { onwer: { $ne: "ann" } } }));
    expect(headers.get("couch-fti-warning")).toBe("no field onwer; did you mean owner?");
  });

  test("is part of a bookmark and of an ETag", async () => {
    const [ann, bob] = [{ selector: { owner: "ann" } }, { selector: { owner: "bob" } }];
    const { bookmark, etag } = await ask({ ...ann, limit: 1, bookmark: "start" });
    expect(await ids({ ...ann, bookmark })).toBe("d");
    for (const changed of [bob, {}, { ...ann, distinct: "price" }, { ...ann, drilldown: { price: [3] } }])
      expect(await ask({ ...changed, bookmark })).toMatchObject({ error: "bad_parameter" });
    const statusFor = async (parameters) =>
      (await fetch(urlOf(parameters), { headers: { "if-none-match": etag } })).status;
    expect([await statusFor(ann), await statusFor(bob), await statusFor({})]).toEqual([304, 200, 200]);
  });
});

test("drilldown takes the labels that counts gives", async () => {
  const { counts } = await ask({ counts: "name,price,day" });
  expect(counts.name).toHaveProperty(["apple management"], 1);
  for (const [field, labels] of Object.entries(counts)) {
    for (const [label, rows] of Object.entries(labels))
      expect((await ask({ drilldown: { [field]: [label] } })).total_rows, label).toBe(rows);
  }
  expect((await ask({ index: "all", counts: "code" })).counts.code).toEqual({ 5: 2, ask: 1 });
  expect(await ids({ index: "f", drilldown: { name: ["ship"] } })).toBe("a d");
  expect(await ids({ drilldown: { owner: [], price: 3 } })).toBe("a b");
  expect(await ask({ drilldown: { owner: [{}] } })).toMatchObject({ error: "bad_parameter" });
  expect(await ask({ drilldown: ["owner", "ann"] })).toMatchObject({ error: "bad_parameter" });
});

test("several databases are filtered, told apart and collated as one, page after page", async () => {
  const databases = [shop, other];
  expect(await ids({ databases, selector: { owner: "ann" }, sort: "name<collate>" })).toBe("e d a");
  expect(await ids({ databases, sort: "\\about<collate>,name" })).toBe("b e d a c");
  const paged = [];
  for (let bookmark = "start"; bookmark;) {
    const page = await ask({ databases, distinct: "price", sort: "name<collate>", limit: 1, bookmark });
    expect(page).toMatchObject({ total_rows: 3, sort_order: [{ field: "name", type: "collate" }] });
    paged.push(idsIn(page));
    bookmark = page.bookmark;
  }
  expect(paged).toEqual(["c", "e", "d"]);
  expect(await ask({ databases: [shop, unlike], selector: { name: "x" } })).toMatchObject({ code: 400 });
});

test.each([
  { sort: "name<collate:zz>" },
  { sort: "name<collate:s v>" },
  { sort: "price<collate>" },
  { index: "f", distinct: "shown" },
])("%j is refused", async (parameters) => {
  expect(await ask(parameters)).toMatchObject({ error: "bad_parameter" });
});

test.each([
  ["i", "ZUR", ["zürich"]],
  ["i", "spider-m", ["spider-man"]],
  ["i", "Zürich s", ["Zürich shipping"]],
  ["i", "apple s", []],
  ["i", "crate managment", ["crate management"]],
  ["f", "managem", ["management"]],
  ["f", "äpfel the", ["äpfel theatre"]],
  ["f", "theatr", ["theatre"]],
  ["f", "lorri", ["lorry"]],
  ["f", "lorry", ["lorry"]],
  ["f", "ships", ["ships"]],
  ["f", "shipp", ["shipping"]],
  ["f", "compnies", ["companies"]],
])("on %s, %j suggests %j", async (index, q, expected) => {
  const { suggestions } = await ask({ index: `${index}/_suggest`, q });
  expect(suggestions.map(({ text }) => text)).toEqual(expected);
});
