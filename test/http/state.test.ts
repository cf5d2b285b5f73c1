import { execFileSync } from "node:child_process";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { startApp } from "./support.ts";

const SEARCH = "/local/db/_design/d/i?q=x";

async function startWithIndexes() {
  const app = await startApp();
  const activities = [
    { state: "current" },
    { state: "indexing", done: 5, pending: 7 },
    { state: "failed", error: "couchdb_unreachable", reason: "It is down", retryAt: 99 },
  ];
  const common = { server: "local", digest: "abc", state: app.indexes.state, documentsIndexed: 3, documentsFailed: 1 };
  const names = [{ api: "fulltext", design: 'a"\\\nb', index: "i" }];
  app.indexes.status = () => activities.map((activity, i) => ({ ...common, database: `db${i}`, names, activity }));
  return app;
}

test("/_status gives each index's state, progress, lag, size and failures", async () => {
  const { json } = await (await startWithIndexes()).get("/_status");
  expect(json.version).toBe("1.2.3");
  expect(json.indexes).toMatchObject([
    { db: "db0", state: "current", lag: 0, doc_count: 1, disk_size: 10, failed_docs: 0 },
    { db: "db1", state: "indexing", lag: 7, progress: { done: 5, pending: 7 } },
    {
      db: "db2",
      state: "failed",
      lag: null,
      failure: { error: "couchdb_unreachable", reason: "It is down", retry_at: 99 },
    },
  ]);
});

test("/_metrics counts searches and errors in Prometheus's format, with names escaped", async () => {
  const { get } = await startWithIndexes();
  for (const path of [SEARCH, SEARCH, "/nothing"]) await get(path);
  const { text, headers } = await get("/_metrics");
  expect(headers["content-type"]).toMatch(/^text\/plain; version=0\.0\.4/);
  const lines = text.trimEnd().split("\n");
  for (const line of lines)
    expect(line).toMatch(/^(# (HELP|TYPE) \w+ .+|\w+(\{(\w+="([^"\\]|\\["\\n])*",?)+\})? [\d.e-]+)$/);
  expect(lines).toEqual(
    expect.arrayContaining([
      'couch_fti_search_duration_seconds_bucket{le="+Inf"} 2',
      "couch_fti_search_duration_seconds_count 2",
      'couch_fti_errors_total{error="not_found"} 1',
      String.raw`couch_fti_index_lag_changes{server="local",db="db1",index="a\"\\\nb/i",digest="abc"} 7`,
    ]),
  );
});

test.each([
  [5, 1],
  [0, 0],
  [100_000, 0],
])("with slowQuery at %i ms, a 20 ms search is logged %i times", async (slowQuery, count) => {
  const { get, indexes, logs } = await startApp({ slowQuery });
  indexes.beforeOpen = () => delay(20);
  await get(SEARCH);
  expect(logs).toMatchObject(
    Array(count).fill({ level: "warn", msg: "Slow search", database: "db", design: "d", index: "i", q: "x" }),
  );
});

test("starting loads no schema compiler and no logger", () => {
  const script = `
    import { createRequire } from "node:module";
    import { buildApp } from ${JSON.stringify(new URL("../../src/http/app.ts", import.meta.url))};
    await buildApp({ dialects: [], servers: new Map() }).ready();
    console.log(Object.keys(createRequire(process.cwd() + "/").cache).join("\\n"));`;
  const loaded = execFileSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" });
  expect(loaded).toContain("find-my-way");
  expect(loaded).not.toMatch(/node_modules.(ajv[\\/]|pino[\\/]|fast-json-stringify.index)/);
});
