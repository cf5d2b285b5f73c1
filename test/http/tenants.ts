// Holds a server's answers under random selectors to the selector's plain meaning, which matchesDocument gives.
import { beforeAll, expect, test } from "vitest";
import { matchesDocument, parseSelector } from "../../src/model/selector.ts";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { seeded } from "../support/random.ts";

const OWNERS = [
  "ann",
  "Ann",
  "ann-lee",
  "ann lee",
  "anna",
  "lee",
  "",
  "*",
  "ann OR lee",
  "ånn",
  "a\u030ann",
  "😀",
  "～",
];
const DAYS = ["2020-01-01", "2021-03-01", "2021-03-02", "2022-06-15"];
const COMMON = ["walnut", "table", "walking", "tablet", "oak"];
const VALUES = {
  owner: OWNERS,
  team: OWNERS,
  "maker.town": ["Leeds", "leeds", "Porto"],
  size: [-1, 0, 1.5, 2, 7],
  day: DAYS,
  sold: [true, false],
};

const INDEXES = {
  declared: {
    language: "english",
    fields: {
      text: {},
      owner: { type: "exact" },
      team: {},
      "maker.town": {},
      size: { type: "number" },
      day: { type: "date" },
      sold: {},
    },
  },
  everything: { fields: "*" },
  written: {
    analyzer: "english_stemmed",
    index: `function (doc) {
      if (!doc.text) return null;
      var row = new Document();
      function add(field, values, options) {
        options.field = field;
        if (values !== undefined) [].concat(values).forEach(function (value) { row.add(value, options); });
      }
      add("default", doc.text, { store: "yes" });
      add("owner", doc.owner, { index: "not_analyzed" });
      add("team", doc.team, { index: "not_analyzed" });
      add("maker.town", doc.maker && doc.maker.town, { index: "not_analyzed" });
      add("sold", doc.sold === undefined ? undefined : String(doc.sold), { index: "not_analyzed" });
      add("size", doc.size, { type: "double" });
      add("day", doc.day, { type: "date" });
      return row;
    }`,
  },
};

/** Each has a word that no other has, which shows whose row a suggestion or highlight came from. */
function randomDocument(random, n) {
  const some = (field) =>
    random.pick([undefined, random.pick(VALUES[field]), random.list(0, 3, () => random.pick(VALUES[field]))]);
  const own = `secret${"bcdfghjk"[n % 8]}${"bcdfghjk"[n >> 3]}x`;
  const text = [own, ...random.list(1, 3, () => random.pick(COMMON))].join(" ");
  const [owner, team, size, day] = ["owner", "team", "size", "day"].map(some);
  return {
    _id: `d${n}`,
    text,
    owner,
    team,
    size,
    day,
    maker: { town: some("maker.town") },
    sold: random.pick([true, false, undefined]),
  };
}

function randomSelector(random, depth = 2) {
  if (depth > 0 && random.chance(0.45)) {
    const inner = () => randomSelector(random, depth - 1);
    return random.pick([
      () => ({ $not: inner() }),
      () => ({ $or: random.list(0, 3, inner) }),
      () => ({ $and: random.list(0, 2, inner) }),
      () => ({ ...inner(), ...inner() }),
    ])();
  }
  const field = random.pick([...Object.keys(VALUES), "owner", "absent"]);
  const value = () => random.pick(VALUES[field] ?? OWNERS);
  const conditions = [value(), { $eq: value() }, { $ne: value() }, { $exists: random.chance(0.5) }];
  conditions.push({ [random.pick(["$in", "$nin"])]: random.list(0, random.pick([3, 30]), value) });
  const [above, below] = [{ [random.pick(["$gt", "$gte"])]: value() }, { [random.pick(["$lt", "$lte"])]: value() }];
  if (field !== "sold") conditions.push(above, below, { ...above, ...below });
  return { [field]: random.pick(conditions) };
}

function tally(documents, field) {
  const labels = documents.flatMap((document) => [...new Set([document[field] ?? []].flat())]);
  return Object.fromEntries([...Map.groupBy(labels, String)].map(([label, list]) => [label, list.length]));
}

