import { execFileSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { parseTarget } from "../../src/dialects/fulltext/urls.ts";
import { parseClassic } from "../../src/query/classic.ts";
import { splitQueries } from "../../src/query/split.ts";
import { indexPath } from "../../src/ui/api.ts";
import { curlLine } from "../../src/ui/curl.ts";
import { bytes, instant } from "../../src/ui/format.ts";
import { keyOf, parseRoute, printRoute } from "../../src/ui/route.ts";
import { stretchesOf } from "../../src/ui/search/highlights.ts";
import { documentQuery, searchParameters, wordToComplete } from "../../src/ui/search/query.ts";
import { Draft } from "../../src/ui/trial/draft.ts";
import { query, send } from "../http/support.ts";
import { contextFor } from "../query/contexts.ts";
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
  const draft = new Draft({ api: "fulltext", design: "d", index: "i", written });
  expect(draft.designDocument()).toEqual({ _id: "_design/d", fulltext: { i: written } });
  draft.analyzer = "";
  expect(draft.definition()).toEqual({ index: "f", defaults: { store: "yes" } });
  draft.analyzer = "{";
  expect(() => draft.definition()).toThrow("The analyzer is not JSON");
  const old = new Draft({ api: "transform", design: "lucene", index: "transform", written: { index: "f" } });
  expect(old.designDocument()).toEqual({ _id: "_design/lucene", transform: "f" });
});

test("the word at the end is completed, in the field that it names", () => {
  const fields = [{ name: "title", kinds: ["text"] }] as const;
  expect(wordToComplete({ q: "oak cha", lucene: false }, fields)).toEqual({ word: "cha", field: "title" });
  expect(wordToComplete({ q: "a AND wood:pi", lucene: true }, fields)).toEqual({ word: "pi", field: "wood" });
  expect(wordToComplete({ q: "oak ", lucene: false }, fields)).toBeUndefined();
});

test("whatever is typed becomes one query that the server can read", async () => {
  const fields = [{ name: "a b:c", kinds: ["text"] }] as const;
  const context = await contextFor("standard", { defaultOperator: "AND" });
  for (const typed of [...AWKWARD, ...PAIRS, "word ".repeat(5000), "w".repeat(3000)]) {
    const { q } = searchParameters({ ...parseRoute(""), q: typed }, fields, []);
    expect(splitQueries(q), typed).toHaveLength(1);
    expect(() => parseClassic(q, context), typed).not.toThrow();
  }
});

describe("the page's queries, put to the server", () => {
  const index = `function (doc) {
    if (!doc.title) return null;
    var row = new Document();
    row.add(doc.title, { field: "title" });
    row.add(doc.body, { field: "the body" });
    row.add(doc.tag, { field: "tag:(x)", index: "not_analyzed" });
    row.add(doc.size, { field: "size", type: "double" });
    row.add(doc.at && new Date(doc.at), { field: "at", type: "date" });
    return row;
  }`;

  async function searcher(docs: object[]) {
    const { url } = await startSite({
      db: [{ _id: "_design/d", fulltext: { i: { index, analyzer: "porter" } } }, ...docs],
    });
    const ask = async (parameters) =>
      (await send(url, `/local/db/_design/d/i${query({ stale: "ok", ...parameters })}`)).json;
    await ask({ q: "*:*", stale: "" });
    const [{ fields }] = (await send(url, "/_ui/api/indexes?db=db")).json.indexes;
    const idsOf = (reply) => reply.rows?.map(({ id }) => id).sort() ?? reply;
    const find = async (route) => idsOf(await ask(searchParameters({ ...parseRoute(""), ...route }, fields, [])));
    return { ask, idsOf, find };
  }

  test("every word must be in some field, and the last may be unfinished", async () => {
    const { find } = await searcher([
      { _id: "a", title: "Oak table", body: "Painted white", tag: "Old" },
      { _id: "b", title: "Oak chairs", body: "A table is extra", tag: "old" },
    ]);
    const expected = {
      "": "ab",
      "oak white": "a",
      "oak whi": "a",
      "whi ": "",
      "whi* ": "a",
      painting: "a",
      '"oak table': "a",
      "table -chair": "a",
      "-white": "b",
      "oak - ": "ab",
    };
    for (const [q, ids] of Object.entries(expected)) expect(await find({ q }), q).toEqual([...ids]);
    const filters = [{ field: "tag:(x)", value: "Old" }];
    expect(await find({ q: "title:chairs OR title:table", lucene: true, filters })).toEqual(["a"]);
  });

  test("every counted value, and every id, finds just its own row", async () => {
    const docs = AWKWARD.map((text, i) => ({
      _id: `${text}X`,
      title: "t",
      tag: `${text}Y`,
      size: i / 2 - 3,
      at: (i - 3) * 1e9 || 1,
    }));
    const { ask, idsOf, find } = await searcher(docs);
    const { counts } = await ask({ q: "*:*", counts: "tag:(x),size,at", top_n: 100 });
    for (const [field, values] of Object.entries(counts)) {
      expect(Object.keys(values)).toHaveLength(docs.length);
      for (const value of Object.keys(values))
        expect(await find({ filters: [{ field, value }] }), value).toHaveLength(1);
    }
    for (const { _id } of docs) expect(idsOf(await ask({ q: documentQuery(_id) }))).toEqual([_id]);
  });
});
