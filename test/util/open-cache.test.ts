import { setImmediate } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { OpenCache } from "../../src/util/open-cache.ts";
import { seeded } from "../support/random.ts";

/** A cache of names, which fails the test if one is opened twice or closed while it is held. */
function cacheOf(options = {}) {
  const open = new Set();
  const close = async ({ key, holders }) => {
    expect(holders).toBe(0);
    await setImmediate();
    open.delete(key);
  };
  const cache = new OpenCache({ maxOpen: 2, idleMs: Infinity, sweepMs: 5, close, ...options });
  onTestFinished(() => cache.close({ waitForHolders: true }));
  const acquire = (key) =>
    cache.acquire(key, async () => {
      expect(open).not.toContain(key);
      open.add(key);
      await setImmediate();
      return key;
    });
  const use = async (key) => (await acquire(key)).release();
  return { cache, open, acquire, use, keys: () => cache.entries().map(({ key }) => key) };
}

test("room is made by closing what is not held, pinned or busy", async () => {
  const { acquire, use, keys } = cacheOf({
    maxOpen: 3,
    isPinned: ({ key }) => key === "pinned",
    isBusy: ({ key }) => key === "busy",
  });
  const held = await acquire("held");
  for (const key of ["pinned", "busy", "a", "b"]) await use(key);
  expect(keys()).toEqual(["held", "pinned", "busy", "b"]);
  held.release();
});

test("an idle value is closed, but not a busy one", async () => {
  const { use, open } = cacheOf({ idleMs: 5, isBusy: ({ key }) => key === "busy" });
  for (const key of ["busy", "idle"]) await use(key);
  await expect.poll(() => [...open], { timeout: 30_000 }).toEqual(["busy"]);
});

test("closing need not wait for holders", async () => {
  const closed = [];
  const { cache, acquire } = cacheOf({ close: async ({ key }) => void closed.push(key) });
  void cache.evict(await acquire("evicted"));
  await acquire("held");
  await cache.close({ waitForHolders: false });
  expect(closed.sort()).toEqual(["evicted", "held"]);
  await expect(acquire("late")).rejects.toMatchObject({ error: "shutting_down" });
});

test.each([1, 2, 3])("under random use nothing is open twice, or left open (seed %i)", async (seed) => {
  const random = seeded(seed);
  const { cache, open, acquire } = cacheOf();
  const acts = [
    async (key) => {
      const entry = await acquire(key);
      await setImmediate();
      entry.release();
    },
    (key) => cache.get(key) && cache.evict(cache.get(key)),
    (key) => cache.whileClosed(key, async () => expect(open).not.toContain(key)),
  ];
  const caller = async () => {
    for (let i = 0; i < 100; i++) await random.pick(acts)(random.pick(["a", "b", "c", "d"]));
  };
  await Promise.all([caller(), caller(), caller(), caller()]);
  await cache.close({ waitForHolders: true });
  expect(open.size).toBe(0);
});
