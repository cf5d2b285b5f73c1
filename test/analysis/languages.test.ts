import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { tokensOf } from "../../src/analysis/analyzer.ts";
import { analyzerNames } from "../../src/analysis/named-analyzers.ts";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { fulltext, nouveau, termsOf } from "./support.ts";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const recorded = JSON.parse(read("recorded.json"));

describe.each([
  ["4.10.2", fulltext],
  ["9.12.1", nouveau],
])("what Lucene %s made", (version, load) => {
  test.each(Object.entries(recorded[version].words))("of words, with %s", async (name, [words, terms]) => {
    expect(termsOf(await load(name), words)).toEqual(terms.split(" "));
  });

  test.each(Object.entries(recorded[version].tokens))("of mixed scripts, with %s", async (name, expected) => {
    const analyzer = await load(name);
    const print = ({ term, position, start, end }) => `${term}|${position}|${start}-${end}`;
    expect(recorded.texts.map((text) => tokensOf(analyzer, text).map(print).join(" "))).toEqual(expected);
  });
});

test.each([
  ["english_stemmed", "The dog's running dogs", "dog run dog"],
  ["folding", "The Crème Brûle\u0301e in Łódź, Straße, Ἀθήνας й", "creme brulee lodz strasse αθηνασ й"],
  ["spanish", "el gato y los gatos corriendo", "gat gat corr"],
  ["italian", "dell'amico parlando parlare", "amic parl parl"],
  ["portuguese", "os meninos falando falar", "menin fal fal"],
  ["greek", "Ο άνθρωπος και οι ΑΝΘΡΩΠΟΙ", "ανθρωπ ανθρωπ"],
  ["japanese", "東京のコンピューター ＡＢＣ", "東京 コンピュータ abc"],
  ["finnish", "taloissa 2000 100e", "talo 2000 100e"],
  ["danish", "husene ab100", "hus ab100"],
  ["korean", "그리고 학교", "학교"],
  ["vietnamese", "Hà Nội là thủ đô", "hà nội thủ đô"],
  ["kannada", "ಮತ್ತು ಕನ್ನಡ", "ಕನ್ನಡ"],
  ["sanskrit", "तथा धर्मः", "धर्मः"],
  ["telugu", "ఒక భాష", "భాష"],
  ["hebrew", "של ספר", "ספר"],
  ["thai", "e-mail 50% ภาษาไทย", "e-mail 50% ภาษา ไทย"],
  ["email", "Ask mailto:Jo.B+x@my-site.org or http://a.io/b?c=1", "ask mailto jo.b+x@my-site.org http://a.io/b?c=1"],
])("%s: %s", async (name, text, terms) => {
  expect(termsOf(await fulltext(name), text).join(" ")).toBe(terms);
});

test.each([
  ["polish", "komputerami komputerach"],
  ["persian", "کتاب‌ها کتاب"],
  ["slovene", "knjiga knjige"],
  ["tamil", "வீடுகள் வீடு"],
])("%s gives one stem for %s", async (name, forms) => {
  const [first, ...others] = termsOf(await fulltext(name), forms);
  expect(others).toEqual([first]);
});

test("Nouveau's chinese finds words, where couchdb-lucene's gives characters", async () => {
  expect(termsOf(await nouveau("chinese"), "我们喜欢 Cats")).toEqual(["我们", "喜欢", "cat"]);
  expect(termsOf(await fulltext("chinese"), "我们 Cats")).toEqual(["我", "们", "cats"]);
});

test.each([
  ["standard", "The İstanbul ΟΔΟΣ", "the istanbul οδοσ"],
  ["keyword", "AbC", "AbC"],
  ["whitespace", "AbC", "AbC"],
  ["english_stemmed", "Running", "running"],
  ["german", "Häuser", "hauser"],
  ["turkish", "ISPARTA", "ısparta"],
  ["folding", "Cafés", "cafes"],
  ["ngram:{analyzer:folding}", "Cafés", "cafes"],
])("%s normalizes %s without splitting or stemming", async (name, text, normalized) => {
  expect((await fulltext(name)).normalize(text)).toBe(normalized);
});

test("a stemming library is loaded only for a language that uses it", () => {
  const script = `
    const { loadAnalyzers } = await import(${JSON.stringify(new URL("../../src/analysis/load.ts", import.meta.url))});
    const { cache } = (await import("node:module")).createRequire(process.execPath);
    for (const setting of ["standard", "french", "dutch", "greek"]) {
      await loadAnalyzers({ family: "fulltext", setting });
      console.log(["snowball-stemmers", "lunr"].filter((name) => Object.keys(cache).join().includes(name)).join());
    }`;
  const lines = execFileSync(process.execPath, ["--input-type=module", "-e", script], { encoding: "utf8" }).split("\n");
  expect(lines.slice(0, 4)).toEqual(["", "", "snowball-stemmers", "snowball-stemmers,lunr"]);
});

test("the manual names every analyzer", () => {
  const manual = read("../../docs/analyzers.md");
  const names = [...analyzerNames("fulltext"), ...analyzerNames("nouveau")];
  expect(names.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test.each([
  ["o'dwyer", "O’Dwyer OʼDwyer O´Dwyer O`Dwyer O＇Dwyer"],
  ["gartenmobel", "Garten\u00admöbel Garten\u200dmöbel Garten\u2060mo\u0308bel Ｇａｒｔｅｎｍöｂｅｌ"],
  ["회의록", "회의록".normalize("NFD")],
  ["ежик", "Ёжик е\u0308жик е\u0301жик"],
  ["йод", "и\u0306од"],
  ["ガイド", "ｶﾞｲﾄﾞ カ\u3099イト\u3099"],
  ["שלום", "שָׁלוֹם"],
  ["كتاب", "كِتَاب كتـــاب"],
  ["42", "٤٢ ４２"],
])("folding makes %s of each of its spellings", async (term, spellings) => {
  const folding = (await loadAnalyzers({ family: "fulltext", setting: "perfield:{f:folding}", revision: 2 })).forField(
    "f",
  );
  for (const spelling of spellings.split(" ")) {
    expect(termsOf(folding, spelling), spelling).toEqual([term]);
    expect(folding.normalize(spelling), spelling).toBe(term);
  }
});

test("without a revision, folding gives the terms that released indexes hold", async () => {
  expect(termsOf(await fulltext("folding"), "O’Dwyer Ёжик Crème")).toEqual(["o’dwyer", "ёжик", "creme"]);
});
