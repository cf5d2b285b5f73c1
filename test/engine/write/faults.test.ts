import { describe, expect, test } from "vitest";
import { isFtiError } from "../../../src/model/errors.ts";
import { seeded } from "../../support/random.ts";
import { HostileStore } from "../store/hostile-store.ts";
import { batchOf, expectedListing, listing, openWriter, recordingLog } from "./support.ts";

const history = seeded(11);
/** The checkpoint after batch i is i + 1. */
const BATCHES = Array.from({ length: 10 }, (_, n) => batchOf(history, n));
const HELD_BACK = new Set([2, 3]);
const COMMIT_AFTER = new Set([1, 4, 7]);
const OPTIMIZE_AFTER = 8;
const REOPEN_AFTER = 4;

function checkpointOf(writer) {
  return writer.segmentSet.stamp.checkpoint ?? 0;
}

/** The data is exactly that of the checkpoint: not behind it, not ahead of it, and no part of a batch. */
function expectWhole(store, writer, label) {
  const { fault, calls } = store;
  store.fault = undefined;
  expect(listing(writer), label).toEqual(expectedListing(BATCHES.slice(0, checkpointOf(writer)).flat()));
  Object.assign(store, { fault, calls });
}

/** Follows the history as the follower would, until a call fails. */
class Run {
  log = recordingLog();
  writer;
  /** The checkpoint of the last commit that was acknowledged. */
  promised = 0;

  constructor(store, label) {
    this.store = store;
    this.label = label;
  }

  async open() {
    this.writer ??= await openWriter(this.store, { log: this.log });
    expectWhole(this.store, this.writer, this.label);
  }

  async close() {
    await this.writer?.close();
    this.writer = undefined;
  }

  async commit(goal) {
    const checkpoint = checkpointOf(this.writer);
    await (goal ? this.writer.compact(goal) : this.writer.commit());
    this.promised = checkpoint;
  }

  async follow() {
    await this.open();
    for (let n = checkpointOf(this.writer); n < BATCHES.length; n++) {
      await this.writer.apply(BATCHES[n], n + 1, HELD_BACK.has(n));
      expectWhole(this.store, this.writer, this.label);
      if (COMMIT_AFTER.has(n)) await this.commit();
      if (n === OPTIMIZE_AFTER) await this.commit("optimize");
      if (n === REOPEN_AFTER) await this.close().then(() => this.open());
    }
    await this.commit();
  }

  async followUntilFault() {
    await this.follow().catch((thrown) => {
      if (!isFtiError(thrown, "storage_failed")) throw thrown;
    });
    if (this.writer) expectWhole(this.store, this.writer, this.label);
  }
}

/** Damage is healed by a rebuild, which would hide every fault in the commit protocol. So none may be reported. */
function expectNoDamage({ log, label }) {
  expect(log.lines.join("\n"), label).not.toContain("damaged");
}

async function expectRecovery(store, promised, label) {
  const run = new Run(store, label);
  await run.open();
  expect(checkpointOf(run.writer), label).toBeGreaterThanOrEqual(promised);
  await run.follow();
  expect(listing(run.writer), label).toEqual(expectedListing(BATCHES.flat()));
  const { parts } = run.writer.segmentSet.snapshot;
  for (const { segment } of parts) segment.verify();
  await run.close();
  expectNoDamage(run);
  expect(store.openFiles, label).toBe(0);
  await run.open();
  expect(store.filePaths, label).toHaveLength(run.writer.segmentSet.snapshot.parts.length + 1);
  await run.close();
}

async function expectAtEveryCall(kind, check) {
  const calm = new Run(new HostileStore(seeded(0)), "no fault");
  await calm.follow();
  expect(calm.writer.mergeCount).toBeGreaterThan(0);
  await calm.close();
  let struck = 0;
  for (let at = 0; at < calm.store.calls; at++) {
    const run = new Run(new HostileStore(seeded(at)), `${kind} at call ${at}`);
    run.store.fault = { kind, at };
    await run.followUntilFault();
    await check(run);
    if (run.store.faultsThrown > 0) struck++;
  }
  expect(struck).toBeGreaterThan(calm.store.calls * 0.9);
}

describe("with the disk failing at every call in turn", () => {
  test("after a power cut, the index opens at a whole commit and catches up", () =>
    expectAtEveryCall("stop", async (run) => {
      await run.close();
      await expectRecovery(run.store.afterPowerCut(), run.promised, run.label);
    }));

  test("a power cut just after the restart from a crash loses no commit either", () =>
    expectAtEveryCall("stop", async (run) => {
      await run.close();
      const restarted = new Run(run.store.afterKill(), run.label);
      await restarted.open();
      // Few of the ways to lose unsynced names would show a fault, so try many.
      for (let cuts = restarted.store.hasUnsyncedNames ? 12 : 1; cuts > 0; cuts--) {
        const afterCut = new Run(restarted.store.afterPowerCut(), run.label);
        await afterCut.open();
        expect(checkpointOf(afterCut.writer), run.label).toBeGreaterThanOrEqual(run.promised);
        await afterCut.close();
        expectNoDamage(afterCut);
      }
      await restarted.close();
      expectNoDamage(restarted);
    }));

  test("after an error, indexing goes on from the checkpoint, and what it then commits is durable", () =>
    expectAtEveryCall("error", async (run) => {
      const cutAtOnce = run.store.afterPowerCut();
      const { promised } = run;
      run.store.fault = undefined;
      await run.follow();
      expect(run.promised, run.label).toBe(BATCHES.length);
      const cutLater = run.store.afterPowerCut();
      await run.close();
      expectNoDamage(run);
      expect(run.store.openFiles, run.label).toBe(0);
      await expectRecovery(cutAtOnce, promised, run.label);
      await expectRecovery(cutLater, BATCHES.length, run.label);
    }));

  test("a full disk leaves the last commit readable, even after a restart, and indexing resumes when there is room", () =>
    expectAtEveryCall("full", async (run) => {
      if (run.promised > 0) {
        const restarted = new Run(run.store.afterKill(), run.label);
        restarted.store.fault = { kind: "full", at: 0 };
        await restarted.open();
        expect(checkpointOf(restarted.writer), run.label).toBeGreaterThanOrEqual(run.promised);
        await restarted.close();
      }
      run.store.fault = undefined;
      await run.follow();
      expect(listing(run.writer), run.label).toEqual(expectedListing(BATCHES.flat()));
      await run.close();
      expectNoDamage(run);
    }));
});
