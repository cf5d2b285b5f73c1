import { expect, test } from "vitest";
import { parseFlexibleSort } from "../../src/query/flexible-sort.ts";
import { parseSort } from "../../src/query/sort.ts";
import { schema } from "./contexts.ts";

test("each key has its description", () => {
  const { keys, description } = parseSort("\\at,/code, mixed<int>,loc<near:1,-2.5>,score,\\_doc", schema);
  expect(keys).toEqual([
    { by: "number", field: "at", reverse: true },
    { by: "string", field: "code", reverse: false },
    { by: "number", field: "mixed", reverse: false },
    { by: "distance", field: "loc", from: { lat: 1, lon: -2.5 }, reverse: false },
    { by: "score", reverse: false },
    { by: "doc", reverse: true },
  ]);
  expect(description.map(({ type }) => type)).toEqual(["long", "string", "int", "distance", "score", "doc"]);
  expect(description[5]).toEqual({ reverse: true, type: "doc" });
});

test("empty text is no sort", () => expect(parseSort("", schema).keys).toEqual([]));

test("a field named score is a field", () => {
  expect(parseSort("score", new Map([["score", ["float"]]])).keys[0].by).toBe("number");
});

test.each([
  ["qty<blob>", /blob/],
  ["\\", /no field/],
  ["loc<near:95,0>", /latitude '95'/],
  ["a,".repeat(33), /32 keys/],
])("%s is refused", (text, reason) => expect(() => parseSort(text, schema)).toThrow(reason));

test("Nouveau's sort goes by the schema and the lowest value", () => {
  expect(parseFlexibleSort(["-price", "+code", "unknown", "relevance", "<score>"], schema)).toEqual([
    { by: "number", field: "price", reverse: true, pick: "lowest" },
    { by: "string", field: "code", reverse: false, pick: "lowest" },
    { by: "string", field: "unknown", reverse: false, pick: "lowest" },
    { by: "score", reverse: false },
    { by: "score", reverse: true },
  ]);
  expect(() => parseFlexibleSort(["default"], schema)).toThrow(/can't sort on field default/);
  expect(() => parseFlexibleSort(["price<double>"], schema)).toThrow(/not a valid sort/);
});
