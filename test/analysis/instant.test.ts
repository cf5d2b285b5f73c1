import { expect, test } from "vitest";
import { tokensOf } from "../../src/analysis/analyzer.ts";
import { instant, joinedWords } from "../../src/analysis/instant.ts";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { slowInstantTokenizer } from "../../src/analysis/tokenizers/instant.ts";
import { seeded } from "../support/random.ts";

/** The terms of one position are joined by a slash. */
const termsOf = (text, analyzer = instant) =>
  [...Map.groupBy(tokensOf(analyzer, text), (token) => token.position).values()]
    .map((tokens) => tokens.map((token) => token.term).join("/"))
    .join(" ");

test.each([
  ["+1 (555) 123-4567, 12", "1 555 123 4567/15551234567/5551234567 12"],
  ["1, 2, 3 or 4-5 or 1 2 3 4 5 6 7", "1 2 3 or 4 5 or 1 2 3 4 5 6 7"],
  ["To be, or NOT", "to be or not"],
  ["Zürich Łódź Straße ÆON İzmir", "zurich lodz strasse aeon izmir"],
  ["ΟΔΌΣ οδός Ёлка", "οδοσ οδοσ елка"],
  ["שָׁלוֹם كِتَاب", "שלום كتاب"],
  ["हिंदी", "हिंदी"],
  ["Garten\u00admöbel \u200fab\u200bcd", "gartenmobel abcd"],
  ["ＵＳＢ ｹｰﾌﾞﾙ ﬁn", "usb ケ ー ブ ル fin"],
  ["O’Dwyer O`Neil Hawaiʻi 'twas", "odwyer/dwyer oneil/neil hawaii/hawai twas"],
  ["XK-4410 xk4410 ٤٢ m²", "xk 4410 xk 4410 42 m 2"],
  ["pat.lee@x.example /usr/img_data", "pat lee x example usr img data"],
  ["C++ C# c++11 a+b x+1 tag#tag", "c++/c c#/c c++/c 11 a b x 1 tag tag"],
  ["U.S.A. e.g.", "u/usa s a e g"],
  ["北京大学 한국 usb线", "北 京 大 学 한 국 usb 线"],
  ["🎉👍🏽 ❤️ 🇫🇷 Acme™", "🎉 👍 ❤ 🇫🇷 acme"],
])("%s", (text, terms) => {
  expect(termsOf(text)).toBe(terms);
  expect(termsOf(text.normalize("NFD"))).toBe(terms);
});

test("a language adds stems beside the words, and none for its stop words", async () => {
  const analyzer = (await loadAnalyzers({ family: "fulltext", setting: "instant:English" })).forField("f");
  expect(termsOf("The Running dogs 42", analyzer)).toBe("the running/~run dogs/~dog 42");
});

test("joined words are the same however the text is spaced", () => {
  expect(["Spider-Man 2", "spiderman2", "Spi der’s"].map(joinedWords)).toEqual(["spiderman2", "spiderman2", "spiders"]);
});

test("the shortcut for ASCII gives what the full rules do", () => {
  const pieces = [
    ..."abZ019 .'`+#-_é\u0301\u00ad東🎉’",
    "\ud800",
    "word",
    "x".repeat(254),
    "7".repeat(255),
    "a.b.",
    "1-2-",
    "3 ",
  ];
  const slow = { ...instant, tokenize: slowInstantTokenizer };
  for (let seed = 0; seed < 2000; seed++) {
    const random = seeded(seed);
    const text = random.list(0, 14, () => random.pick(pieces)).join("");
    expect(JSON.stringify(tokensOf(instant, text)), `seed ${seed}`).toBe(JSON.stringify(tokensOf(slow, text)));
  }
});
