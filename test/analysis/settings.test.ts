import { describe, expect, test } from "vitest";
import { analyzerNames } from "../../src/analysis/named-analyzers.ts";
import { parseLenientObject } from "../../src/analysis/lenient-json.ts";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { seeded } from "../support/random.ts";
import { fulltext, nouveau, termsOf } from "./support.ts";

const java = (name, ...params) => ({ class: `org.apache.lucene.analysis.${name}`, params });
const set = (...value) => ({ name: "words", type: "set", value });
const nested = (depth, wrap, inner) => (depth === 0 ? inner : nested(depth - 1, wrap, wrap(inner)));
const refusal = (cause) => ({ error: "bad_analyzer", message: expect.stringContaining(cause) });

test.each([
  [null, "red dogs"],
  ["Simple", "the red dogs"],
  ["keyword:ignored", "The red Dogs"],
  ["perfield", "red dogs"],
  ["perfield:{other:keyword}", "red dogs"],
  ["perfield:{ default : 'porter'; other = keyword, }", "the red dog"],
  ["perfield:{f:\"ngram:{analyzer:'keyword',min:11,max:'11'}\"}", "The red Dog he red Dogs"],
  ["ngram:{analyzer:'perfield:{f:whitespace}',min:4,max:4}", "Dogs"],
  ['{"snowball":"English"}', "the red dog"],
  [{ german: {} }, "the red dog"],
  [{ cjk: "" }, "red dogs"],
  [{ ngram: { analyzer: "simple", min: 3, max: 3 } }, "the red dog ogs"],
  [{ class: "org.apache.lucene.analysis.core.WhitespaceAnalyzer" }, "The red Dogs"],
  [java("core.StopAnalyzer"), "red dogs"],
  [java("standard.StandardAnalyzer", set("red")), "the dogs"],
  [java("standard.StandardAnalyzer", set()), "the red dogs"],
  [java("en.EnglishAnalyzer"), "red dog"],
  [java("en.EnglishAnalyzer", set("red"), set("dogs")), "the dogs"],
  [java("snowball.SnowballAnalyzer", { value: "English" }, set("red")), "the dog"],
  [java("cn.smart.SmartChineseAnalyzer", { type: "boolean", value: true }), "the red dog"],
  [{ perfield: { default: "keyword", f: java("standard.ClassicAnalyzer", set("dogs")) } }, "the red"],
  [`perfield:{f:${JSON.stringify(java("standard.StandardAnalyzer", set("red")))}}`, "the dogs"],
])("the setting %j", async (setting, terms) => {
  expect(termsOf(await fulltext(setting), "The red Dogs").join(" ")).toBe(terms);
});

test("any field name can have an analyzer of its own", async () => {
  const setting = "perfield:{a.b:keyword, __proto__:keyword, 'x y':keyword, 12:keyword, class:keyword}";
  for (const field of ["a.b", "__proto__", "x y", "12", "class"]) {
    expect(termsOf(await fulltext(setting, field), "A b")).toEqual(["A b"]);
  }
  expect(termsOf(await fulltext(setting, "constructor"), "A b")).toEqual(["b"]);
});

test.each([
  ["klingon", '"klingon"'],
  ["constructor", '"constructor"'],
  ["", '""'],
  ["perfield:{a:klingon}", '"klingon"'],
  ["perfield:{a:keyword", "expected , or } at offset 10"],
  ["perfield:{a:'keyword}", "a quote is not closed"],
  ["perfield:keyword", "expected {"],
  ["snowball", "needs a language"],
  ["snowball:Lovins", '"lovins"'],
  ["ngram:{min:0}", "min must be a whole number"],
  ["ngram:{max:256}", "max must be a whole number"],
  ["ngram:{min:3}", "min (3) is above its max (2)"],
  ["ngram:{analyzer:'perfield:{a:ngram}'}", "cannot hold another"],
  [7, "not 7"],
  [{}, "not {}"],
  [{ perfield: [] }, "must be an object"],
  [{ class: "io.bdrc.lucene.bo.TibetanAnalyzer" }, "io.bdrc.lucene.bo.TibetanAnalyzer"],
  [java("standard.StandardAnalyzer", { type: "file", value: "words.txt" }), '"file" are refused'],
  [java("standard.StandardAnalyzer", { type: "set", value: "red" }), "array of words"],
  [java("core.KeywordAnalyzer", set("red")), "does not take"],
])("%j is refused", async (setting, cause) => {
  await expect(fulltext(setting)).rejects.toMatchObject(refusal(cause));
});

