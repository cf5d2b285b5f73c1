import { describe, expect, test } from "vitest";
import { tokensOf } from "../../src/analysis/analyzer.ts";
import { analyzerNames } from "../../src/analysis/named-analyzers.ts";
import { lowerCase } from "../../src/analysis/filters/case.ts";
import { MAX_GRAM_BYTES, MAX_GRAMS } from "../../src/analysis/filters/ngram.ts";
import { rewriting } from "../../src/analysis/filters/rewrite.ts";
import { forEachDictionaryWord } from "../../src/analysis/tokenizers/dictionary.ts";
import { anyWordOf, either, oneOrMore, optional, sequence } from "../../src/analysis/tokenizers/grammar.ts";
import { GrammarScanner } from "../../src/analysis/tokenizers/scanner.ts";
import { standardTokenizer } from "../../src/analysis/tokenizers/standard.ts";
import { wordScanner } from "../../src/analysis/tokenizers/word-rules.ts";
import { TokenBuffer } from "../../src/analysis/tokens.ts";
import { seeded } from "../support/random.ts";
import { fulltext, mixedText, nouveau, termsOf } from "./support.ts";

/** With a new buffer, so that growing is tested too. */
function run(tokenize, text) {
  const out = new TokenBuffer();
  tokenize(text, out);
  const token = (_, i) => [out.term(i), out.positions[i], out.starts[i], out.ends[i]];
  return { tokens: Array.from({ length: out.count }, token), nextPosition: out.nextPosition };
}

describe("standard", () => {
  const stopWords = ["the", "with", "a", "é", "3.14"];

  function plainly(version, keepCase, text) {
    const tokens = [];
    let nextPosition = 0;
    wordScanner(version).forEach(text, (start, end) => {
      const term = keepCase ? text.slice(start, end) : [...text.slice(start, end)].map(lowerCase).join("");
      if (!stopWords.includes(term)) tokens.push([term, nextPosition, start, end]);
      nextPosition++;
    });
    return { tokens, nextPosition };
  }

  test.each([
    ["6.3", false],
    ["12.1", false],
    ["12.1", true],
  ])("the ASCII path agrees with the full rules (Unicode %s, keepCase %s)", (version, keepCase) => {
    const tokenize = standardTokenizer(version, { keepCase, stopWords });
    const aroundTheLimit = [253, 254, 255, 256, 600].flatMap((length) =>
      [".b", "'é", "_", " ", "1", "𝐀", "\u0301"].flatMap((end) => ["a", "_"].map((c) => c.repeat(length) + end)),
    );
    const random = Array.from({ length: 4000 }, (_, seed) => mixedText(seeded(seed)));
    for (const text of [...aroundTheLimit, ...random, random.slice(0, 300).join(" ")]) {
      expect(run(tokenize, text), JSON.stringify(text)).toEqual(plainly(version, keepCase, text));
    }
  });

  test("a long token is cut into pieces, and trailing stop words take positions", async () => {
    const { tokens, nextPosition } = run((await fulltext("standard")).tokenize, `${"x".repeat(600)} of the`);
    expect(tokens.map(([term]) => term.length)).toEqual([255, 255, 90]);
    expect(nextPosition).toBe(5);
  });

  test("Nouveau's keeps stop words and emoji", async () => {
    const text = "The 👍🏽 🇩🇪 #️⃣ 👩‍🚀 end";
    expect(termsOf(await nouveau("standard"), text)).toEqual(["the", "👍🏽", "🇩🇪", "#️⃣", "👩‍🚀", "end"]);
    expect(termsOf(await fulltext("standard"), text)).toEqual(["end"]);
  });
});

describe("the scanner", () => {
  /** A pattern, and the same as the source of a regular expression. */
  function randomPattern(random, depth) {
    if (depth === 0)
      return random.pick([
        ["ab", "ab"],
        [/[bc]/, "[bc]"],
        [anyWordOf(["a", "ac", "ca"]), "(?:a|ac|ca)"],
      ]);
    const [[a, x], [b, y]] = [0, 1].map(() => randomPattern(random, random.int(0, depth - 1)));
    return random.pick([
      [sequence(a, b), x + y],
      [either(a, b), `(?:${x}|${y})`],
      [optional(a), `(?:${x})?`],
      [oneOrMore(a), `(?:${x})+`],
    ]);
  }

  test("finds the longest match, and of equal ones the first rule's", () => {
    for (let seed = 0; seed < 200; seed++) {
      const random = seeded(seed);
      const rules = [0, 1].map(() => randomPattern(random, 3));
      const scanner = new GrammarScanner({ first: rules[0][0], second: rules[1][0] });
      const ruleOf = (text) => rules.findIndex(([, source]) => new RegExp(`^${source}$`).test(text));
      for (const text of random.list(20, 20, () => random.list(0, 7, () => random.pick("abc")).join(""))) {
        let end = text.length;
        while (end > 0 && ruleOf(text.slice(0, end)) < 0) end--;
        expect(scanner.match(text, 0), `seed ${seed}`).toBe(end);
        if (end > 0) expect(scanner.rule, `seed ${seed}`).toBe(["first", "second"][ruleOf(text.slice(0, end))]);
      }
    }
  });

  test("looks only so far for a longer match, which keeps it linear", () => {
    const scanner = new GrammarScanner({ word: sequence("a", optional(oneOrMore("-"), "a")) });
    expect(scanner.match(`a${"-".repeat(200)}a`, 0, Infinity)).toBe(202);
    expect(scanner.match(`a${"-".repeat(300)}a`, 0, Infinity)).toBe(1);
  });
});

