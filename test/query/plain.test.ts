import { expect, test } from "vitest";
import { tokensOf } from "../../src/analysis/analyzer.ts";
import { nodesOf } from "../../src/model/query-tree.ts";
import { parseClassic } from "../../src/query/classic.ts";
import { parsePlain } from "../../src/query/plain.ts";
import { printPlan } from "../../src/query/print.ts";
import { contextFor, standard } from "./contexts.ts";

test.each([
  ["", ""],
  ["-chair", ""],
  ['(Oak: "', "default:oak"],
  ["Paint* -chair", "default:paint* -default:chair"],
  ["the*", "default:the*"],
  ["(wi-fi**", "default:wi default:fi*"],
  ["* - oak,*", "default:oak"],
  ['“red fox” -"old barn" -wi-fi', 'default:"red fox" -default:"old barn" -default:"wi fi"'],
  ["red AND fox", 'default:red default:fox default:"red fox"~8^0.08'],
])("%j is %j", (text, echo) => expect(parsePlain(text, standard).text).toBe(echo));

test("with AND, closeness stays optional", () => {
  const { query } = parsePlain("red fox", { ...standard, defaultOperator: "AND" });
  expect(query.clauses.map((clause) => clause.occur)).toEqual(["must", "must", "should"]);
});

test("a prefix that is a whole word also finds its stem", async () => {
  const { query } = parsePlain("painting*", await contextFor("porter"));
  expect(printPlan(query)).toBe("BestQuery(PrefixQuery(default:painting*) | ConstantQuery(TermQuery(default:paint)))");
});

test.each([
  ["english_stemmed", "management managers generalizations hopefulness running happily companies relational analogies"],
  ["porter", "agreement electricity activating decisiveness controlling"],
  ["snowball:English", "management knowingly consolations generously"],
  ["german", "kinderchen häusern"],
  ["spanish", "rápidamente bibliotecas"],
])("with %s, a word is found by each of its beginnings", async (setting, words) => {
  const context = await contextFor(setting);
  for (const word of words.split(" ")) {
    const [{ term: stem }] = tokensOf(context.analyzers.forField("default"), word);
    for (let length = 1; length <= word.length; length++) {
      const nodes = nodesOf(parsePlain(`${word.slice(0, length)}*`, context).query);
      const finds = nodes.some((node) => (node.kind === "prefix" ? stem.startsWith(node.pattern) : node.term === stem));
      expect.soft(finds, `${word.slice(0, length)}* finds ${stem}`).toBe(true);
    }
  }
});

test("but an English prefix finds no shorter word that merely begins alike", async () => {
  expect(parsePlain("carpet*", await contextFor("english_stemmed")).query.kind).toBe("prefix");
});

test.each([
  ["大学", 'default:大 default:学 default:"大 学"^20.0'],
  ["大 学", 'default:大 default:学 default:"大 学"~8^0.08'],
])("characters typed as one word are rewarded for standing together: %s", (text, echo) => {
  expect(parsePlain(text, standard).text.replace(/[()]/g, "")).toBe(echo);
});

test("the classic syntax folds patterns for folding, but not in an exact field, nor for couchdb-lucene's analyzers", async () => {
  const q = "ZÜR* z?rïch zürih~1 /zür.*/ code:Zür*";
  expect(parseClassic(q, await contextFor("folding")).text).toBe(
    "default:zur* default:z?rich default:zurih~1 default:/zur.*/ code:zür*",
  );
  expect(parseClassic("ZÜR*", await contextFor("german")).text).toBe("default:zür*");
});

test("typos go by the letters of the word as typed", async () => {
  const { text } = parsePlain("desk chair paintings 1234567 -tables", await contextFor("porter"), { typos: true });
  expect(new Set(text.match(/\w+~\d/g))).toEqual(new Set(["chair~1", "paint~2"]));
});

test.each(["x* ", "walnut ", "x"])("%j repeated past every limit is no error", (piece) => {
  expect(parsePlain(`oak ${piece.repeat(600_000)}*`, standard, { typos: true }).text).toMatch(/^default:oak/);
});
