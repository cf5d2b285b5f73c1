// The kernels and the shortcuts that they allow, over several windows and groups of blocks, against plain arithmetic.
import { execFileSync, spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { bm25, encodeLength, inverseDocumentFrequency, normCacheFor } from "../../src/engine/bm25.ts";
import { heap, newPageCache, usePageCache } from "../../src/engine/kernels/runtime.ts";
import { Budget, OverBudget } from "../../src/engine/search/budget.ts";
import { WINDOW } from "../../src/engine/search/matcher.ts";
import { search } from "../../src/engine/search/search.ts";
import { MAIN } from "../support/daemon.ts";
import { seeded } from "../support/random.ts";
import { ANALYZER } from "./generate.ts";
import { openSegment, segmentBytes, unlimited, viewWithout } from "./segments.ts";

const analyzers = await loadAnalyzers(ANALYZER);
const random = seeded(1);
const SHARES = { most: 0.8, half: 0.5, some: 0.1, few: 0.028, rare: 0.004, rarest: 0.0001 };
const WORDS = Object.keys(SHARES);

const items = random.list(2.5 * WINDOW, 2.5 * WINDOW, (n) => {
  const held = WORDS.filter((word) => random.chance(SHARES[word]));
  const extra = random.list(1, n % 5000 === 0 ? 3000 : 5, () => random.pick([...held, "pad", "pad"]));
  return {
    id: String(n).padStart(5, "0"),
    words: [...held, ...extra],
    key: `k${random.int(0, 3000)}`,
    number: random.int(-50, 400),
    // The rows without it sort first.
    patchy: random.chance(0.9) ? `p${random.int(0, 200)}` : undefined,
    isGone: random.chance(0.03),
  };
});

function viewOf(part, hasDeletions) {
  const documents = part.map(({ id, words, key, number, patchy }) => {
    const fields = [
      { kind: "text", name: "body", value: words.join(" ") },
      { kind: "keyword", name: "key", value: key },
      { kind: "int", name: "number", value: number },
      ...(patchy ? [{ kind: "keyword", name: "patchy", value: patchy }] : []),
    ];
    return { id, rev: "1", rows: [{ fields }] };
  });
  const gone = part.filter(({ isGone }) => hasDeletions && isGone).map(({ id }) => id);
  return viewWithout(openSegment(segmentBytes(documents, analyzers)), gone);
}

const partOf = (n) => (n % 11 > 1 ? 2 : n % 11);
const INDEXES = {
  "one segment": { views: [viewOf(items, false)], live: items },
  "three segments with deletions": {
    views: [0, 2, 1].map((part) =>
      viewOf(
        items.filter((_, n) => partOf(n) === part),
        true,
      ),
    ),
    live: items.filter(({ isGone }) => !isGone),
  },
};

const normCache = normCacheFor(items.reduce((sum, { words }) => sum + words.length, 0) / items.length);
const idfs = Object.fromEntries(
  WORDS.map((word) => [
    word,
    inverseDocumentFrequency(items.filter(({ words }) => words.includes(word)).length, items.length),
  ]),
);

/** Each of these makes a query, and a function that gives an item's score, or undefined if it does not match. */
function sequence(terms) {
  const slots = terms.map((term, offset) => ({ offset, terms: [term] }));
  const query =
    terms.length > 1
      ? { kind: "phrase", field: "body", slop: 0, slots }
      : { kind: "term", field: "body", term: terms[0] };
  const weight = terms.reduce((sum, term) => sum + idfs[term], 0);
  const scoreOf = ({ words }) => {
    let frequency = 0;
    for (let at = 0; at < words.length; at++)
      if (words[at] === terms[0] && terms.every((term, i) => words[at + i] === term)) frequency++;
    return frequency > 0 ? bm25(weight, frequency * normCache[encodeLength(words.length)]) : undefined;
  };
  return { query, scoreOf };
}

function range(lower, upper) {
  const query = { kind: "numberRange", field: "number", lower, upper, includeLower: true, includeUpper: true };
  return { query, scoreOf: ({ number }) => (number >= lower && number <= upper ? 1 : undefined) };
}

function boolean(occur, parts) {
  const scoreOf = (item) => {
    const scores = parts.map((part) => part.scoreOf(item)).filter((score) => score !== undefined);
    return scores.length < (occur === "must" ? parts.length : 1) ? undefined : scores.reduce((a, b) => a + b);
  };
  return { query: { kind: "boolean", clauses: parts.map(({ query }) => ({ occur, query })) }, scoreOf };
}

const term = () => sequence([random.pick(WORDS)]);
const anyRange = () => range(random.int(-60, 100), random.pick([101, 300]));
const SHAPES = [
  term,
  () => boolean("must", random.list(2, 3, term)),
  () => boolean("should", random.list(2, 4, term)),
  () => sequence(random.list(2, 3, () => random.pick(WORDS.slice(0, 4)))),
  () => boolean("must", [boolean("should", [term(), term()]), anyRange()]),
  () => boolean(random.pick(["must", "should"]), [term(), anyRange()]),
  () => ({ query: { kind: "all" }, scoreOf: () => 1 }),
];
const SCORE = { by: "score", reverse: false };
const ORDERS = [
  () => [SCORE],
  () => [SCORE],
  () => [SCORE, { by: "number", field: "number", reverse: true }],
  () => [{ by: "number", field: "number", reverse: random.chance(0.5) }, ...(random.chance(0.3) ? [SCORE] : [])],
  () => [{ by: "string", field: random.pick(["key", "patchy"]), reverse: random.chance(0.5) }],
];

function compareBy(sort) {
  const valueOf = (key, { item, score }) => (key.by === "score" ? -score : (item[key.field] ?? ""));
  return (a, b) => {
    for (const key of sort) {
      const [x, y] = [valueOf(key, a), valueOf(key, b)];
      if (x !== y) return x < y === key.reverse ? 1 : -1;
    }
    return 0;
  };
}

test.each(Object.keys(INDEXES))("totals, scores and order are those of plain arithmetic, in %s", (name) => {
  const { views, live } = INDEXES[name];
  for (let i = 0; i < SHAPES.length * ORDERS.length * 2; i++) {
    usePageCache(newPageCache(i % 4 === 0 ? 0 : 8_000_000));
    const { query, scoreOf } = SHAPES[i % SHAPES.length]();
    const request = { query, sort: ORDERS[i % ORDERS.length](), skip: 0, limit: random.pick([1, 10, 40]) };
    const matches = live.map((item) => ({ item, score: Math.fround(scoreOf(item)) })).filter(({ score }) => score >= 0);
    matches.sort(compareBy(request.sort));
    const first = search([views], request, unlimited());
    const second = search([views], { ...request, after: first.hits.at(-1) }, unlimited());
    expect(
      [first.total, second.total, [...first.hits, ...second.hits].map(({ id, score }) => [id, score])],
      JSON.stringify(request),
    ).toEqual([
      matches.length,
      matches.length,
      matches.slice(0, 2 * request.limit).map(({ item, score }) => [item.id, score]),
    ]);
  }
});

test("scratch memory that a large query has grown is given up afterwards", () => {
  const { views } = INDEXES["one segment"];
  const leaf = () => sequence(["half"]);
  const deep = Array.from({ length: 200 }, leaf).reduce((inner, next) => boolean("should", [inner, next]));
  const totals = [deep, leaf()].map(
    ({ query }) =>
      search([views], { query, sort: [{ by: "score", reverse: true }], skip: 0, limit: 1 }, unlimited()).total,
  );
  expect(totals[0]).toBe(totals[1]);
  expect(heap.bytes.length).toBeLessThan(4_000_000);
});

test("scratch memory does not pile up over a run of large searches", () => {
  const runtime = new URL("../../src/engine/kernels/runtime.ts", import.meta.url);
  const script = `
    import { kernels, withScratch } from ${JSON.stringify(runtime)};
    const before = process.memoryUsage.rss();
    for (let i = 0; i < 40; i++) {
      withScratch(() => kernels.clear(kernels.allocate(20e6), 20e6));
      await new Promise(setImmediate);
    }
    console.log(String(process.memoryUsage.rss() - before));`;
  expect(Number(execFileSync(process.execPath, ["--input-type=module", "-e", script]))).toBeLessThan(200e6);
});

test("a budget stops a phrase in the middle of a window, and the next search is right", () => {
  const words = Array.from({ length: 500 }, () => "half");
  const rows = items.slice(0, 200).map((item) => ({ ...item, words }));
  const views = [viewOf(rows, false)];
  const request = { query: sequence(words.slice(0, 50)).query, sort: [SCORE], skip: 0, limit: 200 };
  let spent = 0;
  const budget = new (class extends Budget {
    spend(work) {
      spent += work;
      super.spend(work);
    }
  })(Infinity, { workLimit: 100_000 });
  // Loading a page would also reach the budget.
  const expected = search([views], request, unlimited());
  expect(() => search([views], request, budget)).toThrow(OverBudget);
  expect(spent).toBeLessThan(200_000);
  expect(search([views], request, unlimited())).toEqual(expected);
  expect(expected.total).toBe(200);
});

test("a processor without SIMD gets one line that says so", ({ skip }) => {
  skip(process.arch !== "x64", "only on x86 can V8 be told to do without SIMD");
  const args = ["--no-enable-sse4-1", MAIN, "serve", "--port", "0"];
  const { status, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", timeout: 60_000 });
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/^couch-fti: The search engine cannot run.*SSE4\.1.*\n$/),
  ]);
});
