// What the backend makes of a cluster's replies, against a stand-in.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { putAll } from "../../src/backend/opensearch/bulk.ts";
import { Cluster } from "../../src/backend/opensearch/cluster.ts";
import { ClusterReader } from "../../src/backend/opensearch/reader.ts";
import { searchByScan } from "../../src/backend/opensearch/scan.ts";
import { openSearchBackendOf } from "../../src/server/opensearch.ts";
import { loadSettings } from "../../src/config/load.ts";
import { recordingLog } from "../engine/write/support.ts";
import { startCouch } from "../support/couch.ts";
import { runCommand, writeConfig } from "../support/daemon.ts";
import { serve } from "./relay.ts";

function clusterAt(urls, timeoutMs = 60_000) {
  const cluster = new Cluster({ urls, prefix: "p", shards: 1, replicas: 0, leaseMs: 1000, timeoutMs });
  onTestFinished(() => cluster.close());
  return cluster;
}

describe("a bulk write", () => {
  const PUTS = ["a", "b", "c"].map((key) => ({ key, ordinal: 0, json: "{}" }));
  const items = (...statuses) => [
    200,
    {
      items: statuses.map((status) => ({
        index: { status, error: status < 300 ? undefined : { type: `e${status}` } },
      })),
    },
  ];

  /** The last of `replies` is repeated. */
  async function put(replies, timeoutMs) {
    const sent = [];
    const url = await serve(({ body }) => {
      sent.push(Array.from(body.matchAll(/"_id":"(\w+)"/g), ([, id]) => id).join(""));
      return replies[Math.min(sent.length, replies.length) - 1];
    });
    return { outcome: await putAll(clusterAt([url], timeoutMs), "i", PUTS, 1n).catch((error) => error), sent };
  }

  test("sends again just what the cluster was too busy for, and names what it refused", async () => {
    const { outcome, sent } = await put([[429, {}], items(201, 429, 400), items(503), items(200)]);
    expect(sent).toEqual(["abc", "abc", "b", "b"]);
    expect(outcome).toEqual(new Map([["c", "OpenSearch answered 400: e400"]]));
  });

  test("halves a request that is too large, down to the document at fault", async () => {
    const { outcome, sent } = await put([[413, {}], items(201), [413, {}], [413, {}], items(201)]);
    expect(sent).toEqual(["abc", "a", "bc", "b", "c"]);
    expect([...outcome.keys()]).toEqual(["b"]);
  });

  test.each([
    ["a newer version", items(201, 409, 201), "conflict"],
    ["a write block", items(201, 403, 201), "backend_unavailable"],
    ["a missing item", items(201, 201), "backend_unavailable"],
    ["a dropped connection", undefined, "backend_unavailable"],
    ["a cluster that stays busy", [429, {}], "busy"],
  ])("fails on %s", async (_, reply, error) => {
    expect((await put([reply], error === "busy" ? 3000 : undefined)).outcome).toMatchObject({ error });
  });
});

describe("a search", () => {
  const WHOLE = { timed_out: false, _shards: { total: 2, successful: 2 }, hits: { hits: [] } };
  const answering = (results) => serve(() => [200, { responses: [results] }]);
  const search = (urls, waitMs = 60_000, signal) =>
    new ClusterReader(clusterAt(urls), ["i"], Date.now() + waitMs, signal).search({});

  test.each([
    [{ ...WHOLE, _shards: { total: 2, successful: 1 } }, "backend_unavailable"],
    [{ ...WHOLE, timed_out: true }, "timeout"],
    [{ status: 429, error: { type: "rejected_execution_exception" } }, "busy"],
    [{ status: 500, error: { failed_shards: [{ reason: { type: "too_many_clauses" } }] } }, "limit_exceeded"],
  ])("never gives part of an answer: %j", async (results, error) => {
    await expect(search([await answering(results)])).rejects.toMatchObject({ error });
  });

  test("goes to the next node when one fails", async () => {
    const [broken, sound] = [await serve(() => undefined), await answering(WHOLE)];
    expect(await search([broken, sound])).toEqual(WHOLE);
    expect(await search([sound, broken])).toEqual(WHOLE);
  });

  test("ends at its deadline, or when its caller goes", async () => {
    const silent = await serve(() => new Promise(() => {}));
    await expect(search([silent], 50)).rejects.toMatchObject({ error: "timeout" });
    await expect(search([silent], 60_000, AbortSignal.timeout(50))).rejects.toMatchObject({ error: "cancelled" });
  });
});

