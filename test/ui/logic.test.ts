import { execFileSync } from "node:child_process";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { parseTarget } from "../../src/dialects/fulltext/urls.ts";
import { encodeWarnings } from "../../src/model/warnings.ts";
import { indexPath } from "../../src/ui/api.ts";
import { curlLine } from "../../src/ui/curl.ts";
import { bytes, instant } from "../../src/ui/format.ts";
import { keyOf, parseRoute, printRoute } from "../../src/ui/route.ts";
import { dialectOf } from "../../src/ui/search/dialects.ts";
import { stretchesOf } from "../../src/ui/search/highlights.ts";
import { fetchDocument, search, warningsIn } from "../../src/ui/search/requests.ts";
import { Draft } from "../../src/ui/trial/draft.ts";
import { send } from "../http/support.ts";
import { startSite } from "./support.ts";

const AWKWARD = [...`+-!():^[]"{}~*?\\/,&|<>'%#= \t“`, "AND", "OR", "NOT", "&&", "\\u", "é", "山", "😀", "oak"];
/** Every pair of awkward pieces. */
const PAIRS = AWKWARD.flatMap((first) => AWKWARD.map((second) => first + second));

test("a route survives its URL, and a damaged URL still gives a route", () => {
  for (const text of PAIRS) {
    const texts = { server: text, db: text, index: text, q: text, sort: text, doc: text };
    const filters = [{ field: text, value: text }];
    const route = { ...texts, view: "try", lucene: true, filters, facets: [text], page: 3 } as const;
    expect(parseRoute(printRoute(route))).toEqual(route);
  }
  expect(printRoute(parseRoute("?view=__proto__&page=-1&syntax=x&db=a%2Fb"))).toBe("?db=a/b");
  const api = "fulltext";
  expect(keyOf({ api, design: "a/b", index: "c" })).not.toBe(keyOf({ api, design: "a", index: "b/c" }));
});

test.each(["local", "archive"])("the page's path for an index of %s leads to that index", (server) => {
  for (const index of [
    { api: "transform", design: "lucene", index: "transform" },
    { api: "fulltext", design: "a/b", index: "c d" },
  ])
    expect(parseTarget(`/${indexPath(server, "x/y", index)}`)).toEqual({ server, databases: ["x/y"], index });
});

test("only <b> is markup in a highlight, and ellipses show what is left out", () => {
  expect(stretchesOf("&lt;b&gt;&amp;lt; <b>it&#39;s</b> &quot;", `<b>&lt; it's "`)).toEqual([
    { text: "<b>&lt; ", isMatch: false },
    { text: "it's", isMatch: true },
    { text: ' "', isMatch: false },
  ]);
  expect(stretchesOf("<b>two</b>", "one two three").map(({ text }) => text)).toEqual(["…", "two", "…"]);
});

test("a shell hands curl exactly what the page sent", () => {
  const q = `it's "$HOME" \`id\` \\ ! *\nnext`;
  const line = curlLine("http://localhost/a'b", { q, limit: "10" }, "o'neil");
  const words = execFileSync("sh", ["-c", `curl() { printf '%s\\0' "$@"; }; ${line}`], { encoding: "utf8" });
  expect(words.split("\0").slice(0, -1)).toEqual(
    ["-G", "-u", "o'neil", "http://localhost/a'b"].concat("--data-urlencode", `q=${q}`, "--data-urlencode", "limit=10"),
  );
});

test("sizes and dates are written for people", () => {
  expect([0, 1023, 1536, 50 * 2 ** 20].map(bytes)).toEqual(["0 bytes", "1023 bytes", "1.5 KB", "50 MB"]);
  expect(["0", "1000", "soon"].map(instant)).toEqual(["1970-01-01", "1970-01-01T00:00:01Z", "soon"]);
});

