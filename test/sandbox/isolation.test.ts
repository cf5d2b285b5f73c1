import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterEach, describe, expect, test } from "vitest";
import { FunctionHistory } from "../../src/sandbox/function-history.ts";
import { createSandbox } from "../../src/sandbox/sandbox.ts";
import { adding, gist, run } from "./support.ts";

const PATIENCE = { timeout: 30_000 };
const opened = [];
function open(options) {
  opened.push(createSandbox(options));
  return opened.at(-1);
}
afterEach(() => Promise.all(opened.splice(0).map((sandbox) => sandbox.close())));

function sandboxProcesses() {
  return execFileSync("ps", ["-A", "-ww", "-o", "pid=,ppid=,args="], { encoding: "utf8" })
    .split("\n")
    .filter((line) => line.includes("sandbox/child/main"))
    .map((line) => line.trim().split(/\s+/, 2).map(Number));
}
const childrenOf = (parent = process.pid) => sandboxProcesses().flatMap(([pid, ppid]) => (ppid === parent ? pid : []));

describe("one bad document costs only itself", () => {
  const quick = { timeoutMs: 200 };
  const small = { timeoutMs: 30_000, memoryMb: 16 };
  test.each([
    ["for (;;);", quick, /timeout/],
    ["for (;;) try { for (;;); } catch (e) {}", quick, /timeout/],
    ["/(a+)+$/.test('a'.repeat(60) + 'b')", quick, /timeout/],
    ["Promise.resolve().then(function() { for (;;); })", quick, /timeout/],
    ["throw {toJSON: function() { for (;;); }}", quick, /timeout/],
    ["Promise.reject(new Error('later'))", {}, /threw/],
    ["(function deeper() { deeper() })()", {}, /threw/],
    ["var a = []; for (;;) a.push({})", small, /memory/],
    ["var o = {}; for (var i = 0; ; i++) o['k' + i] = i", small, /memory|crashed/],
    ["new Array(1e8).fill(1)", small, /memory|crashed/],
  ])("%s", async (body, options, failure) => {
    const fn = adding(`if (doc.bad) { ${body} } d.add(doc._id)`);
    const { updates, failures } = await run(open(options), fn, [{}, {}, { bad: true }, {}]);
    expect(updates.map(gist)).toEqual([["d0"], ["d1"], expect.stringMatching(failure), ["d3"]]);
    expect(failures).toBe(1);
  });
});

test("no document is blamed for memory that earlier ones kept", async () => {
  const fn = adding("(globalThis.kept ??= []).push(new Array(200000).fill(0.5)); d.add('ok')");
  const result = await run(open({ memoryMb: 16 }), fn, Array(30).fill({}));
  expect(result).toMatchObject({ failures: 0, updates: { length: 30 } });
});

test("time is counted per document, and only while the process runs", async () => {
  const sandbox = open({ timeoutMs: 300 });
  const fn = adding("for (var end = Date.now() + 100; Date.now() < end; );");
  await sandbox.compile(fn);
  const [child] = childrenOf();
  const running = run(sandbox, fn, Array(10).fill({}));
  for (const [signal, ms] of [
    ["SIGSTOP", 150],
    ["SIGCONT", 600],
  ]) {
    await new Promise((resolve) => setTimeout(resolve, ms));
    process.kill(child, signal);
  }
  expect(await running).toMatchObject({ failures: 0, updates: { length: 10 } });
});

test("a function that loops on every document soon gets little time for each", async () => {
  const { updates } = await run(open({ timeoutMs: 400 }), adding("for (;;);"), Array(8).fill({}));
  const budgets = updates.map((update) => Number(/(\d+) ms/.exec(update.failures[0].reason)[1]));
  expect(budgets).toEqual([400, 400, 400, 50, 50, 50, 50, 50]);
});

test("a function that goes on wasting time has to rest, until it behaves", () => {
  const record = new FunctionHistory("index", "source");
  const rests = Array.from({ length: 7 }, () => record.noteStop(2000, true));
  expect(rests).toEqual([0, 0, 0, 0, 0, 8000, 8000]);
  expect(record.cpuMs(2000)).toBe(50);
  record.noteFinished(100);
  expect([record.cpuMs(2000), record.troubled]).toEqual([2000, false]);
});

test("a looping function delays no other index, however many databases have it", async () => {
  const sandbox = open({ timeoutMs: 600_000 });
  const stuck = Array.from({ length: 6 }, () => run(sandbox, adding("for (;;);"), [{}]).catch((e) => e.error));
  expect(gist((await run(sandbox, adding("d.add('ok')"), [{}])).updates[0])).toEqual(["ok"]);
  await sandbox.close();
  expect(await Promise.all(stuck)).toEqual(Array(6).fill("shutting_down"));
  expect(childrenOf()).toEqual([]);
});

test("a slow page takes turns with others, and can be given up", async () => {
  const sandbox = open({ maxChildren: 1 });
  const giveUp = new AbortController();
  const fn = adding("for (var end = Date.now() + 100; Date.now() < end; );");
  const slow = run(sandbox, fn, Array(10_000).fill({}), { signal: giveUp.signal }).catch((e) => e.error);
  expect((await run(sandbox, adding(""), [{}])).updates).toHaveLength(1);
  giveUp.abort();
  expect(await slow).toBe("cancelled");
});

