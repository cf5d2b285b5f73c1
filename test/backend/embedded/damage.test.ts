import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import { describe, expect, test } from "vitest";
import { verifyIndexes } from "../../../src/backend/embedded/backend.ts";
import { decodeManifest } from "../../../src/engine/store/manifest.ts";
import { revisionTag } from "../../../src/model/row.ts";
import { documentOf, STANDARD } from "../../engine/write/support.ts";
import { seeded } from "../../support/random.ts";
import { buildOnce, filesIn, idsFound, ITEMS, ON_THREAD, requestFor, startBackend, startWithIndex } from "./support.ts";

const random = seeded(3);
/** Enough for a segment of several pages, of which opening reads only the last. */
const DOCUMENTS = Array.from({ length: 3000 }, (_, n) => documentOf(`doc-${n}`, "1-a", `otter w${random.int(0, 1e9)}`));

/** It reads the ids, which are on the first page. */
const BY_ID = { kind: "term", field: "_id", term: "doc-1" };

const original = await buildOnce([DOCUMENTS, [{ id: "doc-0", deleted: true }]]);

function built() {
  const dir = original.copy();
  return { dir, uuid: original.uuid, segment: filesIn(dir, ".seg")[0], manifest: filesIn(dir, "manifest")[0] };
}

function edit(path, change) {
  writeFileSync(path, change(readFileSync(path)));
}

const flipped = (bytes, at) => Buffer.from(bytes.with(at, bytes.at(at) ^ 4));
const snapshotOf = (dir) => filesIn(dir).map((path) => [path, crc32(readFileSync(path))]);

async function problemsIn(dir) {
  return Array.fromAsync(verifyIndexes(dir), ({ problem }) => problem?.error);
}

async function expectRebuilt({ backend, index, log, dir }, uuid) {
  expect(index.state).toMatchObject({ checkpoint: null, documentCount: 0 });
  expect(index.state.uuid).not.toBe(uuid);
  expect(log.lines.join()).toContain("error: The index is damaged, and will be built again");
  await index.reset();
  await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
  expect(await idsFound(backend, index)).toEqual(["a"]);
  await index.close();
  expect([await problemsIn(dir), filesIn(dir, ".seg").length]).toEqual([[undefined], 1]);
}

describe("damage", () => {
  test.each([
    ["a cut segment", ({ segment }) => edit(segment, (bytes) => bytes.subarray(0, -1))],
    ["an empty segment", ({ segment }) => writeFileSync(segment, "")],
    ["a missing segment", ({ segment }) => rmSync(segment)],
    ["a flipped bit at a segment's end", ({ segment }) => edit(segment, (bytes) => flipped(bytes, -30))],
    ["a cut manifest", ({ manifest }) => edit(manifest, (bytes) => bytes.subarray(0, 100))],
    ["a flipped bit among the deletions", ({ manifest }) => edit(manifest, (bytes) => flipped(bytes, -10))],
  ])("%s is found by verify, and at opening", async (_name, damage) => {
    const files = built();
    damage(files);
    expect(await problemsIn(files.dir)).toEqual(["index_corrupt"]);
    await expectRebuilt(await startWithIndex({ dir: files.dir }), files.uuid);
  });

  test.each([
    ["an inline search", ({ backend, index }) => idsFound(backend, index, BY_ID)],
    ["a search on a thread", ({ backend, index }) => idsFound(backend, index, BY_ID, ON_THREAD)],
    ["a listing", ({ index }) => index.revisions(undefined, 10)],
    ["an update", ({ index }) => index.apply({ updates: [documentOf("doc-1", "2-a")], checkpoint: 3 })],
    ["a merge", ({ index }) => index.compact("expunge")],
  ])("an altered page that %s reads is never served, and empties the index", async (_name, touch) => {
    const { dir, uuid, segment } = built();
    edit(segment, (bytes) => flipped(bytes, 20));
    expect(await problemsIn(dir)).toEqual(["index_corrupt"]);
    const started = await startWithIndex({ dir });
    expect(started.index.state.uuid).toBe(uuid);
    await expect(touch(started)).rejects.toMatchObject({ error: "index_corrupt" });
    await expectRebuilt(started, uuid);
  });

  test("a writer that has not heard of the damage cannot carry its checkpoint into the empty index", async () => {
    const { dir, segment } = built();
    edit(segment, (bytes) => flipped(bytes, 20));
    const { backend, index } = await startWithIndex({ dir });
    await expect(idsFound(backend, index, BY_ID, ON_THREAD)).rejects.toMatchObject({ error: "index_corrupt" });
    await expect(index.apply({ updates: [], checkpoint: 3 })).rejects.toMatchObject({ error: "index_corrupt" });
    expect(index.state.checkpoint).toBe(null);
  });

  test("of several indexes searched together, only the damaged one is emptied", async () => {
    const { dir, segment } = built();
    edit(segment, (bytes) => flipped(bytes, 20));
    const { backend, index } = await startWithIndex({ dir });
    const sound = await backend.open({ group: "shop", name: "sound" }, STANDARD);
    await sound.apply({ updates: [documentOf("a")], checkpoint: 1 });
    await expect(backend.search([sound, index], requestFor(BY_ID, ON_THREAD))).rejects.toThrow("damaged");
    expect([sound.state.documentCount, index.state.documentCount]).toEqual([1, 0]);
  });

  test("an index whose folder is deleted while it is open is built again", async () => {
    const { dir, uuid, segment } = built();
    const started = await startWithIndex({ dir });
    rmSync(dirname(segment), { recursive: true });
    const update = { updates: [documentOf("doc-1", "2-a")], checkpoint: 3 };
    await expect(started.index.apply(update)).rejects.toMatchObject({ error: "index_corrupt" });
    await expectRebuilt(started, uuid);
  });

  test("every cut and every altered byte of a manifest is noticed, and none passes for a newer format", () => {
    const bytes = readFileSync(built().manifest);
    expect(decodeManifest(bytes, "manifest").stamp.checkpoint).toBe(2);
    for (let at = 0; at < bytes.length; at++) {
      expect(() => decodeManifest(bytes.subarray(0, at), "manifest")).toThrow("cut short or altered");
      expect(() => decodeManifest(flipped(bytes, at), "manifest")).toThrow("cut short or altered");
    }
  });
});

