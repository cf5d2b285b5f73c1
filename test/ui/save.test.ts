import { describe, expect, test } from "vitest";
import { proposeFields } from "../../src/http/ui/proposal.ts";
import { basic, send, serve } from "../http/support.ts";
import {
  relay,
  SHOP,
  SHOP_INDEX,
  startFilledCouch,
  startGuardedSite,
  startSite,
  startUntilFinished,
} from "./support.ts";

const definition = { fields: { name: {} } };
const save = (url, body = {}, headers = {}) =>
  send(url, "/_ui/api/save", { json: { db: "shop", design: "shop", index: "names", definition, ...body }, headers });

describe("proposing fields", () => {
  test("each path gets the type of most of its values, and what cannot or should not be indexed is left out", () => {
    const docs = [0, 1, 2, 3].map((i) => ({
      _id: `film${i}`,
      title: "Same",
      status: "on_sale",
      cast: [{ name: `Actor ${i}`, password_hash: "x" }, null],
      rating: i === 0 ? "none" : i,
      released: "2020-01-31",
      seen: i > 1,
      poster: `https://example.org/${i}`,
      at: i % 2 ? { lat: 1, lon: 2 } : { type: "Point", coordinates: [1, 2] },
      "a.b": 1,
      empty: "",
      ...(i === 3 && { _attachments: {} }),
    }));
    expect(proposeFields([...docs, null, { _id: "_design/a", language: "javascript" }])).toEqual({
      title: { weight: 3 },
      status: { type: "exact" },
      "cast.name": {},
      rating: { type: "number" },
      released: { type: "date" },
      seen: { type: "exact" },
      poster: { type: "exact" },
      at: { type: "geo" },
      _attachments: {},
    });
    const wide = Object.fromEntries(Array.from({ length: 100 }, (_, i) => [`key${i}`, i]));
    const names = Object.keys(proposeFields([wide, { key99: 1 }]));
    expect([names.length, names.at(-1)]).toEqual([40, "key99"]);
  });

  test("a proposal can be tried, and the trial shows no helper field", async () => {
    const { url } = await startSite({ shop: SHOP, empty: [] });
    const { json } = await send(url, "/_ui/api/proposal", { json: { db: "shop" } });
    const tried = await send(url, "/_ui/api/trial", { json: { db: "shop", definition: json, id: "chair" } });
    const values = tried.json.documents[0].rows.items[0].items;
    expect(values.map(({ field, kind }) => `${field} ${kind}`)).toEqual(["name text", "wood text", "price double"]);
    expect((await send(url, "/_ui/api/proposal", { json: { db: "empty" } })).json.reason).toMatch(/no document/);
  });
});

describe("saving", () => {
  test("it adds one index, keeps the rest of the design document, and overwrites only what was seen", async () => {
    const _attachments = { "a.txt": { content_type: "text/plain", data: "aGk=" } };
    const design = { ...SHOP[0], views: { v: { map: "function () {}" } }, note: [1.5], _attachments };
    const { url, couch } = await startSite({ shop: [design, ...SHOP.slice(1)] });
    const read = async (name = "shop") => (await send(couch, `/shop/_design/${name}`)).json;
    const before = await read();
    expect((await save(url)).json).toEqual({ ok: true });
    const after = await read();
    expect(after).toEqual({ ...before, _rev: after._rev, fulltext: { items: SHOP_INDEX, names: definition } });

    const refused = [
      [{ index: "items" }, "conflict", /already an index "items"/],
      [{ index: "items", replaces: { written: definition } }, "conflict", /has changed/],
      [{ index: "gone", replaces: { written: definition } }, "conflict", /or removed/],
      [{ index: "x", definition: { fields: { name: { type: "word" } } } }, "bad_definition", /"word"/],
      [{ index: "x", definition: { index: "function (" } }, "bad_definition", /line 1/],
      [{ api: "transform", design: "lucene", index: "transform" }, "not_supported", /transform/],
      [{ design: "" }, "bad_parameter", /design/],
    ];
    for (const [body, error, reason] of refused) {
      expect((await save(url, body)).json).toMatchObject({ error, reason: expect.stringMatching(reason) });
    }
    expect((await save(url)).json).toEqual({ ok: true });
    expect(await read()).toEqual(after);
    await save(url, { index: "items", replaces: { written: SHOP_INDEX } });
    expect((await read()).fulltext).toEqual({ items: definition, names: definition });
    await save(url, { design: "new" });
    expect((await read("new")).fulltext).toEqual({ names: definition });
  });

  test("CouchDB gets the caller's credentials and every digit, and its conflict or refusal is passed on", async () => {
    const data = await startFilledCouch({ shop: SHOP });
    const seen = [];
    let refusal;
    const couch = await serve(async (request, response) => {
      if (request.url !== "/shop/_design/shop") return relay(request, response, data);
      seen.push([request.headers.authorization, request.headers.cookie, (await request.toArray()).join("")]);
      if (request.method === "GET") return response.end('{"_rev":"1-a","serial":9007199254740993}');
      response.writeHead(refusal[0]).end(JSON.stringify({ error: refusal[1], reason: refusal[2] }));
    });
    const { url } = await startUntilFinished({ couch: couch.replace("//", "//admin:secret@") });
    refusal = [409, "conflict", "Document update conflict."];
    expect((await save(url, {}, { cookie: "AuthSession=mine" })).json).toMatchObject({
      code: 409,
      hint: "Save again.",
    });
    expect(seen).toEqual([
      [undefined, "AuthSession=mine", ""],
      [undefined, "AuthSession=mine", expect.stringContaining('{"_rev":"1-a","serial":9007199254740993,')],
    ]);
    refusal = [403, "forbidden", "Frozen until Monday"];
    expect((await save(url)).json).toMatchObject({ code: 403, reason: expect.stringContaining("Frozen until Monday") });
  });

  test.each(["none", "couchdb"])("with auth = %s, only the database's admins may propose or save", async (auth) => {
    const { url } = await startGuardedSite({ auth });
    const propose = (_url, _body, headers) => send(url, "/_ui/api/proposal", { json: { db: "shop" }, headers });
    for (const request of [propose, save]) {
      const statuses = [];
      for (const headers of [{}, basic("reader", "reader"), basic("keeper", "keeper")])
        statuses.push((await request(url, {}, headers)).status);
      expect(statuses).toEqual([401, 403, 200]);
    }
  });
});
