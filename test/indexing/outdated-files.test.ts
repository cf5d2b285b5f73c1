import { expect, test } from "vitest";
import { EXTRACTOR_DEFAULTS } from "../../src/extract/extractor.ts";
import { FILES_DESIGN, PATIENT, setUp } from "./harness.ts";

/** While the version is undefined, checkpoints are written without one, as in release 0.1.0. */
const readers = { version: undefined as number | undefined };

const IDS = Array.from({ length: 20 }, (_, i) => `f${10 + i}`);
const FILES = IDS.map((_id) => ({ _id, _attachments: { a: { content_type: "text/plain", data: _id } } }));
const PLAIN = Array.from({ length: 250 }, (_, i) => ({ _id: `a${i}` }));

const textsBy = (version) => Object.fromEntries(IDS.map((id) => [id, `${id} by ${version}`]));

/** Its text names the version. It stops at `heldAt` until `resume` is called. */
function extractorOf(result = (text) => ({ text, metadata: { format: ["text/plain"] } })) {
  const { promise, resolve } = Promise.withResolvers();
  return {
    tika: "none",
    limits: EXTRACTOR_DEFAULTS,
    get readersVersion() {
      return readers.version;
    },
    read: [],
    heldAt: undefined,
    resume: resolve,
    async extract(file) {
      const id = String(await file.load(1000));
      this.read.push(id);
      if (id === this.heldAt) await promise;
      return result(`${id} by ${readers.version}`);
    },
  };
}

test("after an upgrade files are read again, once, while searches go on and across a restart", async () => {
  readers.version = undefined;
  const extractor = extractorOf();
  const world = await setUp([FILES_DESIGN, ...PLAIN, ...FILES], { extractor, pollMs: 50 });
  expect(await world.fresh()).toMatchObject(textsBy(undefined));

  const withoutFiles = (await world.open()).index.documents.get("a7");
  expect(withoutFiles).toBeDefined();
  extractor.heldAt = "f29";
  readers.version = 1;
  await world.restart();
  await expect.poll(world.stale, PATIENT).toMatchObject({ f25: "f25 by 1" });
  expect(await world.fresh()).toMatchObject({ f10: "f10 by 1", f29: "f29 by undefined" });

  await world.restart();
  extractor.resume();
  await expect.poll(world.stale, PATIENT).toMatchObject(textsBy(1));
  expect(extractor.read.filter((id) => id === "f10")).toHaveLength(2);
  await expect.poll(async () => (await world.open()).index.state.checkpoint.readers, PATIENT).toBe(1);
  expect((await world.open()).index.documents.get("a7")).toBe(withoutFiles);
});

test("so are files that all failed", async () => {
  readers.version = 1;
  const failure = { error: "attachment_needs_tika", reason: "is not built in" };
  const extractor = extractorOf((text) =>
    readers.version === 1 ? { text: "", metadata: {}, failure } : { text, metadata: {} },
  );
  const world = await setUp([FILES_DESIGN, ...FILES], { extractor, pollMs: 50 });
  expect((await world.open()).index.state.failureCount).toBe(20);
  readers.version = 2;
  await world.restart();
  await expect.poll(world.stale, PATIENT).toMatchObject(textsBy(2));
});

test("a new index reads each file once", async () => {
  readers.version = 1;
  const extractor = extractorOf();
  const world = await setUp([FILES_DESIGN, ...FILES], { extractor, pollMs: 50 });
  expect(await world.fresh()).toMatchObject(textsBy(1));
  expect((await world.open()).index.state.checkpoint.readers).toBe(1);
  expect(extractor.read.sort()).toEqual(IDS);
});
