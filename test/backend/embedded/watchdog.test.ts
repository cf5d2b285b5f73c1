import { expect, test } from "vitest";
import { documentOf } from "../../engine/write/support.ts";
import { idsFound, ON_THREAD, OTTER, startWithIndex, watchThreads } from "./support.ts";

test("a reader that is stuck past its deadline is replaced, and the searches behind it are answered", async () => {
  const { backend, index, log } = await startWithIndex({ searchThreads: 1 });
  await index.apply({ updates: [documentOf("a")], checkpoint: 1 });
  const threads = watchThreads();
  await idsFound(backend, index, OTTER, ON_THREAD);
  // From outside, a thread that never gets its job looks like one that never finishes it.
  threads[0].postMessage = () => {};

  const stuck = idsFound(backend, index, OTTER, { ...ON_THREAD, deadline: Date.now() + 500 }).catch((error) => error);
  const behind = idsFound(backend, index, OTTER, ON_THREAD);
  await expect.poll(() => threads[0].threadId, { timeout: 20_000 }).toBe(-1);
  expect(await stuck).toMatchObject({ error: "timeout" });
  expect(await behind).toEqual(["a"]);
  expect(log.lines.join()).toContain("did not stop at its deadline");
});
