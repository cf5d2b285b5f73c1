// What a definition by `fields` means, with no server.
import { expect, test } from "vitest";
import { definitionRules } from "../../src/dialects/dialects.ts";
import api from "../../src/dialects/fulltext/fields/mapper.ts";
import { defineIndex } from "../../src/indexing/definitions/definitions.ts";
import { isHelperField } from "../../src/model/helper-fields.ts";
import { encodeStored } from "../../src/model/stored.ts";

const define = (written) => defineIndex({ api: "fulltext", design: "d", index: "i", written }, definitionRules());
const map = (written, document) => api.mapperFor(define(written).definition.function).map("a", "1-a", document);
const indexed = (fields, document) =>
  map({ fields }, document)
    .rows[0].fields.filter(({ name, kind }) => !isHelperField(name) && kind !== "stored")
    .map(({ name, kind, value }) => `${name} ${kind} ${JSON.stringify(value)}`);

test("paths pass through arrays, and each value takes its field's type", () => {
  const fields = { "cast.name": {}, year: {}, tag: { type: "exact" }, n: { type: "number" }, on: {} };
  const cast = [{ name: "Ann", role: "x" }, [{ name: ["Bo", null] }], "nobody"];
  expect(indexed(fields, { cast, year: 1776, tag: [7, true], n: ["2.5", 3], on: false, other: "x" })).toEqual([
    'cast.name text "Ann"',
    'cast.name text "Bo"',
    'year text "1776"',
    'tag keyword "7"',
    'tag keyword "true"',
    "n double 2.5",
    "n double 3",
    'on keyword "false"',
  ]);
});

test("points come in each of their forms, and a date comes back as it was written", () => {
  const at = [[2, 1], { lat: 3, lon: 4 }, { lat: 5, lng: 6 }, { type: "Point", coordinates: [8, 7] }];
  expect(indexed({ at: { type: "geo" } }, { at })).toEqual(
    [1, 3, 5, 7].map((lat) => `at geo {"lat":${lat},"lon":${lat + 1}}`),
  );
  const { fields } = map({ fields: { d: { type: "date" } } }, { d: "1970-01-02T00:00:00Z" }).rows[0];
  expect(fields[0]).toEqual({ kind: "date", name: "d", value: 86_400_000 });
  expect(encodeStored(fields)).toBe('{"d":"1970-01-02T00:00:00Z"}');
});

test("a wildcard takes all but keys with an underscore, and gives way to a narrower declaration", () => {
  const document = JSON.parse(
    '{"_id":"a","t":"x","n":1,"o":{"_h":"x","__proto__":"x","b":true,"k":"K"},"p":{"q":"5"}}',
  );
  expect(indexed({ "*": {}, "o.k": { type: "exact" }, "p.*": { type: "number" } }, document)).toEqual([
    't text "x"',
    "n double 1",
    'o.b keyword "true"',
    'o.k keyword "K"',
    "p.q double 5",
  ]);
});

test("a value that does not fit costs that value only", () => {
  const fields = { n: { type: "number" }, d: { type: "date" }, g: { type: "geo" }, e: { type: "exact" }, t: {}, u: {} };
  const deep = JSON.parse(`${"[".repeat(500)}"x"${"]".repeat(500)}`);
  const document = { n: ["ask", 4, true], d: "soon", g: [0, 91], e: "é".repeat(20_000), t: [{}, "ok"], u: deep };
  expect(indexed(fields, document)).toEqual(["n double 4", 't text "ok"']);
  const { failures } = map({ fields }, document);
  expect(failures.map(({ error, reason }) => `${error} ${/"\w"/.exec(reason)}`)).toEqual(
    Object.keys(fields).map((name) => `partly_indexed "${name}"`),
  );
});

test("store and the selector decide what is kept", () => {
  const written = { selector: { type: "film" }, fields: { a: {}, b: { store: false } } };
  expect(encodeStored(map(written, { type: "film", a: "1", b: "2" }).rows[0].fields)).toBe('{"a":"1"}');
  expect(map(written, { type: "Film", a: "1" }).rows).toEqual([]);
});

test.each([
  [{ fields: { t: { type: "txet" } } }, "txet"],
  [{ fields: { t: { wieght: 2 } } }, "wieght"],
  [{ fields: { t: {} }, langauge: "english" }, "langauge"],
  [{ fields: { t: {} }, language: "klingon" }, "klingon"],
  [{ fields: { t: { weight: 0 } } }, "above 0"],
  [{ fields: { t: { store: "yes" } } }, "true or false"],
  [{ fields: { t: true } }, '"t" must be an object'],
  [{ fields: { "a..b": {} } }, "a..b"],
  [{ fields: { _rev: {} } }, "_rev"],
  [{ fields: { _attachments: { type: "exact" } } }, "can only be text"],
  [{ fields: ["t"] }, '"fields" must be'],
  [{ fields: {} }, '"fields" must be'],
  [{ fields: "*", synonyms: ["tv"] }, "list of lists"],
  [{ fields: "*", selector: { a: { $regex: "x" } } }, "$regex"],
])("%j is refused, naming %s", (written, cause) => {
  expect(define(written).error).toMatchObject({ error: "bad_definition", message: expect.stringContaining(cause) });
});

test("only what shapes the rows changes the digest", () => {
  const digestOf = (changes) => define({ fields: { a: {}, b: {} }, ...changes }).definition.digest;
  const same = [{}, { fields: { b: { weight: 9, type: "text" }, a: { store: true } } }, { synonyms: [["a", "b"]] }];
  expect(new Set(same.map(digestOf)).size).toBe(1);
  const different = [{}, { language: "english" }, { selector: { a: 1 } }, { fields: { a: { store: false }, b: {} } }];
  expect(new Set(different.map(digestOf)).size).toBe(4);
});

test("beside a function, the keys of the other form change nothing", () => {
  const index = "function(doc) {}";
  const { definition } = define({ index, fields: 7, selector: 7, synonyms: 7 });
  expect(definition.digest).toBe(define({ index }).definition.digest);
  expect(definition.fields).toBeUndefined();
});
