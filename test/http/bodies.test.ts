import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { LIMITS } from "../../src/http/options.ts";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { send } from "./support.ts";

const couch = await startCouch();
const db = await couch.createDatabase([
  {
    _id: "_design/d",
    fulltext: { i: { index: "function(doc) { return doc.t && new Document(doc.t); }" } },
    nouveau: { i: { index: "function(doc) { index('text', 'default', doc.t); }" } },
  },
  { _id: "a", t: "kettle é" },
]);
const fti = await startFti({ couch, nouveau_port: 0, passthrough_port: 0, timeout: 90_000 });
afterAll(() => fti.close().finally(couch.close));

const SEARCH = `${db.path}/_fti/_design/d/i`;
const { username, password } = new URL(couch.url);
const login = username ? { authorization: `Basic ${btoa(`${username}:${password}`)}` } : {};
const post = (base, path, body, encoding = "gzip", type = "application/json") =>
  send(base, path, { body, headers: { "content-type": type, "content-encoding": encoding, ...login } });
const gzipped = (value) => gzipSync(JSON.stringify(value));

test.each([
  ["url", SEARCH, { q: "é" }, { total_rows: 1 }],
  ["passthroughUrl", SEARCH, { q: "é" }, { total_rows: 1 }],
  ["url", `${SEARCH}/_suggest`, { q: "ket" }, { suggestions: [{ text: "kettle" }] }],
  ["url", `${SEARCH}/_optimize`, null, { ok: true }],
  ["url", "/_analyze", { text: "É" }, { tokens: [{ term: "é" }] }],
  ["url", `${db.path}/_design/d/_nouveau/i`, { q: "é" }, { total_hits: 1 }],
  ["url", "/_nouveau_analyze", { analyzer: "standard", text: "É" }, { tokens: ["é"] }],
  ["nouveauUrl", "/analyze", { analyzer: "standard", text: "É" }, { tokens: ["é"] }],
])("a gzipped body is read at %s %s", async (port, path, body, expected) => {
  expect((await post(fti[port], path, gzipped(body))).json).toMatchObject(expected);
});

test("so are forms, the other usual compressions, and a header that names no compression", async () => {
  const form = "application/x-www-form-urlencoded";
  const encodings = { GZIP: gzipSync, "x-gzip": gzipSync, deflate: deflateSync, br: brotliCompressSync };
  for (const [name, pack] of Object.entries({ ...encodings, identity: String, "UTF-8": String }))
    expect((await post(fti.url, SEARCH, pack("q=kettle"), name, form)).json.total_rows, name).toBe(1);
});

test("the limit applies to what is unpacked", async () => {
  const padded = (bytes) => gzipSync('{"q":"kettle"}'.padEnd(bytes));
  expect((await post(fti.url, SEARCH, padded(LIMITS.bodyBytes))).json.total_rows).toBe(1);
  for (const base of [fti.url, fti.passthroughUrl])
    expect((await post(base, SEARCH, padded(LIMITS.bodyBytes + 1))).json).toMatchObject({
      error: "too_large",
      code: 413,
    });
  expect((await post(fti.passthroughUrl, "/_session", padded(100_000))).status).toBe(413);

  // Gzip's members may follow one another, so this unpacks to 257 MB.
  const members = Buffer.concat(Array(257).fill(gzipSync(Buffer.alloc(2 ** 20, " "))));
  const refused = await post(fti.nouveauUrl, "/analyze", members);
  expect([refused.status, refused.json.message]).toEqual([400, expect.stringContaining("when it is unpacked")]);
});

test("a body that is not what its header says is refused, with the cause", async () => {
  const whole = gzipped({ q: "kettle" });
  for (const [body, encoding, code, cause] of [
    ['{"q":"kettle"}', "gzip", 400, "is not gzip"],
    [whole.subarray(0, -4), "gzip", 400, "unexpected end"],
    [whole, "identity", 400, "is not UTF-8"],
    [gzipSync(whole), "gzip, gzip", 415, '"gzip, gzip" cannot be read'],
  ])
    expect((await post(fti.url, SEARCH, body, encoding)).json).toMatchObject({
      code,
      reason: expect.stringContaining(cause),
    });
  expect((await post(fti.nouveauUrl, "/analyze", "{}")).json.message).toContain("is not gzip");
});

test.each(["null", "", '""', "[]", "not JSON"])(
  "_nouveau_cleanup ignores the body %j, as CouchDB does",
  async (body) => {
    const reply = await send(fti.url, `${db.path}/_nouveau_cleanup`, {
      body,
      headers: { "content-type": "application/json" },
    });
    expect([reply.status, reply.json]).toEqual([202, { ok: true }]);
  },
);
