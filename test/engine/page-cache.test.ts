import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { expect, test } from "vitest";
import { kernels, newPageCache, PAGE, usePageCache } from "../../src/engine/kernels/runtime.ts";
import { seeded } from "../support/random.ts";
import { expectBytes, madeUpFiles, PAGES_PER_FILE, readAtRandom } from "./page-reader.ts";

/** The smallest cache there is has this many frames. */
const FRAMES = 13;

function attach(bytes) {
  const pageCache = newPageCache(bytes);
  usePageCache(pageCache);
  return pageCache;
}

const readAll = (file) => expectBytes(file, 0, PAGES_PER_FILE * PAGE);

/** Ends the thread in the middle of its reading, once it has done `reads`. Gives how many pages it had loaded by then. */
async function readOnThread(pageCache, seed, reads) {
  const worker = new Worker(new URL("page-reader.ts", import.meta.url), { workerData: { pageCache, seed, reads } });
  try {
    return (await once(worker, "message"))[0];
  } finally {
    await worker.terminate();
  }
}

test("a page is loaded once, whichever thread reads it next, until its file is forgotten", async () => {
  const pageCache = attach(1_000_000);
  const files = madeUpFiles();
  for (const file of [...files, ...files]) readAll(file);
  expect(files.map(({ loads }) => loads)).toEqual(files.map(() => PAGES_PER_FILE));
  kernels.forgetPages(files[0].key, PAGES_PER_FILE);
  expect(kernels.cachedPageCount()).toBe(2 * PAGES_PER_FILE);
  readAll(files[0]);
  expect(files[0].loads).toBe(2 * PAGES_PER_FILE);
  expect(await readOnThread(pageCache, 1, 400)).toBe(0);
});

test("the clock keeps a page that is in use while others stream by", () => {
  attach(0);
  const [hot, ...others] = madeUpFiles();
  for (let page = 0; page < 10 * PAGES_PER_FILE; page++) {
    expectBytes(hot, 0, 1);
    expectBytes(hot, 1, 1);
    expectBytes(others[page % 2], ((page >> 1) % PAGES_PER_FILE) * PAGE, 1);
  }
  expect([hot.loads, kernels.cachedPageCount()]).toEqual([1, FRAMES]);
});

test("a page that fails to load is not kept", () => {
  attach(0);
  const [file] = madeUpFiles();
  const loadPage = (_, into) => {
    into.fill(7);
    throw new Error("altered");
  };
  expect(() => expectBytes({ ...file, loadPage }, 0, 10)).toThrow("altered");
  expect(kernels.cachedPageCount()).toBe(0);
  readAll(file);
});

test("threads that evict each other's pages read only right bytes, and ending them loses no frame", async () => {
  const pageCache = attach(0);
  const loads = await Promise.all([1, 2, 3].map((seed) => readOnThread(pageCache, seed, 30_000 * seed)));
  expect(Math.min(...loads)).toBeGreaterThan(10_000);

  const files = madeUpFiles();
  readAtRandom(files, seeded(4), 400);
  const fresh = { ...files[0], key: 9.5 };
  for (const { key } of files) kernels.forgetPages(key, PAGES_PER_FILE);
  for (let round = 0; round < 3; round++) [fresh, ...files].forEach(readAll);
  expect(kernels.cachedPageCount()).toBe(FRAMES);
  for (const { key } of [fresh, ...files]) kernels.forgetPages(key, PAGES_PER_FILE);
  expect(kernels.cachedPageCount()).toBe(0);
});
