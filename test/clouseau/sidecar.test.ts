import { CloudantV1 } from "@ibm-cloud/cloudant";
import nano from "nano";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { send } from "../conformance/run.mjs";
import { startGuardedCouch } from "../http/guarded-couch.ts";
import { startCouch } from "../support/couch.ts";
import { runCommand, startFti } from "../support/daemon.ts";
import { startFaultyCouch } from "../support/faulty-couch.ts";

const index = `function (doc) {
  if (!doc.text) return;
  index("default", doc.text, { store: true });
  index("parity", doc.n % 2 ? "Odd" : "Even", { facet: true });
  index("n", doc.n, { store: true });
}`;
const design = { _id: "_design/d", indexes: { i: { index } } };
const documents = [..."abcde"].map((letter, n) => ({ _id: `${n % 2 ? "odd" : "even"}:${letter}`, text: "red fox", n }));

const idsOf = ({ rows }) => rows.map(({ id }) => id).join(" ");
const post = (base, path, body) => send(base, "POST", path, { body: JSON.stringify(body) });

describe("on a database with no partitions", () => {
  let couch, fti, db, path, passthrough: URL;
  const get = (parameters) => send(fti.url, "GET", `${path}?${new URLSearchParams(parameters)}`);
  beforeAll(async () => {
    couch = await startCouch();
    const mango = { _id: "_design/mango", language: "query", indexes: { all: { index: { fields: "all_fields" } } } };
    const nouveau = { i: { index: `function (doc) { index("double", "n", doc.n); }` } };
    db = await couch.createDatabase([{ ...design, nouveau }, mango, ...documents]);
    fti = await startFti({ couch, passthrough_port: 0, passthrough_search: true, timeout: 60_000 });
    path = `${db.path}/_design/d/_search/i`;
    const { username, password } = new URL(couch.url);
    passthrough = Object.assign(new URL(fti.passthroughUrl), { username, password });
    return () => fti.close().finally(() => couch.close());
  });

  test("nano searches through the pass-through port, where it also reads documents", async () => {
    const client = nano(passthrough.href).use(db.name);
    const first = await client.search("d", "i", { q: "fox", sort: "-n", limit: 3, counts: ["parity"] });
    expect([idsOf(first), first.counts]).toEqual(["even:e odd:d even:c", { parity: { Even: 3, Odd: 2 } }]);
    const second = await client.search("d", "i", {
      q: "fox",
      sort: "-n",
      bookmark: first.bookmark,
      include_docs: true,
    });
    expect(second.rows.map(({ doc }) => doc)).toEqual([await client.get("odd:b"), await client.get("even:a")]);
    await expect(client.search("d", "other", { q: "fox" })).rejects.toMatchObject({ statusCode: 404 });
  });

  test("IBM's SDK, which gzips its requests, uses every route through the pass-through port", async () => {
    const { username, password, origin } = passthrough;
    const settings = { URL: origin, AUTH_TYPE: username ? "BASIC" : "NOAUTH", USERNAME: username, PASSWORD: password };
    for (const [name, value] of Object.entries(settings)) vi.stubEnv(`CLOUDANT_${name}`, value);
    onTestFinished(() => void vi.unstubAllEnvs());
    const client = CloudantV1.newInstance({});
    const target = { db: db.name, ddoc: "d", index: "i" };

    const { result } = await client.postSearch({
      ...target,
      query: "fox",
      sort: ["-n"],
      drilldown: [["parity", "Odd"]],
      ranges: { n: { low: "[0 TO 2]", high: "[9 TO *]" } },
      highlightFields: ["default"],
    });
    expect(result).toMatchObject({ totalRows: 2, ranges: { n: { low: 1, high: 0 } } });
    expect(result.rows[0]).toMatchObject({ id: "odd:d", highlights: { default: ["red <em>fox</em>"] } });
    const grouped = await client.postSearch({ ...target, query: "fox", groupField: "parity", groupSort: ["n"] });
    expect(grouped.result.groups).toMatchObject([
      { by: "even", totalRows: 3 },
      { by: "odd", totalRows: 2 },
    ]);

    const info = (await client.getSearchInfo(target)).result;
    const count = expect.any(Number);
    expect(info).toEqual({
      name: "_design/d/i",
      searchIndex: {
        docCount: 5,
        docDelCount: 0,
        diskSize: count,
        pendingSeq: count,
        committedSeq: count,
        signature: expect.any(String),
      },
    });
    expect((await client.getSearchDiskSize(target)).result.searchIndex).toEqual({ diskSize: count });
    expect((await client.postSearchAnalyze({ analyzer: "english", text: "The foxes" })).result.tokens).toEqual(["fox"]);
    expect((await client.getDocument({ db: db.name, docId: "odd:b" })).result.n).toBe(1);
  });

  test("without passthrough_search, that port leaves these URLs to CouchDB", async () => {
    const other = await startFti({ couch, passthrough_port: 0 });
    onTestFinished(() => other.close());
    const through = Object.assign(new URL(passthrough), { port: new URL(other.passthroughUrl).port });
    const { status, json } = await send(couch.url, "GET", `${path}?q=fox`);
    expect(await send(through, "GET", `${path}?q=fox`)).toMatchObject({ status, json });
    expect(other.daemon.indexes.status()).toEqual([]);
  });

  test.each([
    undefined,
    '"<doc>"',
    '"-<doc>"',
    '"<score>"',
    '["parity<string>","-n"]',
    '"<distance,n,n,2,2,mi>"',
    '"nothing<string>"',
  ])("pages of two give every row once, with the sort %s", async (sort) => {
    const search = { q: "fox", ...(sort && { sort }) };
    const rows = [];
    for (let page = await get({ ...search, limit: 2 }); page.json.rows.length > 0;) {
      rows.push(...page.json.rows);
      page = await get({ ...search, limit: 2, bookmark: page.json.bookmark });
    }
    expect(rows).toHaveLength(5);
    expect(rows).toEqual((await get(search)).json.rows);
  });

  test("a bookmark does not mistake a score for a field's number", async () => {
    const nextPage = async (first, second) => {
      const { bookmark } = (await post(fti.url, path, { q: "fox", limit: 4, sort: first })).json;
      const { json } = await post(fti.url, path, { q: "fox", sort: second, bookmark });
      return json.reason ?? idsOf(json);
    };
    expect(await nextPage(undefined, "n")).toBe("invalid 'after' query");
    expect(await nextPage("n", undefined)).toBe("sort order not compatible with given bookmark");
    expect(await nextPage(undefined, ["-<score>"])).toBe("odd:d");
  });

  test("a body with no content type is read, and a stop word that finds nothing is explained", async () => {
    expect((await post(fti.url, path, { q: "n:1" })).json.total_rows).toBe(1);
    const [stopped, absent] = [await get({ q: "no" }), await get({ q: "owl" })];
    expect([stopped.json.total_rows, absent.json.total_rows]).toEqual([0, 0]);
    expect(stopped.headers["couch-fti-warning"]).toMatch(/stop words/);
    expect(absent.headers["couch-fti-warning"]).toBeUndefined();
  });

  test.each([
    [{ q: 5 }, "bad_request", /query must be a string/],
    [{ q: "a", limit: "5" }, "query_parse_error", /^Invalid value for limit: <<"5">>$/],
    [{ q: "a", counts: "parity" }, "bad_request", /not a valid counts query/],
    [{ q: "a", include_fields: [1] }, "bad_request", /not a valid include_fields query/],
    [{ q: "a", ranges: { n: ["[0 TO 1]"] } }, "bad_request", /^invalid ranges query$/],
    [{ q: "a", ranges: { n: { low: "[0 TO" } } }, "bad_request", /^Cannot parse/],
    [{ q: "a", drilldown: ["parity", 1] }, "bad_request", /non-string/],
    [{ q: "a", highlight_fields: [], highlight_pre_tag: 1 }, "bad_request", /highlight_pre_tag/],
    [{ q: "a", group_field: "n" }, "bad_request", /^Group by number/],
    [{ q: "a", sort: "n desc" }, "bad_request", /^Unrecognized sort parameter: n desc$/],
    [{ q: "a", bookmark: "g1AAAABweJzLYWBg" }, "bad_request", /^Invalid bookmark/],
    [["a"], "bad_request", /must be a JSON object/],
  ])("%j is refused", async (body, error, reason) => {
    expect(await post(fti.url, path, body)).toMatchObject({
      status: 400,
      json: { error, reason: expect.stringMatching(reason) },
    });
  });

  test("the commands know these indexes, and pass over Mango's", async () => {
    const run = (...args) =>
      runCommand([...args, "--config", fti.config], { env: { COUCH_FTI_PORT: new URL(fti.url).port } });
    const checked = JSON.parse((await run("check", db.name, "--json")).stdout);
    expect(checked.indexes.map(({ index, works }) => [index, works])).toEqual([
      ["d/_nouveau/i", true],
      ["d/_search/i", true],
    ]);
    expect(checked.indexes[1].fields.map(({ name }) => name)).toEqual(["default", "n", "parity"]);
    expect((await run("build", db.name)).stdout).toMatch(/d\/_search\/i: up to date with 5 rows/);
    expect((await run("status")).stdout).toMatch(/d\/_search\/i +current +5/);
    const sorted = await run("search", db.name, "d/_search/i", "fox", "--sort=parity<string>,-n", "--limit", "1");
    expect(sorted.stdout).toMatch(/^5 rows for fox, showing 1 to 1\n +even:e +default: red fox, n: 4\n$/);
    expect((await run("search", db.name, "d/_nouveau/i", "n:3")).stdout).toMatch(/^1 row for n:3\n +1\.000 +odd:d/);
    expect(await run("search", db.name, "d/_search/i", "fox", "--skip", "1")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--skip needs a fulltext index"),
    });
  }, 120_000);
});

