import { describe, expect, test } from "vitest";
import { seeded } from "../support/random.ts";
import { read, wordsOf } from "./read.ts";

describe("CSV", () => {
  test.each([
    ["order,count\n100231,4711\n100232,12\n", "order count 100231 4711 100232 12"],
    ["100231,4711,12\r\n100232,4712,7", "100231 4711 12 100232 4712 7"],
    ["1,5;2,5\n3,5;4,5\n", "1,5 2,5 3,5 4,5"],
    ["1,500\t2\n3,500\t4\n", "1,500 2 3,500 4"],
    ['a,"1,599.50",2\nb,"say ""hi""\nagain",3\n', 'a 1,599.50 2 b say "hi" again 3'],
    ["Counts for May\n\na;b\n1;2\n3;4\n", "Counts for May a b 1 2 3 4"],
    ['5" nail,1,2\n"6 nail,3,4\n', '5" nail 1 2 "6 nail 3 4'],
  ])("%j gives its cells, however it is labelled", async (file, words) => {
    for (const contentType of ["text/csv", "application/vnd.ms-excel", "text/plain", undefined]) {
      expect((await read(file, { contentType })).words, contentType).toBe(words);
    }
  });

  test("may have one row, or name its delimiter", async () => {
    expect((await read("1,2", { contentType: "text/csv" })).words).toBe("1 2");
    expect((await read("sep=|\n1,5|2", { contentType: "text/csv" })).words).toBe("1,5 2");
  });

  test.each([
    "We saw 1,200 herons, and\nthen 3,400 storks, too",
    "Preis 1,5 Euro\nMenge 2,5 kg",
    "1,000,000\n2,000,000",
  ])("is not seen in the text %j", async (text) =>
    expect((await read(text, { contentType: "text/plain" })).words).toBe(wordsOf(text)),
  );

  test("gives back the cells that were written", async () => {
    for (let seed = 0; seed < 200; seed++) {
      const random = seeded(seed);
      const [delimiter, width] = [random.pick([",", ";", "\t"]), random.int(2, 5)];
      const cell = () => random.list(1, 4, () => random.pick(["é", "12", ",", ";", '"', "\n", " "])).join("");
      const rows = [Array(width).fill("name"), ...random.list(1, 6, () => random.list(width, width, cell))];
      const quote = (text) => (/[",;\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
      const file = rows.map((row) => row.map(quote).join(delimiter)).join("\r\n");
      expect((await read(file, { contentType: "text/csv" })).words, `seed ${seed}`).toBe(
        wordsOf(rows.flat().join(" ")),
      );
    }
  });
});

describe("JSON", () => {
  test.each([
    [String.raw`{"title": "Geb\u00fchren", "note": "first\nsecond\tthird"}`, "title Gebühren note first second third"],
    [String.raw`[{"a":[100231,4711],"b":"C:\\new \"x\" \ud83d\udc26 1,5"}]`, 'a 100231 4711 b C:\\new "x" 🐦 1,5'],
    [`{"a":"one\\ntwo"}\n{"a":"cut\\nshort`, "a one two a cut short"],
    ["[1,2,3]", "1 2 3"],
  ])("%s gives its keys and values, however it is labelled", async (file, words) => {
    for (const contentType of ["application/json", "application/ld+json", "text/plain", undefined]) {
      expect(await read(file, { contentType })).toEqual({ words, metadata: { format: ["application/json"] } });
    }
  });

  test("is not seen in a log", async () => {
    const log = String.raw`[2024-01-01] opened C:\new\table`;
    expect((await read(log)).words).toBe(log);
  });
});
