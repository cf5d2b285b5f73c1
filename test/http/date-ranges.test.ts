import { expect, test } from "vitest";
import { startSite } from "../ui/support.ts";

const index = `function (doc) {
  if (!doc.at) return null;
  var row = new Document();
  row.add(new Date(doc.at), { field: "at", type: "date" });
  row.add(1, { field: "n", type: "int" });
  return row;
}`;
const DESIGN = { _id: "_design/log", fulltext: { days: { index } } };
const TIMES = ["2019-12-31T23:59:59Z", "2020-01-01T00:00:00Z", "2020-06-15T12:00:00Z", "2021-01-01T00:00:00Z"];

test("a range takes date text on a date field, and on no other", async () => {
  const { url } = await startSite({ full: [DESIGN, ...TIMES.map((at) => ({ at }))], empty: [DESIGN] });
  const count = async (db, field, range) => {
    const ranges = JSON.stringify({ [field]: [{ label: "in", ...range }] });
    return (await fetch(`${url}/local/${db}/_design/log/days?${new URLSearchParams({ q: "*:*", ranges })}`)).json();
  };
  const year = { min: "2020-01-01Z", max: "2021-01-01T01:00:00+01:00" };

  expect((await count("full", "at", year)).ranges).toEqual({ at: { in: 3 } });
  expect((await count("full", "at", { ...year, max_inclusive: false })).ranges).toEqual({ at: { in: 2 } });
  expect((await count("empty", "at", year)).ranges).toEqual({ at: { in: 0 } });
  expect(await count("full", "at", { min: "soon" })).toMatchObject({
    code: 400,
    reason: expect.stringContaining("a number or a date"),
  });
  expect((await count("full", "n", year)).reason).toContain("needs a number as the min");
});
