import { expect, test } from "vitest";
import { escapeJson, Indenter, scoreJson } from "../../src/http/json.ts";
import { toFloat } from "../../src/model/number.ts";
import { seeded } from "../support/random.ts";

test("scoreJson equals toFloat", () => {
  const random = seeded(1);
  const scores = [0, 1, 0.001, 0.1, 999_999.94, 1e6, -2.5, 1e-40];
  for (let i = 0; i < 100_000; i++)
    scores.push(10 ** (random.next() * 12 - 5), random.int(1, 99_999) / 2 ** random.int(0, 20));
  expect(scores.filter((score) => scoreJson(score) !== String(toFloat(score)))).toEqual([]);
});

test("scoreJson is always a number that JSON can hold", () => {
  expect([Infinity, -1e300, NaN].map((score) => JSON.parse(scoreJson(score)))).toEqual([
    3.4028235e38, -3.4028235e38, 0,
  ]);
});

test("escapeJson equals JSON.stringify, for every UTF-16 unit and for pairs", () => {
  const texts = ["", "😀", ...Array.from({ length: 0x10000 }, (_, unit) => `a${String.fromCharCode(unit)}b`)];
  expect(texts.filter((text) => `"${escapeJson(text)}"` !== JSON.stringify(text))).toEqual([]);
});

test("the indenter equals JSON.stringify", () => {
  const random = seeded(2);
  const word = () => random.list(0, 4, () => random.pick(['"', "\\", "{", "]", ",", ":", " ", "é"])).join("");
  const value = (depth) => {
    if (depth === 0 || random.chance(0.3)) return random.pick([word(), -1.5, null, true]);
    return random.chance(0.5)
      ? random.list(0, 3, () => value(depth - 1))
      : Object.fromEntries(random.list(0, 3, () => [word(), value(depth - 1)]));
  };
  for (let i = 0; i < 2000; i++) {
    const [first, second] = [value(4), value(4)];
    const indenter = new Indenter();
    const pieces = ["[", JSON.stringify(first), ",", JSON.stringify(second, null, "\t"), "]"];
    expect(pieces.map((piece) => indenter.indent(piece)).join("")).toBe(JSON.stringify([first, second], null, 2));
  }
});