describe("a newer format", () => {
  function raiseFormat(bytes, formatAt, checkedFrom) {
    bytes.writeUInt32LE(99, formatAt);
    bytes.writeUInt32LE(crc32(bytes.subarray(checkedFrom, -4)), bytes.length - 4);
    return bytes;
  }

  test.each([
    ["manifest", (bytes) => raiseFormat(bytes, 8, 0)],
    ["segment", (bytes) => raiseFormat(bytes, bytes.length - 12, bytes.readDoubleLE(bytes.length - 28))],
  ])("in a %s is refused, and left as it is", async (file, raise) => {
    const files = built();
    edit(files[file], raise);
    const before = snapshotOf(files.dir);
    const { backend } = await startBackend({ dir: files.dir });
    await expect(backend.open(ITEMS, STANDARD)).rejects.toMatchObject({ error: "index_too_new" });
    await backend.close();
    expect([await problemsIn(files.dir), snapshotOf(files.dir)]).toEqual([["index_too_new"], before]);
  });
});

describe("verify", () => {
  test("gives each index's last commit, and changes nothing", async () => {
    const { dir } = built();
    const before = snapshotOf(dir);
    const seen = await Array.fromAsync(verifyIndexes(dir), async (each) => [each, await each.revisions(undefined, 1)]);
    expect(seen).toMatchObject([
      [
        { index: { ...ITEMS, analyzer: STANDARD }, checkpoint: 2, documentCount: DOCUMENTS.length - 1 },
        { ids: ["doc-1"], tags: [revisionTag("1-a")] },
      ],
    ]);
    expect(snapshotOf(dir)).toEqual(before);
  });

  test("finds no fault beside a server that is merging and committing", async () => {
    const { index, dir } = await startWithIndex();
    let [isWriting, rounds] = [true, 0];
    const writing = (async () => {
      for (let n = 1; n <= 40; n++) {
        await index.apply({ updates: [documentOf(`doc-${n}`)], checkpoint: n });
        await index.compact("optimize");
      }
    })().finally(() => (isWriting = false));
    while (isWriting) {
      for await (const { problem, checkpoint, revisions } of verifyIndexes(dir)) {
        expect(problem).toBeUndefined();
        await new Promise(setImmediate);
        expect((await revisions(undefined, 100)).ids).toHaveLength(checkpoint ?? 0);
        rounds++;
      }
    }
    await writing;
    expect(rounds).toBeGreaterThan(1);
  });
});

describe("removing damaged indexes", () => {
  test.each([
    ["corrupt", (manifest) => edit(manifest, (bytes) => flipped(bytes, -9))],
    ["missing", (manifest) => rmSync(manifest)],
  ])("takes the files of one whose manifest is %s, in that group only", async (_, damage) => {
    const { dir, manifest } = built();
    damage(manifest);
    const { backend } = await startBackend({ dir });
    expect([await backend.removeDamaged!("other"), await backend.removeDamaged!(ITEMS.group)]).toEqual([0, 1]);
    expect([...filesIn(dir, ".seg"), ...filesIn(dir, "manifest")]).toEqual([]);
  });

  test("spares one that is sound, and one that is open", async () => {
    const { dir, manifest } = built();
    const { backend } = await startBackend({ dir });
    expect(await backend.removeDamaged!(ITEMS.group)).toBe(0);
    const index = await backend.open(ITEMS, STANDARD);
    rmSync(manifest);
    expect(await backend.removeDamaged!(ITEMS.group)).toBe(0);
    expect(await idsFound(backend, index)).toHaveLength(25);
  });
});