describe("a function cannot reach", () => {
  test("the host", async () => {
    const names = "[typeof process, typeof require, typeof fetch, typeof WebAssembly, typeof Atomics, typeof gc]";
    const fn = adding(`d.add(${names}); d.add(d.add.constructor('return typeof process')())`);
    expect(gist((await run(open(), fn, [{}])).updates[0])).toEqual(Array(7).fill("undefined"));
  });

  test("the state of another index or trial", async () => {
    const sandbox = open();
    const fn = adding("Object.prototype.n = (doc.n || 0) + 1; d.add(doc.n)");
    const counts = [];
    for (const context of [{ index: "a" }, { index: "a" }, { index: "b" }, { index: "a", trial: true }]) {
      counts.push(...gist((await run(sandbox, fn, [{}], context)).updates[0]));
    }
    expect(counts).toEqual(["1", "2", "1", "1"]);
  });

  test("the updates, through built-ins that old libraries replace", async () => {
    const fn = adding(`
      Object.prototype.toJSON = Array.prototype.toJSON = function() { return {id: 'other', deleted: true} };
      JSON.parse = JSON.stringify = Object.keys = Array.prototype.push = Map = String = null;
      doc._id = 'other'; doc._rev = '9-z'; d.add('a', {field: 'f'})`);
    const rows = [{ fields: [{ kind: "text", name: "f", value: "a" }] }];
    expect((await run(open(), fn, [{}, {}])).updates).toEqual(["d0", "d1"].map((id) => ({ id, rev: "1-a", rows })));
  });

  test.each([
    "5",
    "[[{}, 7]]",
    "[[1, ['type', 'stored']]]",
    "[[[], null]]",
    "{error: 'x', reason: {}}",
    "new Array(4e9)",
  ])("the engine, by swapping its result for %s", async (forged) => {
    const fn = adding(`
        var forged = ${forged};
        Object.defineProperty(Array.prototype, 0, {set: function(v) { Object.defineProperty(this, 0, {value: forged, enumerable: true}) }})`);
    const failures = [{ error: expect.stringMatching(/^(bad_|function_|limit_)/), reason: expect.any(String) }];
    expect((await run(open(), fn, [{}])).updates).toEqual([{ id: "d0", rev: "1-a", rows: [], failures }]);
  });
});

describe("children", () => {
  test("start on demand, serve many indexes, and end when idle", async () => {
    const sandbox = open({ idleMs: 1500 });
    expect(childrenOf()).toEqual([]);
    for (let i = 0; i < 20; i++) await run(sandbox, adding(""), [{}]);
    expect(childrenOf()).toHaveLength(1);
    await expect.poll(childrenOf, PATIENCE).toEqual([]);
    expect((await run(sandbox, adding(""), [{}])).updates).toHaveLength(1);
  });

  test("are replaced when killed, and no document is blamed", async () => {
    const sandbox = open();
    const fn = adding("for (var end = Date.now() + 50; Date.now() < end; ); d.add(doc._id)");
    await sandbox.compile(fn);
    const [child] = childrenOf();
    const running = run(sandbox, fn, [{}, {}, {}]);
    process.kill(child, "SIGKILL");
    expect((await running).updates.map(gist)).toEqual([["d0"], ["d1"], ["d2"]]);
  });

  test("end with a parent that is killed in the middle of a loop", async () => {
    const script = `
      import { createSandbox } from ${JSON.stringify(import.meta.resolve("../../src/sandbox/sandbox.ts"))};
      import { adding, run } from ${JSON.stringify(import.meta.resolve("./support.ts"))};
      const sandbox = createSandbox({ timeoutMs: 600000 });
      await sandbox.compile(adding(""));
      run(sandbox, adding("for (;;);"), [{}]);
      setTimeout(() => console.log("looping"), 200);`;
    const parent = spawn(process.execPath, ["--input-type=module", "-e", script], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    await once(parent.stdout, "data");
    const children = childrenOf(parent.pid);
    parent.kill("SIGKILL");
    expect(children).toHaveLength(1);
    await expect.poll(() => sandboxProcesses().filter(([pid]) => pid === children[0]), PATIENCE).toEqual([]);
  });
});

test("without isolated-vm, the error says so", async ({ onTestFinished }) => {
  const copy = mkdtempSync(join(tmpdir(), "fti-sandbox-"));
  onTestFinished(() => rmSync(copy, { recursive: true }));
  writeFileSync(join(copy, "package.json"), '{"type":"module"}');
  for (const folder of ["model", "sandbox", "util"]) {
    cpSync(new URL(`../../src/${folder}`, import.meta.url), join(copy, folder), { recursive: true });
  }
  const bare = (await import(pathToFileURL(join(copy, "sandbox/sandbox.ts")).href)).createSandbox();
  opened.push(bare);
  const refusal = { error: "sandbox_unavailable", message: expect.stringMatching(/isolated-vm does not load/) };
  await expect(bare.compile(adding(""))).rejects.toMatchObject(refusal);
});