test("a draft keeps the keys that the form does not show", () => {
  const written = { index: "f", defaults: { store: "yes" }, analyzer: { german: {} } };
  const draft = new Draft("function", { api: "fulltext", design: "d", index: "i", written });
  expect(draft.designDocument()).toEqual({ _id: "_design/d", fulltext: { i: written } });
  draft.analyzer = "";
  expect(draft.definition()).toEqual({ index: "f", defaults: { store: "yes" } });
  draft.analyzer = "{";
  expect(() => draft.definition()).toThrow("The analyzer is not JSON");
  const old = new Draft("function", {
    api: "transform",
    design: "lucene",
    index: "transform",
    written: { index: "f" },
  });
  expect(old.designDocument()).toEqual({ _id: "_design/lucene", transform: "f" });
});

test("a draft may overwrite only the index that it began from", () => {
  const written = { fields: { title: { weight: 2 }, 'a "b\n': {} }, synonyms: [["a  b", "c"]], selector: {} };
  const entry = { api: "fulltext", design: "search", index: "all", written };
  const draft = new Draft("fields", entry);
  expect([draft.definition(), draft.replaces]).toEqual([written, { written }]);
  draft.index = "other";
  expect(draft.replaces).toBeUndefined();
  expect(new Draft("function", entry).replaces).toBeUndefined();
});

test("the page reads the warnings that the server writes", () => {
  const warnings = ["no field <b>a, é%; did you mean 山?", "second"];
  const headers = new Headers({ "couch-fti-warning": encodeWarnings(warnings), "couch-fti-index": "previous" });
  expect(warningsIn(headers)).toEqual([expect.stringContaining("previous definition"), ...warnings]);
});