/** Declares the tests, for a server with these settings. */
export function describeTenants(settings, rounds) {
  const random = seeded(1);
  const documents = Array.from({ length: 60 }, (_, n) => JSON.parse(JSON.stringify(randomDocument(random, n))));
  let base;
  beforeAll(async () => {
    const couch = await startCouch();
    const database = await couch.createDatabase([{ _id: "_design/d", fulltext: INDEXES }, ...documents]);
    const fti = await startFti({ couch, timeout: 120_000, ...settings });
    base = `${fti.url}/local${database.path}/_design/d`;
    return () => fti.close().finally(() => couch.close());
  });

  test.each(Object.keys(INDEXES))(
    "the %s index shows all that is inside a selector, and nothing outside",
    async (index) => {
      const random = seeded(index.length);
      let narrowed = 0;
      for (let round = 0; round < rounds; round++) {
        const selector = randomSelector(random);
        const label = JSON.stringify(selector);
        const parsed = parseSelector(selector, (problem) => new Error(problem));
        const inside = documents.filter((document) => matchesDocument(parsed, document));
        const outside = documents.filter((document) => !inside.includes(document));
        if (inside.length > 0 && outside.length > 0) narrowed++;
        const ask = async (parameters, command = "") => {
          const body = JSON.stringify({ selector, limit: 100, ...parameters });
          const reply = await fetch(`${base}/${index}${command}`, {
            method: "POST",
            headers: { "content-type": "application/json" },
            body,
          });
          const { q: _echo, ...json } = await reply.json();
          expect(reply.status, `${label} ${json.reason}`).toBe(200);
          const text = JSON.stringify(json);
          expect(
            outside.filter(
              (document) => text.includes(document.text.split(" ")[0]) || text.includes(`"${document._id}"`),
            ),
            label,
          ).toEqual([]);
          return json;
        };
        const idsOf = (list) => list.map(({ id, _id }) => id ?? _id).sort();

        const all = await ask({ q: "*:*", counts: "owner,team,size", top_n: 100 });
        expect(idsOf(all.rows), label).toEqual(idsOf(inside));
        const counts = Object.fromEntries(["owner", "team", "size"].map((field) => [field, tally(inside, field)]));
        expect(all, label).toMatchObject({ total_rows: inside.length });
        expect(all.counts, label).toEqual(counts);
        const ticked = await ask({ q: "*:*", counts: "owner", top_n: 100, drilldown: { owner: ["ann"] } });
        expect(ticked.counts.owner, label).toEqual(counts.owner);

        const word = random.pick(COMMON);
        const [filtered, whole] = [
          await ask({ q: word, highlights: 3 }),
          await (await fetch(`${base}/${index}?q=${word}&limit=100`)).json(),
        ];
        const scored = (rows) => rows.map(({ id, score }) => [id, score]);
        expect(scored(filtered.rows), label).toEqual(scored(whole.rows.filter(({ id }) => idsOf(inside).includes(id))));

        const theirs = (random.pick(outside) ?? documents[0]).text.split(" ")[0];
        await ask({
          q: `${theirs} OR (*:* -${word}) OR secret*`,
          highlights: 1,
          typos: true,
          distinct: "owner",
          include_docs: true,
        });
        await ask({ q: `${theirs} ${word.slice(0, 3)}`, syntax: random.pick(["plain", "instant"]), highlights: 1 });
        await ask({ q: `${theirs}y` }, "/_suggest");
        const { suggestions } = await ask({ q: "walnut secr" }, "/_suggest");
        const expected = inside
          .filter(({ text }) => text.includes("walnut"))
          .map(({ text }) => `walnut ${text.split(" ")[0]}`);
        expect(suggestions.map(({ text }) => text).sort(), label).toEqual(expected.sort());

        const [paged, sort] = [[], random.pick(["", "team<collate>", "\\size"])];
        for (let bookmark = "start"; bookmark;) {
          const page = await ask({ q: "*:*", limit: 25, sort, bookmark });
          paged.push(...page.rows);
          bookmark = page.bookmark;
        }
        expect(idsOf(paged), label).toEqual(idsOf(inside));
      }
      expect(narrowed).toBeGreaterThan(rounds / 3);
    },
    600_000,
  );
}
