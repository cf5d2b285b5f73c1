// One segment of many blocks, on which each shortcut is taken, and held against a way that does without it.
import { describe, expect, test } from "vitest";
import { automatonFor } from "../../src/automaton/compile.ts";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { newPageCache, usePageCache } from "../../src/engine/kernels/runtime.ts";
import { Budget, OverBudget } from "../../src/engine/search/budget.ts";
import { suggest } from "../../src/engine/search/inspect.ts";
import { search } from "../../src/engine/search/search.ts";
import { seeded } from "../support/random.ts";
import { ANALYZER } from "./generate.ts";
import { openSegment, segmentBytes, unlimited, viewWithout } from "./segments.ts";

const analyzers = await loadAnalyzers(ANALYZER);
const random = seeded(1);
const SHARES = { most: 0.9, half: 0.5, some: 0.1, few: 0.04, rare: 0.02, rarest: 0.002 };
const WORDS = Object.keys(SHARES);
const spelling = () => random.list(2, 7, () => random.pick(Array.from("abcdeéж\0"))).join("");
const text = (name, value, boost) => ({ kind: "text", name, value, boost });
const documentOf = (id, fields) => ({ id, rev: "1", rows: [{ fields }] });

const items = random.list(9000, 9000, (n) => ({
  id: String(n).padStart(4, "0"),
  // The last block of "edge" is too short to be packed.
  words: [...WORDS.filter((word) => random.chance(SHARES[word])), ...(n < 3 * 128 + 5 ? ["edge"] : [])],
  key: spelling(),
  number: random.int(0, 99),
  point: { lat: random.next(), lon: random.next() },
}));
const bytes = segmentBytes(
  items.map(({ id, words, key, number, point }, n) => {
    const body = words.map((word) => `${word} `.repeat(random.chance(0.02) ? 6 : random.int(1, 2))).join("");
    return documentOf(id, [
      text("body", body + "pad ".repeat(random.int(0, 6))),
      text("boosted", body, random.pick([0, 1, 1, 1, 7])),
      text("side", n % 5 < 2 ? "left" : "right"),
      ...(n % 1000 === 0 ? [text("sparse", "two words")] : []),
      { kind: "keyword", name: "key", value: key },
      // With two values to a row, it has no column on disk.
      ...[key, "z"].map((value) => ({ kind: "keyword", name: "keys", value })),
      { kind: "int", name: "number", value: number },
      { kind: "geo", name: "point", value: point },
    ]);
  }),
  analyzers,
);
const gone = new Set(items.filter(() => random.chance(0.05)).map(({ id }) => id));
const live = items.filter(({ id }) => !gone.has(id));
const freshView = () => viewWithout(openSegment(bytes), [...gone]);
const view = freshView();

const term = (word, field = "body") => ({ kind: "term", field, term: word });
const boolean = (occur, queries) => ({ kind: "boolean", clauses: queries.map((query) => ({ occur, query })) });
const run = (request, views = [view], budget = unlimited()) =>
  search([views], { sort: [], skip: 0, limit: 10, ...request }, budget);
const ranking = ({ hits }) => hits.map(({ id, score }) => [id, score]);
const idsOf = (list) => list.map(({ id }) => id);
const BY_ID = { sort: [{ by: "doc", reverse: false }], limit: items.length };

