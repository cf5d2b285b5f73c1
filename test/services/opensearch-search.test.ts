import { describe, expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { metresBetween } from "../../src/model/geo.ts";
import { revisionTag } from "../../src/model/row.ts";
import { compareUtf8 } from "../../src/model/text.ts";
import { idsFound, ITEMS, requestFor, startBackend } from "../backend/embedded/support.ts";
import { bruteForce } from "../engine/brute-force.ts";
import { ANALYZER, randomDocument, randomFilteredRequest, randomId, randomRequest } from "../engine/generate.ts";
import { survivors } from "../engine/write/support.ts";
import { seeded } from "../support/random.ts";
import { backendOn, clusterForFile } from "./opensearch-support.ts";

const url = await clusterForFile();
const analyzers = await loadAnalyzers(ANALYZER);
const ALL = { kind: "all" };
const SEARCHES = Number(process.env.OPENSEARCH_SEARCHES ?? 15);

const documentOf = (id, ...fields) => ({ id, rev: "1-a", rows: [{ fields }] });
const text = (name, value, more) => ({ kind: "text", name, value, ...more });
const term = (field, term) => ({ kind: "term", field, term });

/** A radius is good to a metre. */
function supported(query) {
  if (query.kind === "near") return { ...query, metres: query.metres || 1 };
  if (query.query) return { ...query, query: supported(query.query) };
  if (query.queries) return { ...query, queries: query.queries.map(supported) };
  return query.clauses ? { ...query, clauses: query.clauses.map(supported) } : query;
}

/** Points at a pole are one place, yet rounding gives them an order; the cluster's grid gives them another. */
function awayFromPoles(document) {
  for (const { kind, value } of document.rows.flatMap((row) => row.fields)) {
    if (kind === "geo") value.lat = Math.max(-89.999, Math.min(89.999, value.lat));
  }
  return document;
}

function requestOf(random) {
  const request = random.pick([randomRequest, randomFilteredRequest])(random, { byScore: false });
  for (const { from } of request.sort) if (from) from.lat = Math.max(-89.99, Math.min(89.99, from.lat));
  if (request.groups?.sort?.some(({ by }) => by === "distance")) request.groups.sort = [{ by: "doc", reverse: true }];
  return { ...request, query: supported(request.query), filter: request.filter && supported(request.filter) };
}

/** Distances are good to a metre, so rows that are as close as that to each other may change places. */
function hasNearTies(documents, { sort }) {
  const points = documents.flatMap(({ rows }) =>
    rows.flatMap(({ fields }) => fields.filter(({ kind }) => kind === "geo")),
  );
  return sort.some(({ by, from }) => {
    if (by !== "distance") return false;
    const places = new Map(points.map(({ value }) => [`${value.lat} ${value.lon}`, value]));
    const distances = [...places.values()].map(({ lat, lon }) => metresBetween(from, lat, lon)).sort((a, b) => a - b);
    return distances.some((metres, i) => i > 0 && metres - distances[i - 1] < 0.1);
  });
}

function expectSame(actual, expected, request, label) {
  const shape = ({ total, hits, groups, counts, ranges }, distance) => ({
    total,
    groups: groups?.map((group) => ({ ...group, order: group.order.map((value) => (value === 0 ? 0 : value)) })),
    hits: hits.map(({ score: _score, values, ...hit }) => ({
      ...hit,
      values: values.map((value, i) =>
        request.sort[i].by === "distance" && value !== null ? distance(value) : value === 0 ? 0 : value,
      ),
    })),
    facets: [counts, ranges].map((facets) => facets && [...facets].map(([field, labels]) => [field, [...labels]])),
  });
  const described = `${label}: ${JSON.stringify(request, (_, value) => (typeof value === "bigint" ? `${value}n` : value))}`;
  expect(
    shape(actual, (metres) => metres),
    described,
  ).toEqual(shape(expected, (metres) => expect.closeTo(metres, -0.3)));
}

/** Compares a search, and the page after it. Gives whether it found anything. */
async function expectLikeBruteForce(backend, indexes, documents, random, label) {
  const request = requestOf(random);
  if (hasNearTies(documents, request)) request.sort = [{ by: "doc", reverse: false }];
  const [actual, expected] = [await backend.search(indexes, request), bruteForce(documents, analyzers, request)];
  expectSame(actual, expected, request, label);
  if (actual.hits.length === 0) return false;
  const next = await backend.search(indexes, { ...request, after: actual.hits.at(-1) });
  expectSame(
    next,
    bruteForce(documents, analyzers, { ...request, after: expected.hits.at(-1) }),
    request,
    `${label}, next page`,
  );
  return true;
}

function randomUpdates(random, idCount, most) {
  return random.list(1, most, () => {
    const id = randomId(random, idCount);
    return random.chance(0.2) ? { id, deleted: true } : awayFromPoles(randomDocument(random, id));
  });
}

describe("against a brute-force search", () => {
  test.each([
    [1, 30, 1],
    [2, 300, 3],
  ])(
    "random writes, reopenings and searches, seed %i, %i ids, %i shards",
    async (seed, idCount, shards) => {
      const random = seeded(seed);
      const { backend, log } = backendOn(url, { shards });
      let index = await backend.open(ITEMS, ANALYZER);
      const written = [];
      let found = 0;
      for (let step = 1; step <= 12; step++) {
        for (const more of random.chance(0.4) ? [true, false] : [false]) {
          const updates = randomUpdates(random, idCount, 80);
          written.push(...updates);
          await index.apply({
            updates: random.chance(0.5) ? updates : Buffer.from(JSON.stringify(updates)),
            checkpoint: step,
            more,
          });
        }
        if (random.chance(0.2)) await index.compact(random.pick(["optimize", "expunge"]));
        if (random.chance(0.3)) index = await index.close().then(() => backend.open(ITEMS, ANALYZER));

        const documents = [...survivors(written).values()].sort((a, b) => compareUtf8(a.id, b.id));
        const failures = documents.flatMap(({ id, failures = [] }) => failures.map((failure) => ({ id, ...failure })));
        const rowCount = documents.reduce((sum, { rows }) => sum + rows.length, 0);
        expect(index.state).toMatchObject({
          checkpoint: step,
          documentCount: documents.length,
          rowCount,
          failureCount: failures.length,
        });
        expect(await index.revisions(documents[0].id, 5000)).toEqual({
          ids: documents.slice(1).map(({ id }) => id),
          tags: documents.slice(1).map(({ rev }) => revisionTag(rev)),
        });
        expect(await index.failures({ skip: 1, limit: 500 })).toEqual({
          total: failures.length,
          rows: failures.slice(1),
        });
        for (let i = 0; i < SEARCHES; i++) {
          if (await expectLikeBruteForce(backend, [index], documents, random, `seed ${seed}, step ${step}`)) found++;
        }
      }
      expect(found).toBeGreaterThan(3 * SEARCHES);
      expect(log.lines.filter((line) => !line.startsWith("debug"))).toEqual([]);
    },
    600_000,
  );

  test("several indexes that have ids in common", async () => {
    const random = seeded(3);
    const { backend } = backendOn(url);
    const [indexes, documents] = [[], []];
    for (const [source, name] of ["c", "a", "b"].entries()) {
      const updates = randomUpdates(random, 25, 60);
      indexes.push(await backend.open({ group: "shop", name }, ANALYZER));
      await indexes[source].apply({ updates, checkpoint: 1 });
      documents.push(...[...survivors(updates).values()].map((document) => ({ ...document, source })));
    }
    let found = 0;
    for (let i = 0; i < 4 * SEARCHES; i++)
      if (await expectLikeBruteForce(backend, indexes, documents, random, "three indexes")) found++;
    expect(found).toBeGreaterThan(SEARCHES);
  }, 600_000);

  test("while nothing is deleted, scores agree too, and pages by score join up", async () => {
    const random = seeded(4);
    const { backend } = backendOn(url, { shards: 2 });
    const index = await backend.open(ITEMS, ANALYZER);
    const documents = Array.from({ length: 150 }, (_, n) => awayFromPoles(randomDocument(random, `d${n}`)));
    for (const field of documents.flatMap(({ rows }) => rows.flatMap(({ fields }) => fields))) delete field.noNorms;
    await index.apply({ updates: documents, checkpoint: 1 });
    const keyOf = ({ id, ordinal }) => `${id} ${ordinal}`;
    for (let i = 0; i < 4 * SEARCHES; i++) {
      const request = requestFor(requestOf(random).query, { limit: 1000 });
      const label = JSON.stringify(request.query, (_, value) => (typeof value === "bigint" ? `${value}n` : value));
      const { hits } = await backend.search([index], request);
      const expected = new Map(bruteForce(documents, analyzers, request).hits.map((hit) => [keyOf(hit), hit.score]));
      expect(hits.map(keyOf).sort(), label).toEqual([...expected.keys()].sort());
      // Each shard weighs the terms of a fuzzy query by itself.
      if (!label.includes("fuzzy"))
        for (const hit of hits) expect(hit.score, label).toBeCloseTo(expected.get(keyOf(hit)), 2);
      if (hits.length < 2) continue;
      const middle = hits.length >> 1;
      expect((await backend.search([index], { ...request, after: hits[middle - 1] })).hits, label).toEqual(
        hits.slice(middle),
      );
    }
  }, 600_000);
});

describe("beside the embedded backend", () => {
  /** Gives a function that asks the same of both, and expects one answer. */
  async function twins(updates, analyzer = ANALYZER) {
    const sides = [];
    for (const { backend } of [backendOn(url), await startBackend()]) {
      const index = await backend.open(ITEMS, analyzer);
      await index.apply({ updates, checkpoint: 1 });
      sides.push([backend, index]);
    }
    return async (ask) => {
      const [actual, expected] = [await ask(...sides[0]), await ask(...sides[1])];
      expect(actual).toEqual(expected);
      return actual;
    };
  }
  const unscored = ({ hits, total, counts }) => ({
    total,
    counts,
    hits: hits.map(({ score: _score, values: _values, ...hit }) => hit),
  });

  test("long lists of alternatives match alike, however they are spread over the query", async () => {
    const same = await twins(
      ["w1", "w599 w1", "w9999", "other"].map((words) => documentOf(words, text("body", words))),
    );
    const anyOf = (length, from = 0) => ({
      kind: "boolean",
      clauses: Array.from({ length }, (_, n) => ({ occur: "should", query: term("body", `w${from + n}`) })),
    });
    const allOf = (...queries) => ({ kind: "boolean", clauses: queries.map((query) => ({ occur: "must", query })) });
    const found = (query) => same(async (backend, index) => (await idsFound(backend, index, query)).toSorted());
    expect(await found(anyOf(10_000))).toEqual(["w1", "w599 w1", "w9999"]);
    expect(await found(allOf(anyOf(600), anyOf(600, 500)))).toEqual(["w599 w1"]);
    expect(await found(allOf(anyOf(1024), term("body", "w599")))).toEqual(["w599 w1"]);
  });

  test("terms that look like the packing, and any field name", async () => {
    const terms = [
      "~",
      "~ ",
      "~_",
      "a~=b",
      "~0",
      "~!",
      "",
      " ",
      "a b",
      "$1",
      "\u0000",
      "line\nbreak",
      "\ud800",
      "😀",
      "x".repeat(32_766),
    ];
    const names = ["a", "a.b", ".", "", "_source", "_routing", "__proto__", "kept", "role", "*"];
    const same = await twins([
      ...terms.map((value, n) => documentOf(`t${n}`, { kind: "keyword", name: "tag", value, store: true })),
      ...names.map((name, n) => documentOf(`f${n}`, text(name, "otter"), { kind: "int", name, value: n })),
      documentOf("long".repeat(500), text("body", "otter"), {
        kind: "keyword",
        name: "tag",
        value: "y".repeat(40_000),
      }),
    ]);
    for (const [n, value] of terms.entries())
      expect(await same((backend, index) => idsFound(backend, index, term("tag", value)))).toEqual([`t${n}`]);
    for (const [n, name] of names.entries())
      expect(await same((backend, index) => idsFound(backend, index, term(name, "otter")))).toEqual([`f${n}`]);
    for (const query of [
      { kind: "wildcard", field: "tag", pattern: "~?" },
      { kind: "wildcard", field: "tag", pattern: "*~!" },
      { kind: "prefix", field: "tag", pattern: "~" },
      term("body", "otter"),
    ]) {
      expect(await same((backend, index) => idsFound(backend, index, query))).not.toEqual([]);
    }
    const request = requestFor(ALL, {
      limit: 100,
      sort: [{ by: "string", field: "tag", reverse: false }],
      counts: { fields: ["tag"], top: 50 },
    });
    await same(async (backend, index) => unscored(await backend.search([index], request)));
    await same((_, index) => new Map([...index.state.schema].map(([name, kinds]) => [name, kinds.toSorted()])));
  });

  test("3,000 field names that come from data", async () => {
    const same = await twins(
      Array.from({ length: 300 }, (_, n) =>
        documentOf(`d${n}`, ...Array.from({ length: 10 }, (_, i) => text(`f${n}.${i}`, "otter"))),
      ),
    );
    expect(await same((backend, index) => idsFound(backend, index, term("f299.9", "otter")))).toEqual(["d299"]);
  });

  test("tokens that share a position", async () => {
    const analyzer = { family: "fulltext", setting: 'ngram:{"min":2,"max":3}' };
    const same = await twins(
      [documentOf("a", text("body", "sea otter")), documentOf("b", text("body", "otter sea"))],
      analyzer,
    );
    const slots = [
      { offset: 0, terms: ["se", "ea"] },
      { offset: 1, terms: ["tte", "zz"] },
    ];
    expect(
      await same((backend, index) => idsFound(backend, index, { kind: "phrase", field: "body", slots, slop: 0 })),
    ).toEqual(["a"]);
  });

  test("pages past 10,000 rows, and facets of many values", async () => {
    const same = await twins(
      Array.from({ length: 23_000 }, (_, n) => documentOf(`d${n}`, { kind: "int", name: "n", value: n % 1500 })),
    );
    const sort = [{ by: "number", field: "n", reverse: true }];
    const after = { values: [1400], id: "d1", source: 0, ordinal: 0 };
    for (const page of [
      { skip: 9990 },
      { skip: 21_500, limit: 5000 },
      { skip: 30_000 },
      { skip: 10_500, after },
      { limit: 12_000 },
      { counts: { fields: ["n"], top: 5 } },
    ]) {
      expect(
        (
          await same(async (backend, index) =>
            unscored(await backend.search([index], requestFor(ALL, { sort, ...page }))),
          )
        ).total,
      ).toBe(23_000);
    }
  });

  test("distinct and groups by score, over more matches than one request reads", async () => {
    const same = await twins(
      Array.from({ length: 2100 }, (_, n) =>
        documentOf(`d${n}`, text("body", `otter${" sea".repeat(n % 11)}`, { store: true }), {
          kind: "keyword",
          name: "kind",
          value: `k${n % 1050}`,
        }),
      ),
    );
    const search = (more) =>
      same(async (backend, index) => {
        const found = await backend.search([index], requestFor(term("body", "otter"), more));
        return { ...unscored(found), groups: found.groups?.map(({ value, total }) => [value, total]) };
      });
    expect((await search({ distinct: "kind", skip: 10, limit: 2000 })).hits).toHaveLength(1040);
    const { groups } = await search({ groups: { field: "kind", sort: [], skip: 0, limit: 2 }, limit: 1 });
    expect(groups).toEqual([
      ["k0", 2],
      ["k1001", 2],
    ]);
  });

  test("the optional operators of a regex", async () => {
    const words = ["otter", "other", "utter", "o7"];
    const same = await twins(words.map((word) => documentOf(word, text("body", word))));
    const found = (pattern) =>
      same((backend, index) => idsFound(backend, index, { kind: "regex", field: "body", pattern }));
    expect(await found("ot~(t)er")).toEqual(["other"]);
    expect(await found("o@&.*tter")).toEqual(["otter"]);
    expect(await found("o<5-9>|#")).toEqual(["o7"]);
  });

  test("suggestions, distinct values, rewritten queries, highlights and term vectors", async () => {
    const random = seeded(5);
    const documents = Array.from({ length: 200 }, (_, n) => randomDocument(random, `d${n}`));
    const same = await twins([
      ...documents,
      documentOf("v", text("note", "The red otter", { store: true, termVector: "positions" })),
    ]);
    const deadline = Date.now() + 100_000;
    for (const [field, typed] of [
      ["body", "re"],
      ["body", "straems"],
      ["body", "fxo"],
      ["tag", "a-very-"],
      ["tag", "😀"],
      ["key", "red1"],
    ]) {
      expect(await same((_, index) => index.suggest({ field, text: typed, limit: 4, deadline }))).not.toEqual([]);
      await same((_, index) => index.suggest({ field, text: typed, limit: 4, filter: term("tag", "b"), deadline }));
    }
    await same((_, index) => index.suggest({ field: "body", text: "oz", limit: 4, deadline }));
    for (const field of ["n", "tag", "title", "absent"])
      await same(async (_, index) => new Set(await index.distinctValues(field, 1000, deadline)));
    await same((_, index) => index.distinctValues("key", 3, deadline).catch(({ error }) => error));
    for (const field of ["body", "key", "absent"])
      await same((_, index) =>
        index
          .rewrite({ kind: "fuzzy", field, term: "red12", maxEdits: 2 }, deadline)
          .then(({ query, frequencies }) => ({ query, frequencies })),
      );
    const request = requestFor(term("note", "otter"), { highlights: { count: 1, length: 50 }, termVectors: true });
    const { hits } = await same(async (backend, index) => unscored(await backend.search([index], request)));
    expect(hits[0].highlights.get("note")).toHaveLength(1);
  });
});

test("what the cluster cannot do is refused by name", async () => {
  const { backend } = backendOn(url);
  const index = await backend.open(ITEMS, ANALYZER);
  await index.apply({ updates: [documentOf("a", text("body", "otter"))], checkpoint: 1 });
  const nested = (depth) =>
    Array.from({ length: depth }).reduce(
      (query) => ({
        kind: "boolean",
        clauses: [
          { occur: "must", query },
          { occur: "should", query: term("body", "sea") },
        ],
      }),
      ALL,
    );
  const errorOf = (query, more) =>
    backend.search([index], requestFor(query, more)).then(
      () => "none",
      ({ error }) => error,
    );
  const wide = (clause) => ({
    kind: "boolean",
    clauses: Array.from({ length: 2000 }, (_, n) => ({ occur: "should", query: clause(`w${n}`) })),
  });
  expect(await errorOf(nested(100))).toBe("none");
  expect(await errorOf(nested(101))).toBe("not_supported");
  expect(await errorOf(wide((word) => term("body", word)))).toBe("none");
  expect(await errorOf(wide((pattern) => ({ kind: "prefix", field: "body", pattern })))).toBe("limit_exceeded");
  expect(await errorOf({ kind: "regex", field: "body", pattern: ".*a.{40}" })).toBe("limit_exceeded");
  expect(await errorOf({ kind: "regex", field: "body", pattern: "a?".repeat(999) })).toBe("limit_exceeded");
  expect(await errorOf({ kind: "regex", field: "body", pattern: "\\a" })).toBe("bad_query");
  expect(await errorOf({ kind: "regex", field: "body", pattern: "(" })).toBe("bad_query");
  expect(await errorOf(ALL, { deadline: Date.now() })).toBe("timeout");
});
