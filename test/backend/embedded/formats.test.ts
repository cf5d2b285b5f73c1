import { cpSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { verifyIndexes } from "../../../src/backend/embedded/backend.ts";
import { temporaryFolder } from "../../support/scratch.ts";
import { filesIn, requestFor, startBackend } from "./support.ts";

const between = { includeLower: true, includeUpper: true };
const slot = (term, offset) => ({ offset, terms: [term] });
const REQUESTS = [
  [{ kind: "all" }, { sort: [{ by: "number", field: "serial", reverse: true }], termVectors: true, limit: 400 }],
  [{ kind: "term", field: "body", term: "river" }, { counts: { fields: ["kind"], top: 5 } }],
  [{ kind: "phrase", field: "body", slots: ["river", "émeu"].map(slot), slop: 0 }],
  [{ kind: "prefix", field: "body", pattern: "n1" }, { sort: [{ by: "string", field: "body", reverse: false }] }],
  [{ kind: "term", field: "lore", term: "zoologicallyspeakingtwo" }, { counts: { fields: ["lore"], top: 3000 } }],
  [
    {
      kind: "boolean",
      clauses: ["river", "n7"].map((term) => ({ occur: "must", query: { kind: "term", field: "body", term } })),
    },
  ],
  [{ kind: "numberRange", field: "weight", lower: 2, upper: 9.5, ...between }],
  [{ kind: "near", field: "home", centre: { lat: 5, lon: -10 }, metres: 200_000 }],
];

/** Scores count deleted rows, so they can be compared only once no merge is left to come. */
async function answersOf(backend, index, { scored }) {
  const answers = [await index.failures({ skip: 0, limit: 10 }), await index.revisions(undefined, 1000)];
  const sort = [{ by: scored ? "score" : "doc", reverse: false }];
  for (const [query, more] of REQUESTS) {
    const { versions: _, ...found } = await backend.search([index], requestFor(query, { sort, ...more }));
    expect(found.total).toBeGreaterThan(0);
    answers.push(scored ? found : { ...found, hits: found.hits.map((hit) => ({ ...hit, score: 0 })) });
  }
  return answers;
}

test.each([
  [1, 300],
  [2, 370],
])(
  "an index in format %i verifies, answers as a fresh build does, and can be merged",
  async (format, documentCount) => {
    const { BATCHES, INDEX } = await import(`../../fixtures/format-${format}/batches.ts`);
    const dir = temporaryFolder();
    cpSync(new URL(`../../fixtures/format-${format}/dir`, import.meta.url), dir, { recursive: true });
    expect(await Array.fromAsync(verifyIndexes(dir))).toMatchObject([{ index: INDEX, documentCount }]);

    const { backend, log } = await startBackend({ dir });
    const fresh = await backend.open({ group: "fresh", name: "fresh" }, INDEX.analyzer);
    for (const updates of BATCHES) await fresh.apply({ updates, checkpoint: 0 });
    const kept = await backend.open(INDEX, INDEX.analyzer);
    const expectAlike = async (how) =>
      expect(await answersOf(backend, kept, how)).toEqual(await answersOf(backend, fresh, how));
    expect(kept.state).toMatchObject({
      checkpoint: { seq: "2-x" },
      segmentCount: 2,
      deletedRowCount: 3,
      failureCount: 1,
    });
    await expectAlike({ scored: false });
    for (const index of [kept, fresh]) await index.compact("optimize");
    await expectAlike({ scored: true });
    expect(log.lines).toEqual([]);
  },
);

test("optimizing rewrites even a lone segment that is in an older format, and only once", async () => {
  const dir = temporaryFolder();
  cpSync(new URL("../../fixtures/first-release/dir", import.meta.url), dir, { recursive: true });
  const formats = () => filesIn(dir, ".seg").map((file) => readFileSync(file).at(-12));
  expect(formats()).toEqual([1, 1, 1]);
  const { backend } = await startBackend({ dir });
  for (const stored of await backend.list()) {
    const index = await backend.open(stored, stored.analyzer);
    const rows = async () => (await backend.search([index], requestFor({ kind: "all" }))).hits;
    const before = await rows();
    await index.compact("optimize");
    await index.compact("optimize");
    expect([index.state.mergeCount, await rows()]).toEqual([1, before]);
    await index.close();
  }
  expect(formats()).toEqual([2, 2, 2]);
});
