import { describe, expect, test, vi } from "vitest";
import { FtiError } from "../../../src/model/errors.ts";
import { seeded } from "../../support/random.ts";
import { HostileStore } from "../store/hostile-store.ts";
import { documentOf, expectedListing, listing, openWriter } from "./support.ts";

async function fresh(options) {
  const store = new HostileStore(seeded(1));
  return { store, writer: await openWriter(store, options) };
}

const segmentsOn = (store) => store.filePaths.filter((path) => path.endsWith(".seg"));
const countOf = (writer, key) => writer.segmentSet.snapshot.parts.reduce((sum, part) => sum + part[key], 0);

async function checkpointAfterPowerCut(store) {
  const writer = await openWriter(store.afterPowerCut());
  await writer.close();
  return writer.segmentSet.stamp.checkpoint;
}

describe("applying batches", () => {
  test("a batch is visible at once, and durable after a commit", async () => {
    const { store, writer } = await fresh();
    await writer.apply([documentOf("a")], "one");
    expect(listing(writer)).toEqual(expectedListing([documentOf("a")]));
    expect(await checkpointAfterPowerCut(store)).toBe(null);
    await writer.commit();
    expect(await checkpointAfterPowerCut(store)).toBe("one");
  });

  test("a commit comes by itself, and takes what was held back with it", async () => {
    const { store, writer } = await fresh({ commitIntervalMs: 20 });
    await writer.apply([documentOf("a")], "one", true);
    await vi.waitFor(async () => expect(await checkpointAfterPowerCut(store)).toBe("one"), 20_000);
    await writer.close();
  });

  test("a batch that only moves the checkpoint touches no file and keeps the version", async () => {
    const { store, writer } = await fresh();
    await writer.apply([documentOf("a")], 1);
    const [calls, { version }] = [store.calls, writer.segmentSet.stamp];
    await writer.apply([], 2);
    await writer.apply(Buffer.from("[]"), 3);
    expect(store.calls).toBe(calls);
    await writer.apply([{ id: "never there", deleted: true }], 4);
    expect(writer.segmentSet.stamp).toMatchObject({ checkpoint: 4, version });
    await writer.close();
    expect(await checkpointAfterPowerCut(store)).toBe(4);
  });

  test("batches with more to follow are held back, checkpoint and all, and make one segment", async () => {
    const { writer } = await fresh();
    const batches = [[documentOf("a"), documentOf("b")], [], [{ id: "a", deleted: true }, documentOf("c")]];
    for (const [n, batch] of batches.entries()) await writer.apply(batch, n, true);
    expect([listing(writer), writer.segmentSet.stamp.checkpoint]).toEqual([[], null]);
    await writer.apply([], "end");
    expect([listing(writer), writer.segmentSet.stamp.checkpoint]).toEqual([expectedListing(batches.flat()), "end"]);
    expect(writer.segmentSet.snapshot.parts).toHaveLength(1);
  });

  test("no more is held back than the write buffer", async () => {
    const { writer } = await fresh({ writeBufferBytes: 100_000 });
    for (let n = 1; n <= 100; n++) await writer.apply([documentOf(`${n}`, "1-a", "otter ".repeat(1000))], n, true);
    expect(writer.segmentSet.stamp.checkpoint).toBeGreaterThan(50);
    expect(countOf(writer, "documentCount")).toBe(writer.segmentSet.stamp.checkpoint);
    await writer.close();
  });

  test("batches queued behind one that fails fail too, so the checkpoint never skips it", async () => {
    const { store, writer } = await fresh();
    store.fault = { kind: "error", at: store.calls };
    const outcomes = await Promise.allSettled([writer.apply([documentOf("a")], 1), writer.apply([documentOf("b")], 2)]);
    expect(outcomes.map(({ status }) => status)).toEqual(["rejected", "rejected"]);
    expect(writer.segmentSet.stamp.checkpoint).toBe(null);
    await writer.apply([documentOf("a")], 1);
    expect(writer.segmentSet.stamp.checkpoint).toBe(1);
  });

  test("if held-back batches are lost in the background, the next batch is refused", async () => {
    const { store, writer } = await fresh({ commitIntervalMs: 1 });
    store.fault = { kind: "full", at: 0 };
    await writer.apply([documentOf("a")], 1, true);
    await vi.waitFor(() => expect(store.faultsThrown).toBeGreaterThan(0), 20_000);
    store.fault = undefined;
    await expect(writer.apply([documentOf("b")], 2)).rejects.toMatchObject({ error: "storage_failed" });
    expect(writer.segmentSet.stamp.checkpoint).toBe(null);
    await writer.close();
  });

  test("a batch in flight when damage is found does not land in the emptied index", async () => {
    const { store, writer } = await fresh();
    await writer.apply([documentOf("a")], 1);
    const applying = writer.apply([documentOf("b")], 2);
    writer.noteFailure(new FtiError("index_corrupt", "A page is altered", { path: segmentsOn(store)[0] }));
    await expect(applying).rejects.toMatchObject({ error: "index_corrupt" });
    expect([listing(writer), writer.segmentSet.stamp.checkpoint]).toEqual([[], null]);
  });

  test("a commit that failed after its rename keeps its files, since a restart may find it", async () => {
    const { store, writer } = await fresh();
    await writer.apply([documentOf("a")], 1);
    const rename = store.rename.bind(store);
    store.rename = (from, to) => rename(from, to).then(() => Promise.reject(new FtiError("storage_failed", "EIO")));
    await expect(writer.commit()).rejects.toThrow("EIO");
    await writer.apply([{ id: "a", deleted: true }], 2);
    await writer.segmentSet.removalsDone();
    expect(listing(await openWriter(store.afterKill()))).toEqual(expectedListing([documentOf("a")]));
  });

  test("a version that a crash lost is not given to other contents", async () => {
    const { store, writer } = await fresh();
    await writer.apply([documentOf("a")], 1);
    const shown = writer.segmentSet.stamp.version;
    await vi.waitFor(() => expect(Date.now() * 1000).toBeGreaterThan(shown));
    const restarted = await openWriter(store.afterKill());
    await restarted.apply([documentOf("b")], 1);
    expect(restarted.segmentSet.stamp.version).toBeGreaterThan(shown);
  });

  test("documents with failures are counted until they are mended", async () => {
    const { store, writer } = await fresh();
    const failed = (id) => ({ id, rev: "1-a", rows: [], failures: [{ error: "function_threw", reason: "no" }] });
    await writer.apply([failed("a"), failed("b"), documentOf("c")], 1);
    await writer.apply([documentOf("a", "2-a")], 2);
    expect(countOf(writer, "failureCount")).toBe(1);
    await writer.close();
    expect(countOf(await openWriter(store), "failureCount")).toBe(1);
  });

  test("reset empties the index for good, under a new uuid", async () => {
    const { store, writer } = await fresh();
    await writer.apply([documentOf("a")], 1);
    await writer.commit();
    await writer.apply([documentOf("held")], 2, true);
    const { uuid } = writer.segmentSet.stamp;
    await writer.reset();
    expect([await checkpointAfterPowerCut(store), segmentsOn(store)]).toEqual([null, []]);
    expect(writer.segmentSet.stamp.uuid).not.toBe(uuid);
    await writer.apply([documentOf("b")], 1);
    expect(listing(writer)).toEqual(expectedListing([documentOf("b")]));
  });

  test("an index opened with another analyzer starts from empty", async () => {
    const { store, writer } = await fresh();
    await writer.apply([documentOf("a")], 1);
    await writer.close();
    const reopened = await openWriter(store, { analyzer: { family: "fulltext", setting: "keyword" } });
    expect([reopened.segmentSet.stamp.checkpoint, segmentsOn(store)]).toEqual([null, []]);
  });
});

