import { describe, expect, test, vi } from "vitest";
import { documentOf, STANDARD } from "../../engine/write/support.ts";
import { buildOnce, filesIn, idsFound, ON_THREAD, OTTER, requestFor, startWithIndex, watchThreads } from "./support.ts";

const wordsOf = (n) => Array.from({ length: 20 }, (_, i) => `w${n}x${i}`).join(" ");
const wordy = (count, from = 0) =>
  Array.from({ length: count }, (_, n) => documentOf(`${from + n}`, "1-a", wordsOf(from + n)));

/** Over `wordy(3000)`, far more work than any test waits for. */
const SLOW = {
  kind: "boolean",
  clauses: Array.from({ length: 9000 }, (_, n) => ({
    occur: "should",
    query: { kind: "wildcard", field: "body", pattern: `*?${n % 10}?*${n}?` },
  })),
};

const original = await buildOnce([[...wordy(3000), documentOf("otter")]]);

async function startWordy(settings) {
  const started = await startWithIndex({ dir: original.copy(), ...settings });
  const startSlow = (more) => {
    const caller = new AbortController();
    const slow = { outcome: "running", leave: () => (caller.abort(), slow.settled) };
    slow.settled = started.backend
      .search([started.index], requestFor(SLOW, { ...ON_THREAD, ...more }), caller.signal)
      .then(
        () => (slow.outcome = "answered"),
        ({ error }) => (slow.outcome = error),
      );
    return slow;
  };
  return { ...started, startSlow };
}

describe("threads", () => {
  test("start on demand and end when idle, and a quick search needs none", async () => {
    const threads = watchThreads();
    const { backend, index } = await startWithIndex({ threadIdleMs: 50 });
    await index.apply({ updates: [], checkpoint: 1 });
    expect(threads).toHaveLength(0);
    await index.apply({ updates: [documentOf("a")], checkpoint: 2 });
    expect([await idsFound(backend, index), threads.length]).toEqual([["a"], 1]);
    expect([await idsFound(backend, index, OTTER, ON_THREAD), threads.length]).toEqual([["a"], 2]);
    await vi.waitFor(() => expect(threads.map(({ threadId }) => threadId)).toEqual([-1, -1]), 20_000);
    await index.apply({ updates: [documentOf("b")], checkpoint: 3 });
    expect(await idsFound(backend, index, OTTER, ON_THREAD)).toEqual(["a", "b"]);
  });

  test("a builder that holds batches back outlives its idle time", async () => {
    const threads = watchThreads();
    const { backend, index } = await startWithIndex({ threadIdleMs: 10 });
    await index.apply({ updates: [documentOf("a")], checkpoint: 1, more: true });
    await idsFound(backend, index, OTTER, ON_THREAD);
    await vi.waitFor(() => expect(threads[1].threadId).toBe(-1), 20_000);
    await index.apply({ updates: [], checkpoint: 2 });
    expect(await idsFound(backend, index)).toEqual(["a"]);
  });

  test("a dead builder is replaced, and the checkpoint does not pass what it held", async () => {
    const threads = watchThreads();
    const { backend, index, log } = await startWithIndex();
    await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
    await index.apply({ updates: [documentOf("b")], checkpoint: 2, more: true });
    await threads[0].terminate();
    await expect(index.apply({ updates: [documentOf("c")], checkpoint: 3 })).rejects.toThrow("lost with their thread");
    expect(index.state.checkpoint).toBe(1);
    await index.apply({ updates: [documentOf("b"), documentOf("c")], checkpoint: 3 });
    expect(await idsFound(backend, index)).toEqual(["a", "b", "c"]);
    expect(log.lines.join()).toContain("A worker thread died");
  });

  test("a dead merger costs only that merge", async () => {
    const { index, dir } = await startWordy();
    await index.apply({ updates: [{ id: "7", deleted: true }], checkpoint: 2 });
    process.once("worker", (merger) => merger.terminate());
    await expect(index.compact("expunge")).rejects.toMatchObject({ error: "backend_unavailable" });
    await index.compact("expunge");
    expect(index.state).toMatchObject({ rowCount: 3000, deletedRowCount: 0, trouble: undefined });
    expect(filesIn(dir, ".seg")).toHaveLength(1);
  });

  test("a dead reader fails its own search, and is replaced", async () => {
    const { backend, index, startSlow } = await startWordy({ searchThreads: 1 });
    process.once("worker", (reader) => reader.terminate());
    const slow = startSlow();
    expect(await idsFound(backend, index, OTTER, ON_THREAD)).toEqual(["otter"]);
    expect(slow.outcome).toBe("backend_unavailable");
  });

  test("the merge after a build runs on the build's thread, and the next update gets a new one", async () => {
    const threads = watchThreads();
    const { backend, index } = await startWithIndex();
    for (const from of [0, 1500]) await index.apply({ updates: wordy(1500, from), checkpoint: from });
    await index.compact("optimize");
    expect(threads).toHaveLength(1);
    await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
    expect([await idsFound(backend, index), threads.length]).toEqual([["a"], 2]);
  });

  test("a large build does not hold up another index's small update", async () => {
    const { backend, index } = await startWithIndex();
    const large = await backend.open({ group: "shop", name: "large" }, STANDARD);
    const building = large.apply({ updates: wordy(25_000), checkpoint: 1 });
    await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
    expect(large.state.checkpoint).toBe(null);
    await building;
  });

  test("closing an index calls off its merge, and leaves no file of it", async () => {
    const { index, dir, log } = await startWordy();
    await index.apply({ updates: [documentOf("a")], checkpoint: 2 });
    const files = filesIn(dir, ".seg");
    process.once("worker", () => index.close());
    await expect(index.compact("optimize")).rejects.toMatchObject({ error: "cancelled" });
    await index.close();
    expect([filesIn(dir, ".seg"), log.lines]).toEqual([files, []]);
  });
});