test("the dictionary gets short runs, and words that cross a cut stay whole", async () => {
  const segmenter = new Intl.Segmenter("th", { granularity: "word" });
  const lengths = [];
  const watched = { segment: (part) => (lengths.push(part.length), segmenter.segment(part)) };
  const text = "ฉันชอบกินอาหาร".repeat(100);
  const words = [];
  forEachDictionaryWord(watched, text, 0, text.length, (start, end) => words.push(text.slice(start, end)));
  expect(words.join(" ")).toBe("ฉัน ชอบ กิน อาหาร ".repeat(100).trim());
  expect(termsOf(await fulltext("thai"), text)).toEqual(words);
  expect(Math.max(...lengths)).toBeLessThanOrEqual(200);
});

test("cached rewriting agrees with rewriting every token, also when the cache overflows", () => {
  const words = standardTokenizer("6.3");
  const rewrite = (term) => (term.endsWith("7") ? undefined : `${term.slice(1)}é`.repeat(term.length % 3));
  let calls = 0;
  const cached = rewriting(words, (term) => (calls++, rewrite(term)));
  run(cached, "one two one one two");
  expect(calls).toBe(2);

  const random = seeded(1);
  const text = random.list(90_000, 90_000, () => random.int(0, random.pick([50, 1e7, 1e7])).toString(36)).join(" ");
  const plain = run(words, text);
  plain.tokens = plain.tokens.map(([term, ...rest]) => [rewrite(term), ...rest]).filter(([term]) => term !== undefined);
  expect(JSON.stringify(run(cached, text)) === JSON.stringify(plain)).toBe(true);
});

describe("ngram", () => {
  test("agrees with slicing each token's characters", async () => {
    const words = await fulltext("whitespace");
    for (let seed = 0; seed < 300; seed++) {
      const random = seeded(seed);
      const [text, min] = [mixedText(random), random.int(1, 3)];
      const max = min + random.int(0, 2);
      const expected = tokensOf(words, text).flatMap((token) => {
        const characters = [...token.term];
        const slices = characters.flatMap((_, from) =>
          characters.slice(from, from + max).map((_, last) => characters.slice(from, from + last + 1)),
        );
        return slices.filter((slice) => slice.length >= min).map((slice) => ({ ...token, term: slice.join("") }));
      });
      const analyzer = await fulltext({ ngram: { analyzer: "whitespace", min, max } });
      expect(tokensOf(analyzer, text), `seed ${seed}`).toEqual(expected);
    }
  });

  test("stops at its limits", async () => {
    const out = new TokenBuffer();
    (await fulltext("ngram:{analyzer:keyword,min:1,max:255}")).tokenize("x".repeat(100_000), out);
    expect(out.bounds[out.count] / MAX_GRAM_BYTES).toBeCloseTo(1);
    (await fulltext("ngram:{analyzer:keyword}")).tokenize("x".repeat(MAX_GRAMS), out);
    expect(out.count).toBe(MAX_GRAMS);
  });
});

describe.each([
  ["fulltext", fulltext, ["snowball:Arabic", "snowball:Czech", "snowball:Tamil"]],
  ["nouveau", nouveau, []],
])("every %s analyzer", (family, load, others) => {
  const repetitive = ["a", "_", "a-", "ก", "中", "ααασ", "a\u0301"].map((piece) => piece.repeat(700));
  const inherited = ["__proto__ constructor toString", ""];
  const texts = [...Array.from({ length: 100 }, (_, seed) => mixedText(seeded(seed))), ...repetitive, ...inherited];

  test.each([...analyzerNames(family), ...others])("%s keeps the contract on any text", async (name) => {
    const analyzer = await load(name);
    for (const text of texts) {
      const { tokens, nextPosition } = run(analyzer.tokenize, text);
      const broken = tokens.filter(
        ([, position, start, end], i) =>
          position < (tokens[i - 1]?.[1] ?? 0) || position >= nextPosition || start > end || end > text.length,
      );
      expect(broken, JSON.stringify(text)).toEqual([]);
      expect(analyzer.normalize(text)).toBeTypeOf("string");
    }
    expect(termsOf(analyzer, "xylophone")).toEqual([expect.stringMatching(/^xylo/)]);
  });
});