describe("merging", () => {
  const FIRST = [[documentOf("a"), documentOf("b", "1-a", "otter", 3), documentOf("c")], [documentOf("d")]];

  async function midMerge() {
    const [written, release] = [Promise.withResolvers(), Promise.withResolvers()];
    const opened = await fresh({ beforeMergeLands: () => (written.resolve(), release.promise) });
    for (const [n, batch] of FIRST.entries()) await opened.writer.apply(batch, n);
    const compacted = opened.writer.compact("optimize");
    await written.promise;
    return { ...opened, land: () => (release.resolve(), compacted) };
  }

  test("updates and deletions that arrive during a merge are carried over", async () => {
    const { writer, land } = await midMerge();
    const meanwhile = [documentOf("b", "2-a"), { id: "d", deleted: true }];
    await writer.apply(meanwhile, 2);
    await land();
    expect(listing(writer)).toEqual(expectedListing([...FIRST.flat(), ...meanwhile]));
    expect([writer.mergeCount, countOf(writer, "documentCount"), countOf(writer, "rowCount")]).toEqual([1, 3, 3]);
  });

  test("a merge that a reset overtakes brings nothing back", async () => {
    const { store, writer, land } = await midMerge();
    await writer.reset();
    await expect(land()).rejects.toMatchObject({ error: "cancelled" });
    await writer.close();
    expect([listing(writer), segmentsOn(store)]).toEqual([[], []]);
  });

  test("files stay until the last snapshot and the last commit have let go", async () => {
    const { store, writer } = await fresh();
    for (const [n, batch] of FIRST.entries()) await writer.apply(batch, n);
    const held = writer.segmentSet.snapshot.hold();
    await writer.compact("optimize");
    expect(segmentsOn(store)).toHaveLength(3);
    held.release();
    await writer.segmentSet.removalsDone();
    expect(segmentsOn(store)).toHaveLength(1);
  });

  test("a merge changes the version only if it drops rows, and so changes scores", async () => {
    const { writer } = await fresh();
    for (const [n, batch] of FIRST.entries()) await writer.apply(batch, n);
    const { version } = writer.segmentSet.stamp;
    await writer.compact("optimize");
    expect(writer.segmentSet.stamp.version).toBe(version);
    await writer.apply([{ id: "a", deleted: true }], 2);
    const afterDeletion = writer.segmentSet.stamp.version;
    await writer.compact("expunge");
    expect(writer.segmentSet.stamp.version).toBeGreaterThan(afterDeletion);
  });

  test("single saves never pile up, and become one segment when writes go quiet", async () => {
    const { writer } = await fresh();
    for (let n = 0; n < 203; n++) {
      await writer.apply([documentOf(`${n}`)], n);
      await new Promise(setImmediate);
      expect(writer.segmentSet.snapshot.parts.length).toBeLessThan(16);
    }
    await vi.waitFor(() => expect(writer.segmentSet.snapshot.parts).toHaveLength(1), 20_000);
    expect(countOf(writer, "documentCount")).toBe(203);
  });

  test("a failed merge or commit shows as trouble, and is tried again until it works", async () => {
    const { store, writer } = await fresh({ commitIntervalMs: 300 });
    for (const [n, batch] of FIRST.entries()) await writer.apply(batch, n);
    store.fault = { kind: "full", at: 0 };
    await expect(writer.compact("optimize")).rejects.toMatchObject({ error: "storage_failed" });
    expect(writer.trouble).toBe("createFile failed: full");
    await expect(writer.commit()).rejects.toMatchObject({ error: "storage_failed" });
    expect(writer.trouble).toBe("writeFile failed: full");
    store.fault = undefined;
    await vi.waitFor(() => expect([writer.trouble, writer.mergeCount]).toEqual([undefined, 1]), 20_000);
    expect(await checkpointAfterPowerCut(store)).toBe(1);
    await writer.close();
  });
});
