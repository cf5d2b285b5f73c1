// The `spellings` and `pair` nodes against their plain twins.
import { expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { slipLikelihood } from "../../src/automaton/spellings.ts";
import { search } from "../../src/engine/search/search.ts";
import { seeded } from "../support/random.ts";
import { openSegment, segmentBytes, unlimited, viewWithout } from "./segments.ts";
import { randomTypedQuery, randomWords, typedScore } from "./typed-twin.ts";

const analyzers = await loadAnalyzers({ family: "fulltext", setting: "whitespace" });
/** Its rows are kept after the first search. */
const WIDE_PREFIX = { kind: "spellings", field: "f", term: "a", scores: [2], prefixScores: [1] };

test.each([
  [1, 120],
  [2, 1200],
])("seed %i, %i rows", (seed, size) => {
  const random = seeded(seed);
  const rows = Array.from({ length: size }, (_, i) => ({ id: `d${i}`, words: randomWords(random) }));
  const documents = rows.map(({ id, words }) => {
    return { id, rev: "1", rows: [{ fields: [{ kind: "text", name: "f", value: words.join(" ") }] }] };
  });
  const halves = [0, 1].map((half) => documents.filter((_, i) => i % 2 === half));
  const [first, second] = halves.map((half) => openSegment(segmentBytes(half, analyzers)));
  const views = [viewWithout(first, ["d0", "d8"]), { segment: second }];
  const live = rows.filter(({ id }) => id !== "d0" && id !== "d8");
  let found = 0;
  for (let round = 0; round < 80; round++) {
    const leaves = round < 2 ? [WIDE_PREFIX] : random.list(1, 2, () => randomTypedQuery(random));
    const query = { kind: "boolean", clauses: leaves.map((leaf) => ({ occur: "must", query: leaf })) };
    const request = { query, sort: [], skip: 0, limit: size, deadline: Infinity };
    const { hits, total } = search([views], request, unlimited());
    const expected = live
      .map(({ id, words }) => `${id} ${leaves.reduce((sum, leaf) => sum + typedScore(leaf, words), 0)}`)
      .filter((line) => !line.endsWith("NaN"));
    const actual = hits.map(({ id, score }) => `${id} ${score}`);
    expect(actual.sort().join(), JSON.stringify(leaves)).toBe(expected.sort().join());
    expect(total).toBe(expected.length);
    found += Math.sign(total);
  }
  expect(found).toBeGreaterThan(25);
});

test.each([
  ["walut", "walnut", false, 2],
  ["wallnut", "walnut", false, 2],
  ["wlanut", "walnut", false, 2],
  ["walnot", "walnut", false, 1],
  ["walxnut", "walnut", false, 0],
  ["walnux", "walnut", false, 0],
  ["wlan", "walnut", true, 2],
  ["woln", "walnut", true, 1],
  ["walx", "walnut", true, 0],
])("%s for %s", (typed, meant, isStart, likelihood) => expect(slipLikelihood(typed, meant, isStart)).toBe(likelihood));