test("settings past the limits are refused", async () => {
  const perField = (inner) => ({ perfield: { f: inner } });
  const classes = (count) => ({
    perfield: { ...Array.from({ length: count }, (_, i) => java("core.StopAnalyzer", set(`w${i}`))) },
  });
  expect(termsOf(await fulltext(nested(7, perField, "keyword")), "A b")).toEqual(["A b"]);
  expect(termsOf(await fulltext(classes(64)), "A b")).toEqual(["b"]);
  await expect(fulltext(nested(8, perField, "keyword"))).rejects.toMatchObject(refusal("nested"));
  await expect(fulltext(classes(65))).rejects.toMatchObject(refusal("More than 64"));
  await expect(fulltext("{a:".repeat(100_000))).rejects.toMatchObject(refusal("nested"));
  await expect(fulltext("x".repeat(1_000_001))).rejects.toMatchObject(refusal("characters long"));
  for (const depth of [1000, 3000, 6000, 100_000]) {
    const deep = JSON.parse("[".repeat(depth) + "]".repeat(depth));
    await expect(fulltext({ perfield: { f: deep } })).rejects.toMatchObject({ error: "bad_analyzer" });
  }
});

test("recently used analyzers are kept, and others let go", async () => {
  const load = (setting) => loadAnalyzers({ family: "fulltext", setting });
  const [kept, forgotten] = [await load("simple"), await load("keyword")];
  for (let i = 0; i < 100; i++) {
    await load(`perfield:{f${i}:simple}`);
    expect(await load("simple")).toBe(kept);
  }
  expect(await load("keyword")).not.toBe(forgotten);
});

describe("Nouveau's names", () => {
  test("are its 39, with both spellings of Portuguese", async () => {
    expect(analyzerNames("nouveau")).toHaveLength(40);
    expect(termsOf(await nouveau("portugese"), "os corações")).toEqual(["coraca"]);
    expect(termsOf(await nouveau("portuguese"), "os corações")).toEqual(["coraca"]);
  });

  test("apply by field", async () => {
    const analyzers = await loadAnalyzers({ family: "nouveau", default: "english", fields: { sku: "keyword" } });
    expect(termsOf(analyzers.forField("sku"), "The Dogs")).toEqual(["The Dogs"]);
    expect(termsOf(analyzers.forField("toString"), "The Dogs")).toEqual(["dog"]);
  });

  test.each(["porter", "Standard", "snowball:english", "__proto__", 5, null])("do not include %j", async (name) => {
    await expect(nouveau(name)).rejects.toMatchObject(refusal(String(name)));
  });
});

describe("fuzzing", () => {
  const KEYS = ["perfield", "ngram", "snowball", "class", "params", "analyzer", "min", "max", "default", "f", "type"];
  const LEAVES = [
    ...[null, true, 0, 2, -1, 1.5, 1e9, "", "3", "simple", "german", "English", "set", "file", "__proto__", "toString"],
    ...['é\n"\\\ud800', "ngram:{min:2}", "perfield:{f:porter}", java("de.GermanAnalyzer").class, set("a", 1)],
  ];

  function randomJson(random, depth) {
    if (depth === 0 || random.chance(0.3)) return random.pick(LEAVES);
    const inner = () => randomJson(random, depth - 1);
    if (random.chance(0.1)) return random.list(0, 2, inner);
    if (random.chance(0.15)) return java(random.pick(["fr.FrenchAnalyzer", "snowball.SnowballAnalyzer"]), inner());
    return Object.fromEntries(random.list(1, random.pick([1, 1, 3]), () => [random.pick(KEYS), inner()]));
  }

  function damaged(random, text) {
    const at = random.int(0, text.length);
    return text.slice(0, at) + random.pick(["", ..."{}[]:,'\"\\=; \0", "\\u1"]) + text.slice(at + random.int(0, 2));
  }

  test("a setting either works or is refused as a bad analyzer", async () => {
    const outcomes = { works: 0, bad_analyzer: 0 };
    for (let seed = 0; seed < 6000; seed++) {
      const random = seeded(seed);
      const json = randomJson(random, 4);
      const text = random.pick(["", "perfield:", "ngram:"]) + JSON.stringify(json);
      const outcome = await fulltext(random.pick([json, text, damaged(random, text)]))
        .then((analyzer) => termsOf(analyzer, "Some words") && "works")
        .catch((error) => error.error ?? error.stack);
      expect(Object.keys(outcomes), `seed ${seed}`).toContain(outcome);
      outcomes[outcome]++;
    }
    expect(Math.min(...Object.values(outcomes))).toBeGreaterThan(300);
  });

  test("strict JSON is read as JSON.parse reads it", () => {
    for (let seed = 0; seed < 1000; seed++) {
      const value = { f: randomJson(seeded(seed), 4) };
      expect(parseLenientObject(JSON.stringify(value, null, seed % 3)), `seed ${seed}`).toEqual(value);
    }
  });
});
