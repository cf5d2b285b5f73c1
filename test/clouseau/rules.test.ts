// The rules that the recorded suites only sample.
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { analyze } from "../../src/dialects/clouseau/analyze.ts";
import { fieldsOf } from "../../src/dialects/clouseau/fields.ts";
import { parseJavaDouble } from "../../src/dialects/clouseau/java-double.ts";
import { parseQuery } from "../../src/dialects/clouseau/query.ts";
import { printQuery } from "../../src/query/print.ts";
import { slicedHighlighter } from "../../src/query/sliced-highlight.ts";

const recorded = JSON.parse(readFileSync(new URL("recorded.json", import.meta.url), "utf8"));
const analyzersOf = (setting) => loadAnalyzers({ family: "clouseau", setting });
const schema = new Map([
  ["text", ["text"]],
  ["exact", ["text"]],
  ["n", ["double"]],
  ["mixed", ["text", "double"]],
  ["flag", ["keyword"]],
]);

describe("what Lucene 4.6.1 made", () => {
  test.each(Object.entries(recorded.words))("of words, with %s", async (name, [words, terms]) => {
    expect(await analyze(name, words)).toEqual(terms.split(" "));
  });

  test("of highlights", async () => {
    const analyzers = await analyzersOf("standard");
    for (const [q, length, count, text, fragments] of recorded.highlights) {
      const { query } = parseQuery(q, { analyzers, schema, allowLeadingWildcard: false });
      const highlight = slicedHighlighter(query, analyzers, {
        fields: ["f"],
        length,
        count,
        preTag: "<",
        postTag: ">",
      });
      expect(
        highlight(JSON.stringify({ f: text }))
          .get("f")
          .join("|"),
        q,
      ).toBe(fragments);
    }
  });
});

test.each([
  ["7 +7. .5 1e3 3d 5F 0x1p4 -0X.8P1 -Infinity NaN", [7, 7, 0.5, 1000, 3, 5, 16, -1, -Infinity, NaN]],
  ["1e 0x10 0xp1 1_0 infinity NaNd . 1,5", Array(8).fill(undefined)],
])("Java reads %s as %j", (texts, numbers) => {
  expect(texts.split(" ").map(parseJavaDouble)).toEqual(numbers);
});

test.each([
  ["n:7", "n:[7 TO 7]"],
  ["text:7", "text:7"],
  ["mixed:7", "mixed:[7 TO 7] | mixed:7"],
  ['mixed:"7"', "mixed:7"],
  ["text:[1 TO Infinity]", "text:[1 TO *]"],
  ["mixed:[4 TO *]", "mixed:[4 TO *]", "numberRange"],
  ['mixed:["" TO *]', "mixed:{ TO *] | mixed:[* TO *]"],
  ['n:["" TO *]', "n:[* TO *]", "numberRange"],
  ["text:[* TO *]", "text:[* TO *]", "termRange"],
  ["text:[A TO *} exact:[A TO *}", "text:[a TO *} exact:[A TO *}"],
  ["flag:false", "flag:fals | flag:false"],
  ["a<int>:b", "a<int>:b"],
  ["(f_3anumber:-2)", "f_3anumber:[-2 TO -2]"],
  ['exact:"f_3anumber:-2"', "exact:f_3anumber:-2"],
  ['exact:{"20" TO u0x10FFFF]', "exact:{20 TO *]"],
])("%s is read as %s", async (q, printed, kind = undefined) => {
  const analyzers = await analyzersOf({ name: "perfield", default: "english", fields: { exact: "keyword" } });
  const { query } = parseQuery(q, { analyzers, schema, allowLeadingWildcard: false });
  const alternatives = query.kind === "best" ? query.queries : [query];
  expect(alternatives.map((each) => printQuery(each)).join(" | ")).toBe(printed);
  if (kind) expect(query.kind).toBe(kind);
});

test.each([
  [
    "A",
    { store: "YES", index: "NOT_ANALYZED_NO_NORMS" },
    [{ kind: "keyword", value: "A", store: true, noNorms: true }],
  ],
  ["A", { index: "whatever", boost: 2, termvector: 1 }, [{ kind: "text", value: "A", boost: 2 }]],
  ["A", { boost: -1, facet: "true" }, [{ kind: "text", value: "A" }]],
  ["A", { index: "no" }, []],
  ["A", [], [{ kind: "text", value: "A" }]],
  [false, { index: false, boost: 2 }, [{ kind: "keyword", value: "false" }]],
  [
    3,
    { facet: true },
    [
      { kind: "double", value: 3 },
      { kind: "double", name: "_whole.f", value: 3 },
    ],
  ],
  [Infinity, { store: true }, []],
  [null, { store: true }, []],
])("index('f', %j, %j)", (value, options, fields) => {
  expect(fieldsOf("f", value, options)).toEqual(fields.map((field) => ({ name: "f", ...field })));
});

test.each([
  [{ name: "simple", stopwords: ["the"] }, "the foxes"],
  [{ name: "english", stopwords: "foxes" }, "fox"],
  [{ name: "english", stopwords: ["foxes", 1] }, "the"],
  [["whitespace"], "The Foxes"],
  [{ name: "perfield", default: "klingon", fields: { other: "keyword" } }, "foxes"],
  [{ name: "perfield", default: { name: "perfield", fields: { default: "english" } } }, "fox"],
])("the analyzer %j makes %s", async (setting, terms) => {
  expect((await analyze(setting, "The Foxes")).join(" ")).toBe(terms);
});

test.each([
  ["Standard", /Unknown analyzer "Standard"/],
  ["constructor", /Unknown analyzer/],
  [{}, /Unknown analyzer \{\}/],
  [{ name: "perfield", fields: { f: { name: { name: "standard" } } } }, /must be a string, not \{"name":"standard"\}/],
])("the analyzer %j is refused by name", async (setting, message) => {
  await expect(analyzersOf(setting)).rejects.toMatchObject({
    error: "bad_analyzer",
    message: expect.stringMatching(message),
  });
});
