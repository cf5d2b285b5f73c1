import { afterAll, expect, test } from "vitest";
import { createSandbox } from "../../src/sandbox/sandbox.ts";
import { apiOf, gist, run } from "./support.ts";

const sandbox = createSandbox();
afterAll(() => sandbox.close());

const fn = {
  apiModule: apiOf("nouveau"),
  source: 'function(doc) { if (doc.word) index("string", "word", doc.word); }',
};
const docs = [{ _id: "p:a:b", word: "fox" }, { _id: "p:silent" }, { _id: "plain", word: "owl" }];

test("each row names the partition that its id begins with", async () => {
  const { updates } = await run(sandbox, fn, docs, { partitioned: true });
  expect(updates.map(gist)).toEqual([["fox", "p"], [], ["owl"]]);
  expect(updates[0].rows[0].fields[1]).toEqual({ kind: "keyword", name: "_partition", value: "p" });
});

test("a colon in an id means nothing unless partitions are asked for", async () => {
  expect((await run(sandbox, fn, docs)).updates.map(gist)).toEqual([["fox"], [], ["owl"]]);
});
