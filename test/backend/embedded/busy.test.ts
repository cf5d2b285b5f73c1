// Searches that arrive together are spread over threads. Wherever one runs, it must give what it gives alone.
import { expect, test, vi } from "vitest";
import { packResult, unpackResult } from "../../../src/backend/embedded/packed-hits.ts";
import { documentOf } from "../../engine/write/support.ts";
import { seeded } from "../../support/random.ts";
import { idsFound, OTTER, requestFor, startWithIndex, watchThreads } from "./support.ts";

const wordsFrom = (random, count) => Array.from({ length: count }, () => `w${random.int(0, 30)}`);

function randomRequest(random) {
  const clauses = wordsFrom(random, random.int(1, 3)).map((term) => ({
    occur: random.pick(["must", "should", "should", "mustNot"]),
    query: { kind: "term", field: "body", term },
  }));
  const byText = { by: "string", field: "body", reverse: random.chance(1 / 2) };
  return requestFor(
    { kind: "boolean", clauses },
    {
      sort: random.pick([[], [byText], [byText, { by: "score", reverse: false }]]),
      skip: random.int(0, 3),
      highlights: random.chance(1 / 5) ? { count: 1, length: 20 } : undefined,
    },
  );
}

/** Keeps the backend busy until a search thread has answered, and gives a count of that thread's replies. */
async function untilHelped(backend, index, threads) {
  const before = threads.length;
  const burst = () => Promise.all(Array.from({ length: 64 }, () => idsFound(backend, index)));
  while (threads.length === before) await burst();
  const helper = { replies: 0, worker: threads[before] };
  helper.worker.on("message", () => helper.replies++);
  while (helper.replies < 5) await burst();
  return helper;
}

test.each([1, 2])("searches at once give what each gives alone, between writes (seed %i)", async (seed) => {
  const random = seeded(seed);
  const { backend, index } = await startWithIndex({ cores: 3, searchThreads: 3 });
  const write = (count, checkpoint) => {
    const updates = Array.from({ length: count }, () => {
      const id = `d${random.int(0, 400)}`;
      return random.chance(1 / 5) ? { id, deleted: true } : documentOf(id, "1-a", wordsFrom(random, 8).join(" "));
    });
    return index.apply({ updates, checkpoint });
  };
  await write(400, 0);
  const helper = await untilHelped(backend, index, watchThreads());
  const repliesBefore = helper.replies;

  for (let round = 1; round <= 5; round++) {
    await write(20, round);
    const requests = Array.from({ length: 40 }, () => randomRequest(random));
    // A merge changes scores, so a pair is compared only if no merge came between.
    await vi.waitFor(async () => {
      const together = await Promise.all(requests.map((request) => backend.search([index], request)));
      for (const [i, request] of requests.entries()) {
        const alone = await backend.search([index], request);
        if (alone.versions[0] !== together[i].versions[0]) throw new Error("A merge came between");
        expect.soft(together[i], `seed ${seed}, round ${round}, search ${i}`).toEqual(alone);
      }
    }, 60_000);
  }
  expect(helper.replies).toBeGreaterThan(repliesBefore);
});

test("searches that come one after another start no thread", async () => {
  const { backend, index } = await startWithIndex({ cores: 4, searchThreads: 4 });
  await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
  const threads = watchThreads();
  for (let i = 0; i < 200; i++) await idsFound(backend, index);
  expect(threads).toEqual([]);
});

test("searches that overlap, but leave the main thread time to rest, start no thread", async () => {
  const { backend, index } = await startWithIndex({ cores: 4, searchThreads: 4 });
  await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
  const threads = watchThreads();
  const loop = vi.spyOn(performance, "eventLoopUtilization").mockReturnValue({ idle: 1, active: 1, utilization: 0.5 });
  for (const end = performance.now() + 1000; performance.now() < end;)
    await Promise.all(Array.from({ length: 16 }, () => idsFound(backend, index)));
  loop.mockRestore();
  expect(threads).toEqual([]);
});

test("with one core, no thread is started for quick searches", async () => {
  const { backend, index } = await startWithIndex({ cores: 1 });
  await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
  const threads = watchThreads();
  for (const end = performance.now() + 1000; performance.now() < end;)
    await Promise.all(Array.from({ length: 200 }, () => idsFound(backend, index)));
  expect(threads).toEqual([]);
});

test("closing an index waits for the searches that have not had their turn", async () => {
  const { backend, index } = await startWithIndex({ cores: 2 });
  await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
  await untilHelped(backend, index, watchThreads());
  const searches = Array.from({ length: 20 }, () => idsFound(backend, index));
  await index.close();
  expect(await Promise.all(searches)).toEqual(searches.map(() => ["a"]));
});

test("a search that cannot be sent to a thread leaves that thread usable", async () => {
  const { backend, index } = await startWithIndex({ searchThreads: 1 });
  await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
  await expect(idsFound(backend, index, { ...OTTER, uncopyable() {} }, { limit: 1000 })).rejects.toThrow("cloned");
  expect(await idsFound(backend, index, OTTER, { limit: 1000 })).toEqual(["a"]);
});

test("hits are the same after packing", () => {
  const hit = { id: "é", source: 1, ordinal: 2, values: [null, 2n ** 60n, "x", 0.5], score: 0.25, stored: '{"a":1}' };
  for (const hits of [[], [hit, { ...hit, values: [] }], [hit, { ...hit, termVectors: "" }]]) {
    const result = { total: 9, hits, counts: new Map([["f", new Map([["v", 1]])]]) };
    expect(unpackResult(structuredClone(packResult("search", result)))).toStrictEqual(result);
  }
});
