import { expect, onTestFinished, test, vi } from "vitest";
import { timeZone } from "../../src/config/values.ts";
import { definitionRules } from "../../src/dialects/dialects.ts";
import { defineIndexes } from "../../src/indexing/definitions/definitions.ts";
import { inTimeZone, parseDate } from "../../src/model/date.ts";
import { seeded } from "../support/random.ts";

function dependsOnZone(written) {
  const digestIn = (zone) =>
    defineIndexes([{ _id: "_design/d", fulltext: { i: written } }], { ...definitionRules(), timeZone: zone })[0]
      .definition.digest;
  return digestIn("UTC") !== digestIn("Asia/Tokyo");
}

const withBody = (body) => ({ index: `function(doc) { var d = new Document(); ${body}; return d; }` });

test.each([
  "d.add(doc.title)",
  "d.add(doc.updated_by, { field: 'who', store: 'yes' })",
  `if (doc.type == "film") d.add(doc.a.split(",").join(" "), {"type": "int", field: doc.b})`,
  "for (var k in doc) d.add(f(doc[k], [1, 2]), {field: k})",
])("the zone is left out of the digest of %s", (body) => expect(dependsOnZone(withBody(body))).toBe(false));

test.each([
  "d.add(new Date(doc.at))",
  "d.add(doc.at, {type: 'date'})",
  `d.add(doc.at, {type: "DATE"})`,
  "d.add(doc.at, {type: doc.kind})",
  "d.add(doc.at, {type: 'da' + 'te'})",
  "var type = doc.kind; d.add(doc.at, {type})",
  "d.add(doc.at, {...doc.options})",
  "d.add(doc.at, {[doc.key]: doc.kind})",
  "d.add(doc.at, doc.options)",
  "d.add(doc.at.replace(/[)]/, ''), doc.options)",
  "d.add(doc.at /* ) */, doc.options)",
  "d.add.apply(d, doc.args)",
  "d['add'](doc.at, doc.options)",
  "d.date('at', doc.at)",
  "eval(doc.code)",
])("the zone is in the digest of %s", (body) => expect(dependsOnZone(withBody(body))).toBe(true));

test("and of defaults or declared fields that make dates", () => {
  expect(dependsOnZone({ ...withBody("d.add(doc.at)"), defaults: { type: "date" } })).toBe(true);
  expect(
    [{ at: { type: "date" } }, { title: {}, kind: { type: "exact" } }, "*"].map((fields) => dependsOnZone({ fields })),
  ).toEqual([true, false, false]);
});

test.each(["Europe/Berlin", "America/St_Johns", "Australia/Lord_Howe", "Pacific/Apia", "UTC"])(
  "a date read in %s is what a process in that zone reads",
  (zone) => {
    const random = seeded(1);
    const texts = random.list(400, 400, () => {
      const day = `${random.pick([1890, 1969, 2011, 2024])}-${random.pick([3, 4, 10, 11, 12])}-${random.int(1, 31)}`;
      return `${day}T${random.int(0, 4)}:${random.pick([0, 30])}`;
    });
    texts.push("2024-03-31T02:30", "2024-10-27T02:30", "2024-03-10T02:30", "2024-11-03T01:30", "999999-1-1");
    const chosen = inTimeZone(zone, () => texts.map(parseDate));
    vi.stubEnv("TZ", zone);
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(chosen).toEqual(texts.map(parseDate));
  },
);

test("the setting takes a zone's name in any case, and nothing else", () => {
  const given = ["europe/berlin", "Etc/UTC", "+02:00", "Mars/Olympus"];
  expect(given.map(timeZone.parse)).toEqual(["Europe/Berlin", "UTC", undefined, undefined]);
});