async function startOnFaultyCouch(docs, settings = {}) {
  const couch = await startFaultyCouch();
  const database = couch.create("db", docs);
  const fti = await startFti({ couch: couch.url, timeout: 60_000, ...settings });
  onTestFinished(() => fti.close().finally(() => couch.stop()));
  return { couch, database, fti, get: (url) => send(fti.url, "GET", url) };
}

test("a partitioned index is searched by partition, and a global one whole", async () => {
  const everything = { i: { index: `function (doc) { index("default", "fox"); }` } };
  const global = { _id: "_design/g", options: { partitioned: false }, indexes: everything };
  const { database, fti, get } = await startOnFaultyCouch([design, global, ...documents]);
  database.partitioned = true;
  expect(idsOf((await get("/db/_partition/odd/_design/d/_search/i?q=fox&limit=2000")).json)).toBe("odd:b odd:d");
  expect(idsOf((await get("/db/_design/g/_search/i?q=fox+-_partition:even&limit=2000")).json)).toBe("odd:b odd:d");
  for (const [url, error, reason] of [
    ["/db/_design/d/_search/i?q=fox", "bad_request", /is mandatory/],
    ["/db/_partition/odd/_design/g/_search/i?q=fox", "bad_request", /not supported on this index/],
    ["/db/_partition/odd/_design/d/_search/i?q=fox&partition=even", "bad_request", /^Conflicting value/],
    ["/db/_partition/odd/_design/d/_search/i?q=fox&group_limit=3", "bad_request", /are incompatible/],
    ["/db/_partition/_odd/_design/d/_search/i?q=fox", "illegal_partition", /underscore/],
  ]) {
    expect(await get(url), url).toMatchObject({ status: 400, json: { error, reason: expect.stringMatching(reason) } });
  }
  const found = await runCommand(["search", "--url", fti.url, "db", "d/_search/i", "fox", "--partition", "odd"]);
  expect(found.stdout).toMatch(/^2 rows for fox/);
});