describe("the page's searches, put to the server", () => {
  const INDEXES = {
    function: [
      "fulltext",
      {
        analyzer: "porter",
        index: `function (doc) {
          if (!doc.title) return null;
          var row = new Document();
          row.add(doc.title, { field: "title" });
          row.add(doc.body, { field: "the body" });
          row.add(doc.tag, { field: "tag:(x)", index: "not_analyzed" });
          row.add(doc.size, { field: "size", type: "double" });
          row.add(doc.at && new Date(doc.at), { field: "at", type: "date" });
          return row;
        }`,
      },
    ],
    fields: ["fulltext", { fields: { title: {}, tag: {}, size: { type: "number" }, at: { type: "date" } } }],
    nouveau: [
      "nouveau",
      {
        index:
          "function (d) { index('text', 'title', d.title); index('string', 'tag', d.tag); index('double', 'size', d.size); }",
      },
    ],
    clouseau: [
      "indexes",
      {
        index:
          "function (d) { index('title', d.title, {store: true}); index('tag', d.tag, {facet: true}); index('size', d.size); }",
      },
    ],
  };

  async function searcher(kind: string, docs: object[]) {
    const [api, written] = INDEXES[kind];
    const { url } = await startSite({ db: [{ _id: "_design/d", [api]: { i: written } }, ...docs] });
    vi.stubGlobal("location", new URL(`${url}/_ui/`));
    onTestFinished(() => void vi.unstubAllGlobals());
    const path = indexPath("local", "db", { api, design: "d", index: "i" });
    await send(url, `/${path}?q=*:*`);
    const [{ fields }] = (await send(url, "/_ui/api/indexes?db=db")).json.indexes;
    const target = { path, dialect: dialectOf(api), fields, isCurrent: false };
    const found = (route, counted = []) => search({ ...parseRoute(""), ...route }, target, counted);
    const ids = async (route) => (await found(route)).rows.map(({ id }) => id);
    return { url, target, found, ids, documentOf: (route) => fetchDocument({ ...parseRoute(""), ...route }, target) };
  }

  test("half-typed text finds its film, and nothing typed is an error", async () => {
    const titles = { rings: "The Lord of the Rings", zurich: "Zürich", spider: "Spider-Man", other: "Jaws" };
    const docs = Object.entries(titles).map(([_id, title]) => ({ _id, title }));
    const { ids, found } = await searcher("fields", docs);
    for (const [q, id] of Object.entries({ "lord of the": "rings", zür: "zurich", "spider-m": "spider" }))
      expect(await ids({ q }), q).toEqual([id]);
    for (const q of AWKWARD) expect((await found({ q })).warnings, q).toEqual([]);
    expect((await found({ q: "titel:jaws", lucene: true })).warnings).toEqual([expect.stringContaining("title?")]);
  });

  test("on an index with a function, the words may be in any field, and the last unfinished", async () => {
    const { ids } = await searcher("function", [
      { _id: "a", title: "Oak table", body: "Painted white", tag: "Old" },
      { _id: "b", title: "Oak chairs", body: "A table is extra", tag: "old" },
    ]);
    const expected = {
      "": "ab",
      "oak whi": "a",
      painting: "a",
      '"oak table"': "a",
      "table -chair": "a",
      "-white": "b",
    };
    for (const [q, letters] of Object.entries(expected)) expect(await ids({ q }), q).toEqual([...letters]);
    const filters = [{ field: "tag:(x)", value: "Old" }];
    expect(await ids({ q: "title:chairs OR title:table", lucene: true, filters })).toEqual(["a"]);
  });

  test.each(["function", "fields"])("by %s, every counted value and every id finds just its own row", async (kind) => {
    const docs = AWKWARD.map((text, i) => ({
      _id: `${text}X`,
      title: "t",
      tag: `${text}Y`,
      size: i / 2 - 3,
      at: (i - 3) * 1e9 || 1,
    }));
    const { url, target, ids, documentOf } = await searcher(kind, docs);
    const json = { q: "*:*", counts: [kind === "fields" ? "tag" : "tag:(x)", "size", "at"], top_n: 100 };
    const { counts } = (await send(url, `/${target.path}`, { json })).json;
    expect(Object.values(counts).map((values) => Object.keys(values).length)).toEqual(Array(3).fill(docs.length));
    for (const [field, values] of Object.entries(counts)) {
      for (const value of Object.keys(values))
        expect(await ids({ filters: [{ field, value }] }), value).toHaveLength(1);
    }
    for (const doc of docs) expect(await documentOf({ doc: doc._id })).toMatchObject(doc);
  });

  test.each(["fields", "nouveau", "clouseau"])("%s: sorts, pages, counts, ticks and documents", async (kind) => {
    const docs = Array.from({ length: 225 }, (_, i) => ({
      _id: `d${i}`,
      title: "<b>oak & ash",
      tag: "XYZ"[i % 3],
      size: i,
    }));
    const { target, found, ids, documentOf } = await searcher(kind, docs);
    const sortsOf = (name) => target.dialect.sortsOf(target.fields.find((field) => field.name === name));
    const route = { q: "title:oak", lucene: true, sort: sortsOf("size")[1] };
    expect(await ids({ ...route, page: 23 })).toEqual(["d4", "d3", "d2", "d1", "d0"]);
    expect(await ids({ ...route, page: 9999 })).toEqual([]);
    expect(await ids({ ...route, sort: sortsOf("tag")[1] })).toContain("d101");
    expect(await documentOf({ ...route, page: 2, doc: "d210" })).toMatchObject({ size: 210 });

    const filters = kind === "nouveau" ? [] : ["X", "Z"].map((value) => ({ field: "tag", value }));
    const { total, counts, rows, warnings } = await found({ ...route, filters }, ["tag"]);
    expect([total, counts, warnings]).toEqual([filters.length ? 150 : 225, { tag: { X: 75, Y: 75, Z: 75 } }, []]);
    if (kind === "nouveau") return;
    const stretches = stretchesOf(rows[0].highlights.title[0], docs[0].title);
    expect(stretches.map(({ text }) => text)).toEqual(["<b>", "oak", " & ash"]);
  });
});
