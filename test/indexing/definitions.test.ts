import { expect, test } from "vitest";
import { definitionRules } from "../../src/dialects/dialects.ts";
import { defineIndexes } from "../../src/indexing/definitions/definitions.ts";

const index = "function(doc) {}";
const define = (written, dialect = 1, api = "fulltext") =>
  defineIndexes([{ _id: "_design/d", [api]: { i: written } }], definitionRules(dialect))[0];
const digestOf = (...given) => define(...given).definition.digest;

test("the digest covers what shapes an index, and nothing else", () => {
  const plain = digestOf({ index });
  const others = [
    digestOf({ index: `${index} ` }),
    digestOf({ index, analyzer: "simple" }),
    digestOf({ index, defaults: { store: "yes" } }),
    digestOf({ index }, 2),
    digestOf({ index }, 1, "nouveau"),
    digestOf({ index, field_analyzers: { a: "keyword" } }, 1, "nouveau"),
  ];
  expect(new Set([plain, ...others]).size).toBe(7);
  expect(digestOf({ index, analyzer: "standard", functions: { f: "x" }, comment: 1 })).toBe(plain);
  expect(digestOf({ index, dialect: 1 }, 2)).toBe(plain);
  expect(digestOf({ index, defaults: { a: 1, b: 2 } })).toBe(digestOf({ defaults: { b: 2, a: 1 }, index }));
});

test("only _design/lucene has the 2009 API", () => {
  const keys = { transform: index, analyzer: "porter", default_field: "body" };
  const defined = defineIndexes(
    [
      { _id: "_design/lucene", ...keys },
      { _id: "_design/other", ...keys },
    ],
    definitionRules(2),
  );
  const definition = { function: { source: index }, analyzer: { setting: "porter" }, defaultField: "body" };
  expect(defined).toMatchObject([{ api: "transform", design: "lucene", index: "transform", definition }]);
});

test("any name is a name", () => {
  const written = `{"index": "f", "functions": {"__proto__": "g"}, "field_analyzers": {"__proto__": "keyword"}}`;
  const section = JSON.parse(`{"__proto__": ${written}}`);
  const [fulltext, nouveau] = defineIndexes(
    [{ _id: "_design/d", fulltext: section, nouveau: section }],
    definitionRules(),
  );
  expect(fulltext.index).toBe("__proto__");
  expect([...fulltext.definition.scoringFunctions]).toEqual([["__proto__", "g"]]);
  expect(Object.entries(nouveau.definition.analyzer.fields)).toEqual([["__proto__", "keyword"]]);
});

test.each([
  [null, "fulltext", /must be an object/],
  [{}, "fulltext", /"index" must be a function/],
  [{ index, dialect: 3 }, "fulltext", /"dialect" must be 1 or 2/],
  [{ index, functions: { f: 1 } }, "fulltext", /"f" in "functions" must be a string/],
  [{ index, analyzer: JSON.parse("[".repeat(200) + "]".repeat(200)) }, "fulltext", /nested/],
  [{ index, default_analyzer: {} }, "nouveau", /"default_analyzer" must be a string/],
  [{ index, field_analyzers: [] }, "nouveau", /"field_analyzers" must be an object/],
])("a broken definition is named with its fault (%#)", (written, api, message) => {
  const { error } = define(written, 1, api);
  expect(error.error).toBe("bad_definition");
  expect(error.message).toMatch(/^_design\/d\/i: /);
  expect(error.message).toMatch(message);
});
