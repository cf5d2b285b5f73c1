import { expect, test } from "vitest";
import { matchesDocument, parseSelector } from "../../src/model/selector.ts";

const parse = (json) => parseSelector(json, (problem) => new Error(problem));
const DOCUMENT = {
  owner: "ann-lee",
  tags: ["new", ["sale"]],
  sizes: [100, 500],
  maker: [{ town: "Leeds" }, { town: "Porto" }],
  sold: false,
  note: null,
};

test.each([
  [{}, true],
  [{ owner: "ann-lee" }, true],
  [{ owner: "ann" }, false],
  [{ owner: "Ann-Lee" }, false],
  [{ owner: "ann-lee", sold: true }, false],
  [{ sold: "false" }, false],
  [{ sizes: "100" }, false],
  [{ note: null }, true],
  [{ tags: "sale" }, true],
  [{ tags: { $ne: "new" } }, false],
  [{ tags: { $nin: ["old", "used"] } }, true],
  [{ absent: { $ne: 1 } }, true],
  [{ "maker.town": "Porto" }, true],
  [{ maker: { town: { $in: ["Ghent", "Leeds"] } } }, true],
  [{ sizes: { $gte: 500 } }, true],
  [{ sizes: { $gt: 100, $lt: 500 } }, false],
  [{ sizes: { $gt: 500, $gte: 500 } }, false],
  [{ sizes: { $lte: 100, $lt: 100 } }, false],
  [{ sizes: { $gte: 1, $gt: 600 } }, false],
  [{ sizes: { $gt: "1" } }, false],
  [{ owner: { $gt: "Z", $lt: "b" } }, true],
  [{ owner: { $not: { $eq: "ann" } } }, true],
  [{ sizes: { $or: [{ $lt: 5 }, { $gt: 400 }] } }, true],
  [{ note: { $exists: true }, absent: { $exists: false } }, true],
  [{ constructor: { $exists: true } }, false],
  [{ "owner.length": 7 }, false],
  [{ owner: { $in: [] } }, false],
  [{ $or: [] }, false],
  [{ $and: [] }, true],
  [{ $not: {} }, false],
])("%j on a document: %s", (selector, expected) => {
  expect(matchesDocument(parse(selector), DOCUMENT)).toBe(expected);
});

test.each([
  [[], "must be a JSON object"],
  [{ a: { $regex: "x" } }, '"$regex", which is not supported'],
  [{ $eq: 1 }, "$eq with no field"],
  [{ $gt: 1 }, "$gt with no field"],
  [{ a: {} }, 'no condition for "a"'],
  [{ a: ["x"] }, "with a list or an object"],
  [{ a: { $in: "x" } }, "needs a list for $in"],
  [{ $or: ["x"] }, "a list of objects"],
  [{ a: { $not: "x" } }, "an object for $not"],
  [{ a: { $exists: 1 } }, "true or false"],
  [{ a: { $gt: null } }, "a number or a string"],
  [{ a: { $gt: 1, $lt: "z" } }, "both a number and a string"],
])("%j is refused", (selector, problem) => {
  expect(() => parse(selector)).toThrow(problem);
});

test("a selector past a limit is refused", () => {
  const deep = Array.from({ length: 100_000 }).reduce((inner) => ({ $not: inner }), {});
  expect(() => parse(deep)).toThrow("nested over 32 deep");
  expect(() => parse({ $or: Array.from({ length: 2000 }, (_, a) => ({ a })) })).toThrow("over 1024 conditions");
  expect(() => parse({ a: { $in: Array.from({ length: 70_000 }, (_, n) => n) } })).toThrow("over 65536 values");
});
