import { setImmediate as settled } from "node:timers/promises";
import { expect, test } from "vitest";
import { Semaphore } from "../../src/util/semaphore.ts";

test("tasks start in order while they fit, a heavy one runs alone, and one that leaves holds nobody up", async () => {
  const semaphore = new Semaphore(3);
  const running = new Map();
  const start = (name, weight, signal?) =>
    semaphore.runWeighing(
      weight,
      () => new Promise((end) => running.set(name, end)).finally(() => running.delete(name)),
      signal,
    );
  const expectRunning = async (...names) => {
    await settled();
    expect([...running.keys()]).toEqual(names);
  };

  const leaving = new AbortController();
  const [, left] = [start("a", 2), start("b", 2, leaving.signal), start("c", 1), start("heavy", 9), start("d", 1)];
  await expectRunning("a");
  leaving.abort(new Error("gone"));
  await expect(left).rejects.toThrow("gone");
  await expectRunning("a", "c");
  expect(semaphore.isFull).toBe(true);
  running.get("a")();
  await expectRunning("c");
  running.get("c")();
  await expectRunning("heavy");
  running.get("heavy")();
  await expectRunning("d");
  expect(semaphore.isFull).toBe(false);
});

test("a task that throws gives its place up", async () => {
  const semaphore = new Semaphore();
  const [failed, next] = [semaphore.run(() => Promise.reject(new Error("no"))), semaphore.run(() => "yes")];
  await expect(failed).rejects.toThrow("no");
  expect(await next).toBe("yes");
});
