// An upgrade brings each correction to the indexes that a release built, and never starts from nothing.
import { expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { definitionRules } from "../../src/dialects/dialects.ts";
import { defineIndex } from "../../src/indexing/definitions/definitions.ts";
import { termsOf } from "../analysis/support.ts";
import { PATIENT, setUp } from "./harness.ts";

const PLAIN = "function(doc) { return new Document(doc.text); }";
const define = (api, written, rules = {}) =>
  defineIndex({ api, design: "d", index: "i", written }, { ...definitionRules(), ...rules });

test.each([
  ["fulltext", { index: PLAIN, analyzer: "Folding" }],
  ["fulltext", { index: PLAIN, analyzer: 'perfield:{a:"ngram:{analyzer:\tfolding}"}' }],
  ["fulltext", { index: PLAIN, analyzer: { perfield: { a: "folding" } } }],
  ["fulltext", { index: "function idx(doc) { return new Document('}') } function unused(x) { return null }" }],
  ["fulltext", { index: "var idx = function(doc) { /* { */ } \n function unused(x) { return null }" }],
  ["fulltext", { index: "function unused() {} (function() { return function(doc) {} })()" }],
  ["nouveau", { index: "function(doc) { index('string', 'a', doc.a) }" }],
])("%s %j has the released index as its predecessor", (api, written) => {
  const { definition, predecessors } = define(api, written);
  const released = define(api, written, { corrections: [] }).definition;
  expect(definition.digest).not.toBe(released.digest);
  expect(predecessors.map((each) => each.definition)).toEqual([released]);
});

test.each([
  ["fulltext", { index: PLAIN, analyzer: "simple_asciifolding" }],
  ["fulltext", { index: "function idx(doc) { function inner() {} return doc.list.map(function(x) {}) }" }],
  ["fulltext", { index: `// function a() {}\nfunction helper() {} var f = function() {}; ${PLAIN}` }],
  ["nouveau", { index: "function(doc) { index('text', 'a', doc.a) }" }],
])("%s %j keeps its index", (api, written) => {
  expect(define(api, written).predecessors).toEqual([]);
});

test("the released index of folding is searched and written with its own terms", async () => {
  const { definition, predecessors } = define("fulltext", { index: PLAIN, analyzer: "folding" });
  const termsBy = async ({ analyzer }) => termsOf((await loadAnalyzers(analyzer)).forField("f"), "O’Dwyer");
  expect([await termsBy(predecessors[0].definition), await termsBy(definition)]).toEqual([["o’dwyer"], ["o'dwyer"]]);
});

test("documents that a release left out for one value are indexed again, once, and no others", async () => {
  const index = `function(doc) {
    if (!doc.text) return null;
    var d = new Document(doc.text);
    d.add(doc.n || parseInt(doc.n), {field: 'n', type: 'int'});
    return d;
  }`;
  const world = await setUp([
    { _id: "_design/d", fulltext: { i: { index } } },
    { _id: "nan", text: "one" },
    { _id: "many", text: "two", n: "many" },
    { _id: "sound", text: "three", n: 3 },
  ]);
  const built = (await world.open()).index;
  const { omitsValues, ...checkpoint } = built.state.checkpoint;
  expect(omitsValues).toBe(true);
  const { rev } = built.documents.get("nan");
  const leftOut = { id: "nan", rev, rows: [], failures: [{ error: "bad_value", reason: "NaN" }] };
  await built.apply({ updates: [leftOut], checkpoint });
  const sound = built.documents.get("sound");

  await world.restart();
  const reopened = (await world.open()).index;
  await expect.poll(() => reopened.state.checkpoint.omitsValues, PATIENT).toBe(true);
  expect(await world.fresh()).toEqual({ nan: "one", sound: "three" });
  expect(reopened.documents.get("nan").failures).toMatchObject([{ error: "partly_indexed" }]);
  expect(reopened.documents.get("many").failures).toMatchObject([{ error: "bad_value" }]);
  expect(reopened.documents.get("sound")).toBe(sound);
});
