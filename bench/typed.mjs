#!/usr/bin/env node
// How often the first hit is the record that someone was typing, and how long a keystroke takes. The servers answer each
// query turn by turn, so that the machine's wandering speed hits them alike. Typesense needs the API key "typed".
// Usage: typed.mjs --couch URL (--records FILE.json --name KEY --other KEY | --dictionary N) [--seed N] [--misses]
//                  (instant|typesense)=URL...
import { readFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { send } from "../test/conformance/run.mjs";
import { corpus } from "./corpus.mjs";
import { median, quantile, rounded, timed } from "./measure.mjs";
import { asTyped, typist } from "./typed-queries.mjs";

const text = { type: "string" };
const { values, positionals } = parseArgs({
  options: {
    couch: text,
    records: text,
    name: text,
    other: text,
    dictionary: text,
    seed: text,
    misses: { type: "boolean" },
  },
  allowPositionals: true,
});
const PER_KIND = 200;
const KEYSTROKES = 2000;
const BATCH = 2000;
const seed = Number(values.seed ?? 1);

const [given, nameKey, otherKey] = values.dictionary
  ? [corpus(Number(values.dictionary)), "title", "body"]
  : [JSON.parse(readFileSync(values.records, "utf8")), values.name, values.other];
const records = given
  .filter((record) => typeof record[nameKey] === "string")
  .map((record, i) => ({ id: `r${i}`, name: record[nameKey], other: String(record[otherKey] ?? "") }));
const names = new Map(records.map(({ id, name }) => [id, asTyped(name)]));
const batches = Array.from({ length: Math.ceil(records.length / BATCH) }, (_, i) =>
  records.slice(i * BATCH, (i + 1) * BATCH),
);

async function succeed(url, method, path, options) {
  const reply = await send(url, method, path, options);
  if (reply.status >= 300) throw new Error(`${method} ${path} gave ${reply.status} ${reply.text}`);
  return reply.json;
}

/** Each loads the records, and then gives the id of the first of ten hits. */
const engines = {
  instant(url) {
    const db = `typed${Date.now()}`;
    const path = (params) =>
      `/local/${db}/_design/d/i?${new URLSearchParams({ syntax: "instant", limit: 10, ...params })}`;
    const save = (docs) =>
      succeed(values.couch, "POST", `/${db}/_bulk_docs`, {
        headers: { "content-type": "application/json" },
        body: JSON.stringify({ docs }),
      });
    return {
      async load() {
        await succeed(values.couch, "PUT", `/${db}`);
        for (const batch of batches) await save(batch.map(({ id, ...rest }) => ({ _id: id, ...rest })));
        await save([{ _id: "_design/d", fulltext: { i: { fields: { name: { weight: 3 }, other: {} } } } }]);
        for (let tries = 0; (await send(url, "GET", path({ q: "a" }))).status === 503; tries++)
          if (tries === 100) throw new Error("The index was not built");
      },
      firstHit: async (q) => (await succeed(url, "GET", path({ q, stale: "ok" }))).rows[0]?.id,
      remove: () => send(values.couch, "DELETE", `/${db}`),
    };
  },
  typesense(url) {
    const request = (method, path, body) =>
      succeed(url, method, `/collections${path}`, { headers: { "x-typesense-api-key": "typed" }, body });
    const params = { query_by: "name,other", prioritize_token_position: true };
    return {
      async load() {
        const fields = ["name", "other"].map((name) => ({ name, type: "string" }));
        await request("POST", "", JSON.stringify({ name: "typed", fields, token_separators: ["-", "/", ".", ":"] }));
        for (const batch of batches)
          await request("POST", "/typed/documents/import", batch.map((record) => JSON.stringify(record)).join("\n"));
      },
      firstHit: async (q) =>
        (await request("GET", `/typed/documents/search?${new URLSearchParams({ q, ...params })}`)).hits[0]?.document.id,
      remove: () => request("DELETE", "/typed"),
    };
  },
};

const servers = positionals
  .map((entry) => entry.split(/=(.*)/))
  .map(([name, url]) => ({ name, ...engines[name](url) }));
const table = {};
const note = (row, server, figure) => ((table[row] ??= {})[server.name] = figure);
const percent = (list) => Number(((100 * list.filter(({ isRight }) => isRight).length) / list.length).toFixed(1));

/** By server: the first hit's name and the time, for each text. */
async function askEach(texts) {
  const results = new Map(servers.map((server) => [server, []]));
  for (const [i, q] of texts.entries()) {
    for (const server of i % 2 === 0 ? servers : servers.toReversed()) {
      let id;
      const ms = await timed(async () => (id = await server.firstHit(q)));
      results.get(server).push({ found: names.get(id) ?? "", ms });
    }
  }
  return results;
}

try {
  for (const server of servers) await server.load();
  const queries = typist(records, seed).queries(PER_KIND);
  for (const [server, results] of await askEach(queries.map(({ q }) => q))) {
    const judged = queries.map((query, i) => ({ ...query, ...results[i], isRight: query.isRight(results[i].found) }));
    for (const [kind, some] of Map.groupBy(judged, (each) => each.kind)) note(`${kind}, %`, server, percent(some));
    note("all, %", server, percent(judged));
    note("those queries: median, ms", server, rounded(median(results.map(({ ms }) => ms))));
    for (const { q, found, name, isRight } of values.misses ? judged : [])
      if (!isRight) console.error(`${server.name}: "${q}" gave "${found}" for "${name}"`);
  }
  for (const [server, results] of await askEach(typist(records, seed + 1).keystrokes(KEYSTROKES))) {
    const times = results.map(({ ms }) => ms);
    note("a keystroke: median, ms", server, rounded(median(times)));
    note("a keystroke: 99th percentile, ms", server, rounded(quantile(times, 0.99)));
  }
  const starts = [...names.values()].flatMap((name) => [name.slice(0, 1), name.slice(0, 2)]);
  const prefixes = [...new Set(starts)].filter((start) => /^[a-z]+$/.test(start));
  for (const [server, results] of await askEach(prefixes.flatMap((prefix) => [prefix, prefix, prefix]))) {
    const times = prefixes.map((_, i) => median(results.slice(3 * i, 3 * i + 3).map(({ ms }) => ms)));
    note("the slowest prefix of one or two letters, ms", server, rounded(Math.max(...times)));
  }
} finally {
  await Promise.allSettled(servers.map((server) => server.remove()));
}
console.table(table);
console.log(JSON.stringify(table));
