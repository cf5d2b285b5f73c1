#!/usr/bin/env node
// Two servers answer the same queries turn by turn, and no query is asked twice. docs/performance.md gives the method.
// Usage: duel.mjs --couch URL [--db NAME] [--seed N] [--queries N] OURS_URL PEER_URL
import { parseArgs } from "node:util";
import { send } from "../test/conformance/run.mjs";
import { freshQueries, rateUnderLoad } from "./fresh-queries.mjs";
import { median, quantile, rounded } from "./measure.mjs";

const text = { type: "string" };
const { values, positionals: servers } = parseArgs({
  options: { couch: text, db: text, seed: text, queries: text },
  allowPositionals: true,
});
const db = values.db ?? "race126236";
const perClass = Number(values.queries ?? 600);
const couch = (method, path, value) =>
  send(
    values.couch,
    method,
    `/${db}${path}`,
    value && { headers: { "content-type": "application/json" }, body: JSON.stringify(value) },
  );

const ddoc = `_design/duel${Date.now()}`;
const { kinds, newPath, newLoad } = await freshQueries({
  couch: values.couch,
  db,
  design: ddoc,
  seed: Number(values.seed ?? 1),
});

/** Each server's milliseconds for `count` queries, who goes first changing each time. Totals must agree. */
async function turnByTurn(kind, count) {
  const times = [[], []];
  for (let i = 0; i < count; i++) {
    const path = newPath(kind);
    const totals = [];
    for (const side of i % 2 ? [0, 1] : [1, 0]) {
      const start = performance.now();
      const reply = await send(servers[side], "GET", path);
      times[side].push(performance.now() - start);
      if (reply.status !== 200) throw new Error(`${servers[side]}${path} gave ${reply.status} ${reply.text}`);
      totals.push(reply.json.total_rows);
    }
    // The peers' own versions disagree on which near spellings count.
    if (kind !== "fuzzy" && totals[0] !== totals[1]) throw new Error(`${path} found ${totals.join(" and ")} rows`);
  }
  return times;
}

/** Each server's queries a second. They take three turns each. */
function throughput() {
  const rates = [[], []];
  for (let round = 0; round < 3; round++) {
    const paths = newLoad(40_000);
    for (const side of [0, 1]) rates[side].push(rateUnderLoad(servers[side], paths, 4));
  }
  return rates.map(median);
}

const index = `function(doc) { if (!doc.body) return null; var d = new Document(); d.add(doc.body); d.add(doc.title, {field: 'title', store: 'yes'}); d.add(doc.title, {field: 'key', type: 'string', index: 'not_analyzed'}); d.add(doc.size, {field: 'size', type: 'int'}); return d; }`;
const { rev } = (await couch("PUT", `/${ddoc}`, { fulltext: { i: { index } } })).json;
const table = {};
const note = (name, [ours, peer]) =>
  (table[name] = { ours: rounded(ours), peer: rounded(peer), ratio: rounded(ours / peer) });
try {
  for (const server of servers) {
    const deadline = Date.now() + 1_800_000;
    while ((await send(server, "GET", `/local/${db}/${ddoc}/i?q=title:a`).catch(() => ({}))).status !== 200) {
      if (Date.now() > deadline) throw new Error(`${server} built no index`);
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
  }
  for (const kind of kinds) await turnByTurn(kind, perClass);
  for (const kind of kinds) {
    const times = await turnByTurn(kind, perClass);
    note(
      `${kind}, median ms`,
      times.map((each) => quantile(each, 0.5)),
    );
    note(
      `${kind}, p95 ms`,
      times.map((each) => quantile(each, 0.95)),
    );
  }
  note("16 connections, queries/s", throughput());
} finally {
  await couch("DELETE", `/${ddoc}?rev=${rev}`);
}
console.table(table);
console.log(JSON.stringify(table));
