import { writeFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { announce } from "../../src/cli/announce.ts";
import { startCouch } from "../support/couch.ts";
import { runCommand, spawnFti, startFti } from "../support/daemon.ts";
import { temporaryFolder } from "../support/scratch.ts";
import { ANIMALS, heldPort } from "./samples.ts";

let couch;
let db;
beforeAll(async () => {
  couch = await startCouch();
  db = await couch.createDatabase(ANIMALS);
});
afterAll(() => couch.close());

const expectSoon = (read) => expect.poll(read, { timeout: 60_000 });
const json = async (url) => (await fetch(url)).json();
const messagesOf = (fti) => fti.logs.map((line) => line.msg).join("\n");

async function started(starting) {
  const fti = await starting;
  onTestFinished(() => fti.close());
  return fti;
}

test("it says where it is, what it reached and what to do next; SIGTERM commits and exits", async () => {
  const fti = await started(spawnFti({ couch, commitEvery: 3600 }));
  await expectSoon(() => messagesOf(fti)).toContain(`${fti.url}/_ui/`);
  expect(messagesOf(fti)).toMatch(/\[local\] reached (CouchDB|PouchDB Server) \d/);
  const path = `/local${db.path}/_design/zoo/animals?q=river`;
  expect((await json(fti.url + path)).total_rows).toBe(2);
  expect(await fti.kill("SIGTERM")).toBe(0);

  // With no CouchDB, only what was committed can answer.
  const again = await started(spawnFti({ couch: `http://me:hunter2@127.0.0.1:${await heldPort()}`, dir: fti.dir }));
  expect((await json(`${again.url}${path}&stale=ok`)).total_rows).toBe(2);
  await expectSoon(() => messagesOf(again)).toContain("Searches will work once it answers");
  expect(JSON.stringify(again.logs)).not.toContain("hunter2");
});

test("a silent CouchDB holds up neither the start nor the stop", async () => {
  const url = `http://127.0.0.1:${await heldPort((socket) => socket.resume())}`;
  const fti = await started(
    spawnFti({ couch: url, couchdb_timeout: 3_600_000, servers: { local: { keep_indexed: "db" } } }),
  );
  expect(await json(`${fti.url}/_up`)).toEqual({ status: "ok" });
  expect(await fti.kill("SIGINT")).toBe(0);
});

test("a taken port, an unusable dir and a dir in use are one line each", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "file"), "");
  const port = await heldPort();
  const running = await started(startFti({ couch }));
  const cases = [
    [["--dir", folder, "--port", String(port)], `port ${port} on localhost is already in use`],
    [["--dir", join(folder, "file", "below"), "--port", "0"], "Cannot keep indexes in"],
    [["--dir", running.dir, "--port", "0"], "is in use by another couch-fti"],
  ];
  for (const [flags, message] of cases) {
    const { code, stdout, stderr } = await runCommand(["serve", "--couch", couch.url, ...flags]);
    expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
    expect(stderr).toMatch(/^couch-fti: .*\n$/);
    expect(stderr).toContain(message);
  }
});

test("a start that fails at the second port gives the folder back", async () => {
  const dir = temporaryFolder();
  await expect(startFti({ couch, dir, passthrough_port: await heldPort() })).rejects.toThrow(
    "choose another passthrough_port",
  );
  const fti = await started(startFti({ couch, dir, passthrough_port: 0, prefix: "search" }));
  expect(fti.url).toMatch(/\/search$/);
  expect(await json(fti.url)).toHaveProperty("couchdb-lucene");
  expect(await json(fti.passthroughUrl)).not.toHaveProperty("couchdb-lucene");
});

test("localhost is every loopback address that the machine has", async () => {
  const { port } = new URL((await started(startFti({ couch, host: "localhost" }))).url);
  const hasIpv6 = Object.values(networkInterfaces())
    .flat()
    .some(({ address }) => address === "::1");
  for (const host of hasIpv6 ? ["127.0.0.1", "[::1]"] : ["127.0.0.1"]) {
    expect(await json(`http://${host}:${port}/_up`)).toEqual({ status: "ok" });
  }
});

test.each([
  ["0.0.0.0", "none", 1],
  ["search.example", "none", 1],
  ["0.0.0.0", "couchdb", 0],
  ["127.0.0.2", "none", 0],
  ["localhost", "none", 0],
])("host %s with auth %s gives %i warnings", async (host, auth, count) => {
  const warnings = [];
  const log = { info() {}, warn: (_, message) => warnings.push(message) };
  await announce(
    { url: "", servers: new Map(), readiness: { check() {} } },
    { host, auth },
    { log, stop: AbortSignal.abort() },
  );
  expect(warnings).toEqual(Array(count).fill(expect.stringContaining("auth is none")));
});

test("keep_indexed builds with no search, and follows later writes", async () => {
  const kept = await couch.createDatabase(ANIMALS);
  const fti = await started(startFti({ couch, poll_interval: 50, servers: { local: { keep_indexed: kept.name } } }));
  const rows = async () => (await json(`${fti.url}/_status`)).indexes[0]?.doc_count;
  await expectSoon(rows).toBe(2);
  await kept.save({ _id: "newt", name: "newt", legs: 4 });
  await expectSoon(rows).toBe(3);
});

test("the settings reach the parts", async () => {
  const fti = await started(
    startFti({ couch, servers: { other: couch.url }, limit: 1, allowLeadingWildcard: true, changes_timeout: 100 }),
  );
  const reply = await json(`${fti.url}/other${db.path}/_design/zoo/animals?q=*iver`);
  expect([reply.total_rows, reply.rows.length]).toEqual([2, 1]);
  await expectSoon(async () => (await json(`${fti.url}/_status`)).indexes).toEqual([]);
});
