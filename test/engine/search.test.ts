import { describe, expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { TableCache } from "../../src/engine/codec/table-cache.ts";
import { newPageCache, usePageCache } from "../../src/engine/kernels/runtime.ts";
import { Budget, OverBudget } from "../../src/engine/search/budget.ts";
import { search } from "../../src/engine/search/search.ts";
import { seeded } from "../support/random.ts";
import { bruteForce } from "./brute-force.ts";
import {
  ANALYZER,
  randomDocument,
  randomFilteredRequest,
  randomId,
  randomRequest,
  randomSortKey,
  word,
} from "./generate.ts";
import { mergedBytes, openSegment, segmentBytes, unlimited, viewWithout } from "./segments.ts";

const analyzers = await loadAnalyzers(ANALYZER);
const describeCase = (seed, request) =>
  `seed ${seed}: ${JSON.stringify(request, (_, v) => (typeof v === "bigint" ? `${v}n` : v))}`;

/** Spreads documents over segments, some of which then lose documents or are merged. */
function randomIndex(random, size, source, cache) {
  const ids = [...new Set(Array.from({ length: size }, () => randomId(random, size * 2)))];
  const groups = Map.groupBy(ids, () => (random.chance(0.7) ? 0 : random.int(1, 3)));
  const index = { views: [], live: [], deleted: [] };
  for (const group of groups.values()) {
    const documents = group.map((id) => ({ ...randomDocument(random, id), source }));
    const share = random.pick([0, 0, 0.2, 1]);
    const { kept = [], gone = [] } = Object.groupBy(documents, () =>
      random.chance(size < 1000 ? share : 0.01 * Number(group.length < 5000)) ? "gone" : "kept",
    );
    index.views.push(
      viewWithout(
        openSegment(segmentBytes(documents, analyzers), cache),
        gone.map(({ id }) => id),
      ),
    );
    index.live.push(...kept);
    index.deleted.push(...gone);
  }
  return random.chance(0.3)
    ? { views: [{ segment: openSegment(mergedBytes(index.views), cache) }], live: index.live, deleted: [] }
    : index;
}

function expectSameAsBruteForce(indexes, request, label) {
  const expected = bruteForce(
    indexes.flatMap(({ live }) => live),
    analyzers,
    request,
    indexes.flatMap(({ deleted }) => deleted),
  );
  const actual = search(
    indexes.map(({ views }) => views),
    request,
    unlimited(),
  );
  const plain = ({ total, hits, groups, counts, ranges }) => ({
    total,
    groups: groups?.map((group) => ({ ...group, order: group.order.map((value) => (value === 0 ? 0 : value)) })),
    // Adding 0 makes one value of 0 and -0.
    hits: hits.map((hit) => ({
      ...hit,
      score: hit.score + 0,
      values: hit.values.map((value) => (value === 0 ? 0 : value)),
    })),
    facets: [counts, ranges].map((facets) => facets && [...facets].map(([field, labels]) => [field, [...labels]])),
  });
  expect(plain(actual), label).toEqual(plain(expected));
  return actual;
}

describe("the engine equals a brute-force search", () => {
  test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12])(
    "over one or several small indexes, page after page, seed %i",
    (seed) => {
      const random = seeded(seed);
      usePageCache(newPageCache(seed % 2 ? 0 : 4_000_000));
      const cache = new TableCache(random.pick([1000, 4_000_000]));
      const indexes = random.list(1, 2, (source) => randomIndex(random, random.pick([5, 60, 300]), source, cache));
      let found = 0;
      for (let i = 0; i < 100; i++) {
        const request = randomRequest(random);
        const { hits } = expectSameAsBruteForce(indexes, request, describeCase(seed, request));
        if (hits.length === 0) continue;
        found++;
        const next = { ...request, after: random.pick(hits) };
        expectSameAsBruteForce(indexes, next, describeCase(seed, next));
      }
      expect(found).toBeGreaterThan(10);
    },
  );

  test.each([31, 32, 33, 34, 35, 36])("with filters, drilldown, distinct, groups and collation, seed %i", (seed) => {
    const random = seeded(seed);
    const cache = new TableCache(random.pick([1000, 4_000_000]));
    const indexes = random.list(1, 2, (source) => randomIndex(random, random.pick([60, 200]), source, cache));
    let found = 0;
    for (let i = 0; i < 100; i++) {
      const request = randomFilteredRequest(random);
      const { hits } = expectSameAsBruteForce(indexes, request, describeCase(seed, request));
      if (hits.length === 0) continue;
      found++;
      const next = { ...request, after: random.pick(hits) };
      expectSameAsBruteForce(indexes, next, describeCase(seed, next));
    }
    expect(found).toBeGreaterThan(10);
  });

  test("over many blocks, where rows are skipped unscored and circles are searched", () => {
    const random = seeded(20);
    const index = randomIndex(random, 14_000, 0, new TableCache(8_000_000));
    expect(Math.max(...index.views.map(({ segment }) => segment.rowCount))).toBeGreaterThan(4096);
    expect(
      Math.max(...index.views.map(({ segment }) => segment.fields.get("key").text.terms.termCount)),
    ).toBeGreaterThan(2048);
    const base = { sort: [], skip: 0, limit: 10, deadline: Infinity };
    const nearest = (lat, lon) => [
      { by: "distance", field: "loc", from: { lat, lon }, reverse: false },
      randomSortKey(random),
    ];
    const requests = [
      ...["red", "hen", "steam"].map((term) => ({ ...base, query: { kind: "term", field: "body", term } })),
      ...["*ead1*", "*ed12*", "*ams*9"].map((pattern) => ({
        ...base,
        query: { kind: "wildcard", field: "key", pattern },
      })),
      ...["red12", "café7", "東12", "straems123"].flatMap((term) =>
        [1, 2].map((maxEdits) => ({ ...base, query: { kind: "fuzzy", field: "key", term, maxEdits } })),
      ),
      ...random.list(24, 24, (i) => {
        const term = () => ({ kind: "term", field: random.pick(["body", "body", "title"]), term: word(random) });
        const occur = () => (i % 3 === 2 ? random.pick(["must", "should"]) : ["must", "should"][i % 3]);
        return {
          ...base,
          query: { kind: "boolean", clauses: random.list(2, 4, () => ({ occur: occur(), query: term() })) },
        };
      }),
      { ...base, query: { kind: "all" }, sort: nearest(90, 0) },
      { ...base, query: { kind: "all" }, sort: nearest(0, 0) },
      { ...base, query: { kind: "term", field: "body", term: "red" }, sort: nearest(-17, -180) },
      ...random.list(30, 30, () => randomRequest(random)),
    ];
    for (const request of requests) {
      const { hits } = expectSameAsBruteForce([index], request, describeCase(20, request));
      if (hits.length > 0)
        expectSameAsBruteForce([index], { ...request, after: hits.at(-1) }, describeCase(20, request));
    }
  });

  test("from a place that another state of the index gave", () => {
    const random = seeded(30);
    const [before, after] = [0, 1].map(() => randomIndex(random, 200, 0, new TableCache(4_000_000)));
    let compared = 0;
    for (let i = 0; i < 200; i++) {
      const request = randomRequest(random, { byScore: false });
      const { hits } = search([before.views], request, unlimited());
      if (hits.length === 0) continue;
      compared++;
      expectSameAsBruteForce([after], { ...request, after: random.pick(hits) }, describeCase(30, request));
    }
    expect(compared).toBeGreaterThan(50);
  });
});

