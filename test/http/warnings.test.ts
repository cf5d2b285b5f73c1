import { readFileSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { decodeWarnings } from "../../src/model/warnings.ts";
import { startCouch } from "../support/couch.ts";
import { runCommand, startFti } from "../support/daemon.ts";
import { query, send } from "./support.ts";

const index = `function(doc) {
  if (!doc.title) return null;
  var row = new Document(doc.title);
  row.add(doc.title, {field: "title", store: "yes"});
  row.add(doc.title, {field: "cast.größe"});
  row.add(doc.rating, {field: "rating", type: "double"});
  row.add("1975", {field: "year"});
  row.add("a=b", {field: "poster", index: "no", store: "yes"});
  return row;
}`;
const couch = await startCouch();
const db = await couch.createDatabase([
  {
    _id: "_design/d",
    fulltext: {
      films: { index },
      declared: { fields: { title: {}, rating: { type: "number" }, unused: {} } },
      titles: { index: "function(doc) { return doc.title && new Document(doc.title, {field: 'title'}); }" },
      empty: { index: "function(doc) { return null; }" },
    },
    nouveau: {
      films: { index: "function(doc) { index('text', 'title', doc.title); index('double', 'rating', doc.rating); }" },
    },
    indexes: {
      films: { index: "function(doc) { if (doc.title) { index('title', doc.title); index('rating', doc.rating); } }" },
    },
  },
  { _id: "a", title: "Jaws", rating: 8.1 },
  { _id: "b", title: "Jaws 2", rating: 5.8 },
]);
const fti = await startFti({ couch, timeout: 90_000 });
afterAll(() => fti.close().finally(couch.close));

const search = (parameters, name = "films", options?) =>
  send(fti.url, `/local${db.path}/_design/d/${name}${query({ q: "jaws", ...parameters })}`, options);
const warningsOf = (reply) => decodeWarnings(reply.headers["couch-fti-warning"]);

test.each([
  [{ sort: "ratting" }, 2, "no field ratting; did you mean rating?"],
  [{ sort: "\\ratting<double>" }, 2, "no field ratting; did you mean rating?"],
  [{ sort: "-rating" }, 2, "no field -rating; did you mean \\rating?"],
  [{ sort: "title,ratting desc" }, 2, "no field ratting desc; did you mean \\rating?"],
  [{ sort: "rating:asc" }, 2, "no field rating:asc; did you mean rating?"],
  [{ sort: "-_score" }, 2, "no field -_score; did you mean _score?"],
  [{ sort: "poster" }, 2, "field poster is stored but not indexed"],
  [{ sort: "title<int>" }, 2, "field title holds no numbers"],
  [{ q: "titel:jaws" }, 0, "no field titel; did you mean title?"],
  [{ q: 'jaws (-Title:"jaws 2" Title:j*)^2' }, 2, "no field Title; did you mean title?"],
  [{ q: "größe:jaws" }, 0, "no field größe; did you mean cast.größe?"],
  [{ q: "director:x" }, 0, "no field director; the index has cast.größe | default | poster | rating | title and more"],
  [{ q: "rating:>8" }, 0, "rating:>8 compares nothing; did you mean rating:{8 TO *]?"],
  [
    { q: "+jaws +rating<double>:[* TO 9] (rating:<=7.5)" },
    2,
    "rating:<=7.5 compares nothing; did you mean rating:[* TO 7.5]?",
  ],
  [{ q: "year:>=1970" }, 0, "year:>=1970 compares nothing; did you mean year:[1970 TO *]?"],
  [{ q: "rating=8.1" }, 0, "rating=8.1 compares nothing; did you mean rating:8.1?"],
  [{ q: "rating:5..9" }, 0, expect.stringContaining("field rating holds numbers or dates and no text")],
  [{ q: "year<int>:[1970 TO 1980]" }, 0, "field year holds no numbers"],
  [{ q: "title.near:1,2,3km" }, 0, "field title holds no points"],
  [{ q: "poster:b" }, 0, "field poster is stored but not indexed"],
  [{ filtr: "x" }, 2, "no parameter filtr; did you mean selector?"],
  [{ limt: "1" }, 2, "no parameter limt; did you mean limit?"],
  [{ utm_source: "x" }, 2, "no parameter utm_source; it is ignored"],
  [{ include_docs: "yes" }, 2, "include_docs=yes is ignored; did you mean include_docs=true?"],
  [{ stale: "true" }, 2, "stale=true is ignored; did you mean stale=ok?"],
  [{ include_fields: "title,titel" }, 2, "no field titel; did you mean title?"],
])("%j is answered as ever, and explained", async (parameters, rows, warning) => {
  const reply = await search(parameters);
  expect([reply.status, reply.json.total_rows, warningsOf(reply)]).toEqual([200, rows, [warning]]);
});

test("other indexes, a JSON body and a 304 get it too", async () => {
  expect(warningsOf(await search({}, "titles"))).toEqual(["no field default; the index has title"]);
  expect(warningsOf(await search({ syntax: "instant", fields: "titel^3" }, "declared"))).toEqual([
    "no field titel; did you mean title?",
  ]);
  expect(warningsOf(await search({ field: "titel", limt: "1" }, "films/_suggest"))).toEqual([
    "no parameter limt; did you mean limit?",
    "no field titel; did you mean title?",
  ]);
  const posted = await search({}, "films", { json: { srot: "rating" } });
  expect(posted.headers["couch-fti-warning"]).toBe("no parameter srot; did you mean sort?");
  const unchanged = await search({ sort: "ratting" }, "films", { headers: { "if-none-match": posted.headers.etag } });
  expect([unchanged.status, warningsOf(unchanged).length]).toEqual([304, 1]);
});

test.each([
  ["films", { q: "jaws _id:a *:* rating<double>:[1 TO 9} rating:8.1", sort: "\\rating,_id,_score,title", _: "17" }],
  ["films", { q: '"rating:>8" title:<b> rating\\:\\>8 a=b', include_docs: "false", stale: "ok", typos: "" }],
  ["films", { q: "titel:jaws rating:>8", syntax: "plain" }],
  ["declared", { sort: "title" }],
  ["declared", { q: "jaws tw", syntax: "instant", fields: "title^2", highlights: "1" }],
  ["empty", { q: "titel:jaws", sort: "ratting" }],
])("a sound search of %s gets none: %j", async (name, parameters) => {
  const reply = await search(parameters, name);
  expect([reply.status, warningsOf(reply)]).toEqual([200, []]);
});

test.each(["_nouveau", "_search"])("%s explains unknown fields and parameters too", async (route) => {
  const ask = async (parameters) => {
    const reply = await send(fti.url, `${db.path}/_design/d/${route}/films${query(parameters)}`);
    expect(reply.status, reply.text).toBe(200);
    return warningsOf(reply);
  };
  expect(await ask({ q: "titel:jaws", limt: "1" })).toEqual([
    "no parameter limt; did you mean limit?",
    "no field titel; did you mean title?",
  ]);
  expect(
    await ask({ q: "title:jaws title:j* title:[* TO *] rating:[1 TO 9] rating:8.1", sort: '"-rating"', limit: "1" }),
  ).toEqual([]);
});

test("no documented parameter is called unknown", async () => {
  const { paths, components } = JSON.parse(readFileSync("docs/openapi.json", "utf8"));
  const route = paths["/{key}/{db}/_design/{ddoc}/{index}"];
  const documented = [...route.parameters, ...route.get.parameters]
    .map(({ $ref }) => components.parameters[$ref.split("/").at(-1)])
    .filter((parameter) => parameter.in === "query");
  expect(documented.length).toBeGreaterThan(20);
  const reply = await search(Object.fromEntries(documented.map(({ name }) => [name, ""])));
  expect(warningsOf(reply)).toEqual([]);
});

test("users' text stays text, and the header stays small", async () => {
  const name = "a\r\nSet-Cookie: b, %41 猫\0";
  const reply = await search({ [name]: "1" });
  expect(reply.headers).not.toHaveProperty("set-cookie");
  expect(reply.headers["couch-fti-warning"]).toMatch(/^[ -~]+$/);
  expect(warningsOf(reply)).toEqual([`no parameter ${name}; it is ignored`]);

  const many = Array.from({ length: 500 }, (_, i) => `${i}${"😀".repeat(100)}`);
  const json = { ...Object.fromEntries(many.map((each) => [each, "1"])), sort: many.slice(0, 30) };
  const { status, headers } = await search({}, "films", { json });
  expect(status).toBe(200);
  expect(headers["couch-fti-warning"].length).toBeLessThanOrEqual(1500);
});

test("couch-fti search shows them on standard error", async () => {
  const args = ["search", "--url", fti.url, db.name, "d/films", "jaws ti\u001btel:x", "--sort", "-rating"];
  const { code, stdout, stderr } = await runCommand(args);
  expect([code, stdout]).toEqual([0, expect.stringContaining("2 rows")]);
  expect(stderr).toContain("couch-fti: warning: no field ti\\u001btel;");
  expect(stderr).toContain("couch-fti: warning: no field -rating; did you mean \\rating?\n");
});
