import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { startServer } from "../../src/index.ts";
import { send } from "../conformance/run.mjs";
import { recordingLog } from "../engine/write/support.ts";
import { startCouch } from "../support/couch.ts";
import { temporaryFolder } from "../support/scratch.ts";

const couch = await startCouch();
const db = `embedded${Date.now()}`;
const index = "function (doc) { var row = new Document(); row.add(doc.name); return row; }";
const docs = [
  { _id: "_design/app", fulltext: { names: { index } } },
  { _id: "a", name: "otter" },
  { _id: "b", name: "otters" },
];
await send(couch.url, "PUT", `/${db}`);
await send(couch.url, "POST", `/${db}/_bulk_docs`, {
  headers: { "content-type": "application/json" },
  body: JSON.stringify({ docs }),
});
afterAll(async () => {
  await send(couch.url, "DELETE", `/${db}`);
  await couch.close();
});

async function start(options) {
  const server = await startServer({ dir: temporaryFolder(), port: 0, log: recordingLog(), ...options });
  onTestFinished(() => server.close());
  return server;
}

test("options are the ini file's settings, and override it", async () => {
  const config = join(temporaryFolder(), "couch-fti.ini");
  writeFileSync(config, "[lucene]\nlimit=7\nprefix=/search\n");
  const servers = { other: { url: couch.url, keep_indexed: [db] } };
  const { url } = await start({ config, servers, limit: 1, allowLeadingWildcard: true });
  expect(url).toMatch(/^http:\/\/localhost:\d+\/search$/);
  const reply = await (await fetch(`${url}/other/${db}/_design/app/names?q=*tter*`)).json();
  expect(reply).toMatchObject({ limit: 1, total_rows: 2, rows: [{ id: "a" }] });
});

test.each([
  [{ prot: 1 }, "the option prot is unknown; did you mean port?"],
  [{ port: 70000 }, "the option port: port must be"],
  [{ couch: { pasword: "x" } }, "the option couch.pasword is unknown; did you mean password?"],
  [{ servers: { lucene: "http://localhost:5984" } }, 'a server cannot be named "lucene"'],
])("%j is refused by name", (options, message) => expect(start(options)).rejects.toThrow(message));

test("a bad URL is refused without showing its password", async () => {
  const { message } = await start({ couch: "ftp://ann:hunter2@localhost" }).catch((error) => error);
  expect(message).toContain("couch.url");
  expect(message).not.toContain("hunter2");
});

test("after close, another server can have the folder and the port", async () => {
  const dir = temporaryFolder();
  const first = await start({ couch: couch.url, dir });
  await expect(start({ couch: couch.url, dir })).rejects.toThrow(dir);
  await first.close();
  const second = await start({ couch: couch.url, dir, port: Number(new URL(first.url).port) });
  expect(second.url).toBe(first.url);
});

test("the host's process is left as it was, and ends by itself after close", async () => {
  const options = { couch: couch.url, dir: temporaryFolder(), port: 0, log_level: "silent" };
  const script = `
    const state = () => JSON.stringify([process.pid, process.execArgv, process.env,
      ["SIGINT", "SIGTERM", "unhandledRejection", "uncaughtException"].map((name) => process.listenerCount(name))]);
    const before = state();
    const { startServer } = await import(${JSON.stringify(import.meta.resolve("../../src/index.ts"))});
    const server = await startServer(${JSON.stringify(options)});
    const { total_rows } = await (await fetch(server.url + "/local/${db}/_design/app/names?q=otter")).json();
    const isSame = state() === before;
    await server.close();
    console.log(JSON.stringify({ total_rows, isSame }));`;
  const env = { ...process.env, COUCH_FTI_PREFIX: "/not-read" };
  const ended = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], { env });
  expect([JSON.parse(ended.stdout), ended.stderr]).toEqual([{ total_rows: 1, isSame: true }, ""]);
});