describe("searches", () => {
  test("a slow one leaves the main thread", async () => {
    const { backend, index } = await startWordy();
    const caller = new AbortController();
    const searching = backend.search([index], requestFor(SLOW), caller.signal);
    setImmediate(() => caller.abort());
    await expect(searching).rejects.toMatchObject({ error: "cancelled" });
  });

  test("slow ones never take every thread, and stop when their callers go", async () => {
    const { backend, index, startSlow } = await startWordy({ searchThreads: 2 });
    const slow = [startSlow(), startSlow(), startSlow()];
    for (let i = 0; i < 3; i++) expect(await idsFound(backend, index, OTTER, ON_THREAD)).toEqual(["otter"]);
    expect(slow.map(({ outcome }) => outcome)).toEqual(["running", "running", "running"]);
    expect(await Promise.all(slow.map(({ leave }) => leave()))).toEqual(["cancelled", "cancelled", "cancelled"]);
  });

  test("the deadline holds while one runs and while one waits", async () => {
    const { backend, index, startSlow } = await startWordy({ searchThreads: 1 });
    await idsFound(backend, index, OTTER, ON_THREAD);
    expect(await startSlow({ deadline: Date.now() + 100 }).settled).toBe("timeout");
    const ahead = startSlow();
    expect(await startSlow({ deadline: Date.now() + 20 }).settled).toBe("timeout");
    expect(await ahead.leave()).toBe("cancelled");
  });

  test("past the bound on the queue they are refused at once, and quick ones still work", async () => {
    const { backend, index, startSlow } = await startWordy({ searchThreads: 1, queuedSearches: 2 });
    const admitted = [startSlow(), startSlow(), startSlow()];
    expect(await startSlow().settled).toBe("busy");
    expect(await idsFound(backend, index)).toEqual(["otter"]);
    expect(await Promise.all(admitted.map(({ leave }) => leave()))).toEqual(["cancelled", "cancelled", "cancelled"]);
  });
});

test("a rewritten query comes back from a thread, however deep", async () => {
  const threads = watchThreads();
  const { index } = await startWordy();
  const near = { kind: "fuzzy", field: "body", term: "w12x1", maxEdits: 2 };
  let query: any = OTTER;
  for (let depth = 0; depth < 500; depth++) {
    const clauses = [depth < 30 ? near : OTTER, query].map((each) => ({ occur: "should", query: each }));
    query = { kind: "boost", boost: 0.5, query: { kind: "boolean", clauses } };
  }
  let depth = 0;
  let node: any = (await index.rewrite(query, Date.now() + 100_000)).query;
  for (; node.kind === "boost"; depth++) node = node.query.clauses[1].query;
  expect([depth, node, threads.length]).toEqual([500, OTTER, 1]);
});

test("a reply that cannot be read fails its search at once, and the next one works", async () => {
  const threads = watchThreads();
  const { backend, index, startSlow } = await startWordy();
  const slow = startSlow({});
  await vi.waitFor(() => expect(threads).toHaveLength(1), 20_000);
  threads[0].emit("messageerror", new RangeError("Too deep"));
  expect(await slow.settled).toBe("backend_unavailable");
  expect(await idsFound(backend, index, OTTER, ON_THREAD)).toEqual(["otter"]);
});
