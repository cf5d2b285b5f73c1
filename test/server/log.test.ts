import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, existsSync, openSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { startServer } from "../../src/index.ts";
import { createLog } from "../../src/server/logger.ts";
import { startCouch } from "../support/couch.ts";
import { MAIN, writeConfig } from "../support/daemon.ts";
import { freePort, temporaryFolder } from "../support/scratch.ts";

const index = "function(doc) { for (var i = 0; i < 20; i++) log.warn(doc.text); return new Document('otter'); }";
const couch = await startCouch();
const db = await couch.createDatabase([
  { _id: "_design/d", fulltext: { i: { index } } },
  { _id: "a", text: "A line for the log" },
]);
const SEARCH = `/local${db.path}/_design/d/i?q=otter`;
afterAll(() => couch.close());

/** A pipe that nothing reads yet. Writes to `fd` wait when it is full, unless `flags` say otherwise. */
function unreadPipe(flags = 0) {
  const path = join(temporaryFolder(), "pipe");
  execFileSync("mkfifo", [path]);
  const readEnd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  return { path, readEnd, fd: openSync(path, constants.O_WRONLY | flags) };
}

function fill(path: string) {
  const script = "const fd = fs.openSync(process.argv[1], fs.constants.O_WRONLY | fs.constants.O_NONBLOCK);";
  execFileSync(process.execPath, ["-e", `${script} try { for (;;) fs.writeSync(fd, "\\n"); } catch {}`, path]);
}

const OUTPUTS = {
  "a full disk": (skip) => {
    skip(!existsSync("/dev/full"), "This system has no /dev/full");
    return openSync("/dev/full", "w");
  },
  "a full pipe": () => {
    const { path, readEnd, fd } = unreadPipe();
    onTestFinished(() => closeSync(readEnd));
    fill(path);
    return fd;
  },
  "a closed pipe": () => {
    const { readEnd, fd } = unreadPipe();
    closeSync(readEnd);
    return fd;
  },
};

async function serveWithLogAt(fd: number, log_format: string) {
  const port = await freePort();
  const { config, remove } = writeConfig({ couch, port, log_format, timeout: 90_000 });
  const child = spawn(process.execPath, [MAIN, "serve", "--config", config], { stdio: ["ignore", fd, fd] });
  const ended = once(child, "exit");
  onTestFinished(() => (child.kill("SIGKILL"), ended.then(remove)));
  const get = (path) => fetch(`http://127.0.0.1:${port}${path}`, { signal: AbortSignal.timeout(60_000) });
  await expect.poll(async () => (await get("/_up")).status, { timeout: 60_000, interval: 200 }).toBe(200);
  return { get, stop: () => (child.kill("SIGTERM"), ended) };
}

test.for(Object.keys(OUTPUTS).flatMap((output) => ["json", "text"].map((format) => [format, output])))(
  "the %s log on %s stops neither searches nor SIGTERM",
  async ([format, output], { skip }) => {
    const fd = OUTPUTS[output](skip);
    const { get, stop } = await serveWithLogAt(fd, format);
    closeSync(fd);
    expect((await (await get(SEARCH)).json()).total_rows).toBe(2);
    expect(await stop()).toEqual([0, null]);
  },
);

test("nor does a write that never returns, as to a paused terminal", async () => {
  const { path, readEnd, fd } = unreadPipe();
  onTestFinished(() => [fd, readEnd].forEach((each) => closeSync(each)));
  const { get, stop } = await serveWithLogAt(fd, "json");
  // Node made the pipe non-blocking. Giving it to another child as standard output undoes that for both.
  execFileSync("true", { stdio: ["ignore", fd, "ignore"] });
  fill(path);
  expect((await (await get(SEARCH)).json()).total_rows).toBe(2);
  expect(await stop()).toEqual([null, "SIGTERM"]);
});

test.each(["json", "text"] as const)("the %s log keeps a bounded backlog, and says what it lost", async (format) => {
  const { readEnd, fd } = unreadPipe(constants.O_NONBLOCK);
  const log = await createLog("info", format, { fd });
  const LOGGED = 5000;
  for (let i = 0; i < LOGGED; i++) log.info({}, `line ${i} ${"é".repeat(500)}`);

  const lines: string[] = [];
  const reader = new Socket({ fd: readEnd, writable: false });
  onTestFinished(() => (reader.destroy(), closeSync(fd)));
  createInterface(reader).on("line", (line) => lines.push(line));
  await expect.poll(() => lines.at(-1), { timeout: 60_000 }).toContain("of its lines were lost");
  const kept = lines.slice(0, -1).map((line) => Number(/line (\d+) é{500}/.exec(line)[1]));
  expect(kept).toEqual([...kept.keys()]);
  expect(kept.length).toBeLessThan(2100);
  expect(lines.at(-1)).toContain(` ${LOGGED - kept.length} of its lines`);

  log.info({}, "afterwards");
  await expect.poll(() => lines.at(-1), { timeout: 60_000 }).toContain("afterwards");
});

test("an application's own logger may throw", async () => {
  let calls = 0;
  const fail = () => {
    calls++;
    throw new Error("no space left");
  };
  const log = { trace: fail, debug: fail, info: fail, warn: fail, error: fail, child: () => log };
  const server = await startServer({ couch: couch.url, dir: temporaryFolder(), port: 0, timeout: 90_000, log });
  onTestFinished(server.close);
  expect((await (await fetch(server.url + SEARCH)).json()).total_rows).toBe(2);
  expect(calls).toBeGreaterThan(0);
});
