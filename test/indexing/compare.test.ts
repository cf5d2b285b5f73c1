import { expect, test } from "vitest";
import { differences } from "../../src/indexing/reconcile/compare.ts";
import { revisionTag } from "../../src/model/row.ts";
import { compareUtf8 } from "../../src/model/text.ts";
import { seeded } from "../support/random.ts";

const ORDERS = [compareUtf8, (a, b) => (a < b ? -1 : Number(a > b)), (a, b) => compareUtf8(b, a)];

function pageOf(revs, order, after, limit) {
  const later = [...revs.keys()].filter((id) => after === undefined || order(id, after) > 0);
  const ids = later.sort(order).slice(0, limit);
  return { ids, revs: ids.map((id) => revs.get(id)), tags: ids.map((id) => revisionTag(revs.get(id))) };
}

test("a comparison in pages finds what one of whole sets does, in any order of ids", async () => {
  for (let seed = 0; seed < 300; seed++) {
    const random = seeded(seed);
    const id = () => random.list(1, 2, () => random.pick(["a", "B", "\uffe0", "😀", "_"])).join("");
    const [ours, theirs] = [0, 1].map(() => new Map(random.list(0, 40, () => [id(), random.pick(["1-a", "2-b"])])));
    const order = random.pick(ORDERS);
    const index = { revisions: async (after, limit) => pageOf(ours, compareUtf8, after, limit) };
    const server = {
      revisions: async (_, after, limit) => pageOf(theirs, order, after, limit),
      revisionsOf: async (_, ids) => new Map([...theirs].filter(([key]) => ids.includes(key))),
    };
    const pages = await Array.fromAsync(differences(index, server, "db", { pageRows: random.int(1, 8) }));
    const found = ["missing", "extra", "outdated"].map((kind) => pages.flatMap((page) => page[kind]).sort());
    expect(found, `seed ${seed}`).toEqual([
      [...theirs.keys()].filter((key) => !ours.has(key)).sort(),
      [...ours.keys()].filter((key) => !theirs.has(key)).sort(),
      [...ours.keys()].filter((key) => theirs.has(key) && theirs.get(key) !== ours.get(key)).sort(),
    ]);
  }
});