test("floors and counts by bits give what visiting every match gives", () => {
  // Longer texts elsewhere lift the average above the length for which the segment's peaks were worked out.
  const long = [documentOf("long", [text("body", "pad ".repeat(60_000))])];
  const elsewhere = { segment: openSegment(segmentBytes(long, analyzers)) };
  const leaf = () => ({
    kind: "boost",
    query: term(random.pick(WORDS), random.chance(0.1) ? "boosted" : "body"),
    boost: random.pick([0, 1, 1, 1, 3, 1e9]),
  });
  const tree = (depth) => {
    const occurs = random.pick([["must"], ["should"], ["must", "should"], ["must", "should", "filter", "mustNot"]]);
    const clause = () => ({
      occur: random.pick(occurs),
      query: depth > 0 && random.chance(0.2) ? tree(depth - 1) : leaf(),
    });
    return { kind: "boolean", clauses: random.list(1, 4, clause) };
  };
  for (let i = 0; i < 500; i++) {
    const query = tree(2);
    const views = [random.pick([view, { segment: view.segment }]), ...(random.chance(0.5) ? [elsewhere] : [])];
    const request = { query, limit: random.pick([1, 10, 60]) };
    // A facet has to see every match.
    const visited = run({ ...request, ranges: [{ field: "number", ranges: [] }] }, views);
    const pruned = run(request, views);
    expect([pruned.total, ranking(pruned)], JSON.stringify(request)).toEqual([visited.total, ranking(visited)]);
  }
});

test.each(["most", "few", "edge"])("the bit set of %s gives each row the score that its blocks give", (word) => {
  const scores = new Map(ranking(run({ query: term(word), limit: items.length })));
  for (let number = 0; number < 100; number++) {
    const filter = { kind: "numberRange", field: "number", lower: number, upper: number };
    const clauses = [
      { occur: "filter", query: { ...filter, includeLower: true, includeUpper: true } },
      { occur: "must", query: term(word) },
    ];
    const expected = live.filter((item) => item.number === number && item.words.includes(word));
    expect(ranking(run({ query: { kind: "boolean", clauses }, ...BY_ID }))).toEqual(
      expected.map(({ id }) => [id, scores.get(id)]),
    );
  }
});

test("a wide range finds, counts and filters the rows between its ends", () => {
  const range = { kind: "numberRange", field: "number", lower: 20, upper: 40, includeLower: true, includeUpper: false };
  const within = live.filter(({ number }) => number >= 20 && number < 40);
  const found = run({ query: range, ...BY_ID });
  expect([found.total, idsOf(found.hits)]).toEqual([within.length, idsOf(within)]);
  expect(idsOf(run({ query: boolean("must", [range, term("some")]), ...BY_ID }).hits)).toEqual(
    idsOf(within.filter(({ words }) => words.includes("some"))),
  );
});

test("circles find the nearest rows, page after page", () => {
  const sort = [{ by: "distance", field: "point", from: { lat: 0.5, lon: 0.5 }, reverse: false }];
  // No circle holds this many, so every row is measured.
  const all = run({ query: term("half"), sort, limit: items.length + 1 }).hits;
  for (let from = 0; from < 100; from += 10)
    expect(run({ query: term("half"), sort, after: all[from - 1] }).hits).toEqual(all.slice(from, from + 10));
});

describe("tables of terms", () => {
  const keys = [...new Set(live.map(({ key }) => key))];

  test("rule out no term that a wildcard matches", () => {
    for (let i = 0; i < 30; i++) {
      const part = Array.from(random.pick(keys)).slice(-3).join("");
      const { total } = run({ query: { kind: "wildcard", field: "key", pattern: `*${part}*` } });
      expect(total, part).toBe(live.filter(({ key }) => key.includes(part)).length);
    }
  });

  test("rule out no near spelling", () => {
    let found = 0;
    for (let i = 0; i < 40; i++) {
      // With a letter that no key has, so that there is no completion.
      const typed = `${random.pick(keys).slice(random.int(0, 1))}zz`.slice(0, random.pick([-1, -1, 9]));
      if (typed.length < 3) continue;
      const automaton = automatonFor({ kind: "fuzzy", field: "key", term: typed, maxEdits: typed.length < 6 ? 1 : 2 });
      const expected = keys.filter((key) => automaton.matches(key));
      const suggested = suggest([view], { field: "key", text: typed, limit: keys.length }, unlimited());
      expect(suggested.map((each) => each.text).sort(), typed).toEqual(expected.sort());
      found += expected.length;
    }
    expect(found).toBeGreaterThan(40);
  });

  test.each([
    ["trigrams", { query: { kind: "wildcard", field: "key", pattern: "*abc*" }, limit: 0 }],
    ["letters", { query: { kind: "fuzzy", field: "key", term: "жéж", maxEdits: 1 }, limit: 0 }],
    ["ordinals", { query: term("rarest"), sort: [{ by: "string", field: "keys", reverse: false }], limit: 30 }],
  ])("of %s are finished by tries that are each too short for it", (_, request) => {
    const views = [freshView()];
    usePageCache(newPageCache(4_000_000));
    let found;
    let tries = 0;
    for (; !found && tries < 100; tries++) {
      try {
        found = run(request, views, new Budget(Infinity, { workLimit: 20_000 }));
      } catch (error) {
        expect(error).toBeInstanceOf(OverBudget);
      }
    }
    expect(tries).toBeGreaterThan(1);
    expect(found).toEqual(run(request));
    const whole = { ...request, query: request.sort ? { kind: "all" } : request.query, limit: items.length };
    expect(idsOf(run(whole, views).hits)).toEqual(idsOf(run(whole).hits));
  });
});