test("a sloppy phrase that repeats a word needs that word twice", () => {
  const texts = { once: "red fox", twice: "red fox red", far: "red fox hen box ox red", thrice: "red red red" };
  const documents = Object.entries(texts).map(([id, value]) => ({
    id,
    rev: "1",
    rows: [{ fields: [{ kind: "text", name: "f", value }] }],
  }));
  const views = [{ segment: openSegment(segmentBytes(documents, analyzers)) }];
  const idsFor = (words, slop) => {
    const query = { kind: "phrase", field: "f", slop, slots: words.map((term, offset) => ({ offset, terms: [term] })) };
    return search([views], { query, sort: [{ by: "doc", reverse: false }], skip: 0, limit: 9 }, unlimited()).hits.map(
      ({ id }) => id,
    );
  };
  expect(idsFor(["red", "red"], 1)).toEqual(["thrice", "twice"]);
  expect(idsFor(["red", "red"], 4)).toEqual(["far", "thrice", "twice"]);
  expect(idsFor(["red", "red", "red"], 9)).toEqual(["thrice"]);
});

describe("a search stops", () => {
  const random = seeded(40);
  const { views } = randomIndex(random, 2000, 0, new TableCache(200_000));
  const request = { query: { kind: "wildcard", field: "key", pattern: "*" }, sort: [], skip: 0, limit: 10 };

  test("at its deadline, and when it is cancelled", () => {
    expect(() => search([views], request, new Budget(Date.now() - 1))).toThrow(
      expect.objectContaining({ error: "timeout" }),
    );
    const cancelled = new Budget(Infinity, { cancelFlag: Int32Array.of(1) });
    expect(() => search([views], request, cancelled)).toThrow(expect.objectContaining({ error: "cancelled" }));
  });

  test("at any point of its work, and leaves nothing behind that changes a later search", () => {
    let interruptions = 0;
    for (let i = 0; i < 150; i++) {
      const each = randomRequest(random);
      const expected = search([views], each, unlimited());
      try {
        search([views], each, new Budget(Infinity, { workLimit: random.int(0, 20_000) }));
      } catch (error) {
        expect(error).toBeInstanceOf(OverBudget);
        interruptions++;
      }
      expect(search([views], each, unlimited())).toEqual(expected);
    }
    expect(interruptions).toBeGreaterThan(30);
  });
});