test("check passes over a partitioned database's design documents, as a build does", async () => {
  const everything = { _id: "_design/d", indexes: { i: { index: `function (doc) { index("n", doc.n); }` } } };
  const { database, fti } = await startOnFaultyCouch([everything, ...documents]);
  database.partitioned = true;
  const { indexes } = JSON.parse((await runCommand(["check", "db", "--json", "--config", fti.config])).stdout);
  expect(indexes).toMatchObject([{ rows: 5, failures: [] }]);
}, 120_000);

test.each(["_search", "_nouveau"])(
  "%s outwaits the timeout setting for a build, unless it gives its own",
  async (word) => {
    const nouveau = { i: { index: `function (doc) { index("text", "default", doc.text); }` } };
    const { couch, get } = await startOnFaultyCouch([{ ...design, nouveau }, ...documents], { timeout: 2000 });
    const feed = Promise.withResolvers<void>();
    couch.inject(/_changes.*include_docs/, feed.promise);
    const url = `/db/_design/d/${word}/i?q=fox`;
    const patient = get(url);
    await vi.waitFor(() => expect(couch.faultsLeft).toBe(0), 20_000);
    expect(await get(`${url}&timeout=2000`)).toMatchObject({ status: 503, json: { error: "timeout" } });
    feed.resolve();
    const { json } = await patient;
    expect(json.total_rows ?? json.total_hits).toBe(5);
  },
);

test("every route asks of a caller what CouchDB would", async () => {
  const couch = await startGuardedCouch();
  for (const name of ["member", "stranger"]) couch.users.set(name, { password: "pw", roles: [] });
  couch.databases.set("db", { members: { names: ["member"] } });
  const fti = await startFti({ couch: couch.adminUrl, auth: "couchdb" });
  onTestFinished(() => fti.close());
  const as = (name) => fti.url.replace("//", `//${name}:pw@`);
  for (const route of [
    "_design/d/_search",
    "_partition/p/_design/d/_search",
    "_design/d/_search_info",
    "_design/d/_search_disk_size",
  ]) {
    expect((await send(fti.url, "GET", `/db/${route}/i?q=a`)).status, route).toBe(401);
    expect((await send(as("stranger"), "GET", `/db/${route}/i?q=a&stale=ok`)).status, route).toBe(403);
  }
  // A member gets as far as the check of the parameters.
  expect((await send(as("member"), "GET", "/db/_design/d/_search/i")).status).toBe(400);
  expect((await post(as("member"), "/db/_search_cleanup", {})).status).toBe(403);
  const analyze = "/_search_analyze?analyzer=simple&text=A+b";
  expect((await send(fti.url, "GET", analyze)).status).toBe(401);
  expect((await send(as("stranger"), "GET", analyze)).json).toEqual({ tokens: ["a", "b"] });
});