describe("work that finds little is still charged", () => {
  const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
  const phrase = (words) => ({
    kind: "phrase",
    field: "side",
    slop: 0,
    slots: words.map((word, offset) => ({ offset, terms: [word] })),
  });
  const nested = times(50, () => term("two", "sparse")).reduce((inner, leaf) => boolean("should", [inner, leaf]));
  const tying = { by: "number", field: "absent", reverse: false };
  const fuzzy = { kind: "fuzzy", field: "side", term: "elsewhere", maxEdits: 2 };

  test.each([
    ["rows under the floor", { query: term("right", "side") }, 2000],
    ["a phrase that fails at its last word", { query: phrase([...times(40, () => "left"), "right"]) }, 50_000],
    ["ties between many sort keys", { query: term("left", "side"), sort: times(32, () => tying) }, 50_000],
    ["a regex of many states", { query: { kind: "regex", field: "side", pattern: "~(.*a.{8})" } }, 50_000],
    [
      "many fuzzy terms",
      {
        query: boolean(
          "should",
          times(200, () => fuzzy),
        ),
      },
      50_000,
    ],
    ["the scratch space of a deep query", { query: nested }, 50_000],
  ])("%s", (_, request, workLimit) => {
    // This fills the cache, so that what is left is the search's own work.
    run(request);
    expect(() => run(request, [view], new Budget(Infinity, { workLimit }))).toThrow(OverBudget);
  });

  test("rows that lack the text to sort by", () => {
    const views = [freshView()];
    const query = term("two", "sparse");
    run({ query }, views);
    const sort = [{ by: "string", field: "sparse", reverse: false }];
    expect(() => run({ query, sort }, views, new Budget(Infinity, { workLimit: 50_000 }))).toThrow(OverBudget);
  });
});

test.each([
  ["terms", term("most")],
  ["bit sets", { kind: "prefix", field: "body", pattern: "mo" }],
  ["lists", { kind: "prefix", field: "body", pattern: "rarest" }],
  ["scores", { kind: "valueScores", field: "number", values: [1], scores: [2] }],
])("a query whose %s would take too much memory is refused", (_, leaf) => {
  const repeated = (length) => {
    const query = boolean(
      "should",
      Array.from({ length }, () => leaf),
    );
    return run({ query }, [view], new Budget(Infinity, { memoryLimit: 10_000 }));
  };
  expect(repeated(2).total).toBeGreaterThan(0);
  expect(() => repeated(500)).toThrow(expect.objectContaining({ error: "limit_exceeded" }));
});

test("a boost of 0 makes a score 0, however large the others", () => {
  const fields = [...Array.from({ length: 10 }, () => text("body", "word", 3e38)), text("body", "word", 0)];
  const views = [{ segment: openSegment(segmentBytes([documentOf("a", fields)], analyzers)) }];
  expect(ranking(run({ query: term("word") }, views))).toEqual([["a", 0]]);
});