test("TLS trusts the given authority alone, and shows the client's certificate", async () => {
  const folder = mkdtempSync(join(tmpdir(), "fti-tls-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [keyFile, certFile] = [join(folder, "own.key"), join(folder, "own.pem")];
  const options = "req -x509 -newkey ed25519 -nodes -days 2 -subj /CN=node -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...options.split(" "), "-keyout", keyFile, "-out", certFile], { stdio: "pipe" });
  const [key, cert] = [readFileSync(keyFile), readFileSync(certFile)];
  const secure = (listener) => createServer({ key, cert, ca: cert, requestCert: true }, listener);
  const url = (await serve(() => [404, {}], secure)).replace("http:", "https:");
  const listWith = (env) => {
    const { settings } = loadSettings({ env: { COUCH_FTI_OPENSEARCH_URL: url, ...env } });
    const backend = openSearchBackendOf(settings, recordingLog());
    return backend.list().finally(() => backend.close());
  };
  const trust = { COUCH_FTI_OPENSEARCH_TLS_CA: certFile };
  const identity = { COUCH_FTI_OPENSEARCH_TLS_CERT: certFile, COUCH_FTI_OPENSEARCH_TLS_KEY: keyFile };
  expect(await listWith({ ...trust, ...identity })).toEqual([]);
  await expect(listWith(identity)).rejects.toThrow("self-signed certificate");
  await expect(listWith(trust)).rejects.toMatchObject({ error: "backend_unavailable" });
});

describe("settings", () => {
  const load = (env) => loadSettings({ env }).settings;

  test("a password in a list of nodes may hold a comma", () => {
    expect(load({ COUCH_FTI_OPENSEARCH_URL: "https://u:a,b@one:9200, http://two:9200/" }).opensearch_url).toEqual([
      "https://u:a%2Cb@one:9200/",
      "http://two:9200/",
    ]);
  });

  test.each(["*", "a,b", "_all", "Upper", "a/b"])("the prefix cannot be %s", (prefix) => {
    expect(() => load({ COUCH_FTI_OPENSEARCH_PREFIX: prefix })).toThrow("opensearch_prefix must be");
  });

  test("check sends the credentials, reports a refusal, and shows no password", async () => {
    const couch = await startCouch();
    onTestFinished(() => couch.close());
    const logins = new Set();
    const url = await serve(({ headers }) => (logins.add(headers.authorization), [401, { error: "Unauthorized" }]));
    const { config, remove } = writeConfig({
      couch,
      opensearch_url: url,
      opensearch_username: "me",
      opensearch_password: "p%41@ss",
    });
    onTestFinished(remove);
    const { name } = await couch.createDatabase();
    const { code, stdout, stderr } = await runCommand(["check", "--config", config, name]);
    expect([...logins]).toEqual([`Basic ${btoa("me:p%41@ss")}`]);
    expect(stdout).toContain(`OpenSearch at ${url}/: CANNOT BE USED. OpenSearch answered 401`);
    expect(stdout + stderr).not.toMatch(/p%(25)?41/);
    expect(code).toBe(1);
  });
});

test("an order that needs every match is refused by name where there are too many, before any is read", async () => {
  await expect(searchByScan(undefined, { distinct: "model", sort: [] }, 100_001)).rejects.toMatchObject({
    error: "not_supported",
    message: "distinct is not supported on OpenSearch for more than 100000 matches",
  });
});
