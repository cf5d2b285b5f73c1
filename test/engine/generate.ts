// Random documents and searches over one small vocabulary, so that most searches find something.

export const ANALYZER = { family: "fulltext", setting: "standard" };

const WORDS =
  "red fox the hen reed read of redo box foxes café caff a bread dread ox hens bred naïve 東 stream streams steam".split(
    " ",
  );
const TAGS = [
  "",
  "Red",
  "red",
  "red fox",
  "～",
  "😀",
  "b",
  "a-very-long-tag-that-shares-a-prefix-1",
  "a-very-long-tag-that-shares-a-prefix-2",
];
const LONGS = [2n ** 53n + 1n, 2n ** 53n + 2n, 2n ** 53n + 3n, 2n ** 63n - 1n, -(2n ** 63n)];
const PLACES = [
  { lat: 51.5, lon: 0 },
  { lat: 89.5, lon: 10 },
  { lat: -17, lon: 179.9 },
  { lat: -89.9, lon: -100 },
];

/** Early words are far commoner than late ones. */
export const word = (random) => WORDS[Math.floor(random.next() ** 2 * WORDS.length)];
const number = (random) => (random.chance(0.1) ? random.pick(LONGS) : random.int(-8, 12) / random.pick([1, 1, 4]));

function point(random) {
  const { lat, lon } = random.pick(PLACES);
  if (random.chance(0.03)) return { lat: random.pick([90, -90, lat]), lon: random.pick([180, -180]) };
  const east = lon + (random.next() - 0.5) * (Math.abs(lat) > 80 ? 360 : 2);
  return {
    lat: Math.max(-90, Math.min(90, lat + random.next() - 0.5)),
    lon: east > 180 ? east - 360 : east < -180 ? east + 360 : east,
  };
}

function numberField(random) {
  const value = number(random);
  if (typeof value === "bigint") return { kind: "long", name: "n", value: String(value), store: true };
  return { kind: Number.isInteger(value) ? "int" : "double", name: "n", value };
}

function row(random) {
  const text = (most) => random.list(0, most, () => word(random)).join(" ");
  const options = () => ({
    boost: random.chance(0.1) ? 2.5 : undefined,
    noNorms: random.chance(0.05),
    store: random.chance(0.3),
  });
  return {
    fields: [
      ...random.list(1, 2, () => ({ kind: "text", name: "body", value: text(random.chance(0.05) ? 90 : 8) })),
      ...random.list(0, 1, () => ({ kind: "text", name: "title", value: text(3), ...options() })),
      ...random.list(0, 2, () => ({ kind: "keyword", name: "tag", value: random.pick(TAGS) })),
      ...random.list(0, 1, () => ({
        kind: "keyword",
        name: "key",
        value: `${word(random)}${random.int(0, 999)}`,
        store: true,
      })),
      ...random.list(0, 2, () => numberField(random)),
      ...random.list(0, 1, () => ({ kind: "int", name: "m", value: random.int(1, 40) })),
      ...random.list(0, 2, () => ({ kind: "geo", name: "loc", value: point(random) })),
      ...(random.chance(0.03) ? [{ kind: "text", name: "__proto__", value: text(3), store: true }] : []),
    ],
  };
}

export function randomId(random, idCount) {
  const n = random.int(0, idCount - 1);
  return `${["d", "d", "d", "～", "😀"][n % 5]}${n}`;
}

export function randomDocument(random, id) {
  const rows = random.chance(0.85) ? [row(random)] : random.list(0, 3, () => row(random));
  const failures = random.chance(0.05)
    ? [{ error: random.pick(["threw", "unread"]), reason: `about ${id}` }]
    : undefined;
  return { id, rev: `${random.int(1, 9)}-${random.int(0, 1e6)}`, rows, failures };
}

function bounds(random, value) {
  const end = () => (random.chance(0.2) ? undefined : value());
  return { lower: end(), upper: end(), includeLower: random.chance(0.5), includeUpper: random.chance(0.5) };
}

function phrase(random, field) {
  const slop = random.pick([0, 0, 1, 3]);
  const drawn = random.list(3, 5, () => word(random));
  const words = slop === 0 ? drawn : [...new Set([...drawn, "red", "fox", "hen"])];
  let offset = 0;
  const slots = words
    .slice(1, random.int(3, 4))
    .map((term) => ({ offset: (offset += random.pick([1, 1, 1, 2])), terms: [term] }));
  if (random.chance(0.2) && words[0] !== words[1]) slots[0].terms.push(words[0]);
  return { kind: "phrase", field, slots, slop };
}

function leaf(random) {
  const field = random.pick(["body", "body", "body", "title", "__proto__", "absent"]);
  const anyField = random.pick([field, "key", "tag"]);
  const term = () => ({ kind: "term", field, term: word(random) });
  const corners = [point(random), point(random)];
  return random.pick([
    term,
    term,
    term,
    () => phrase(random, field),
    () => phrase(random, "body"),
    () => ({ kind: random.pick(["all", "all", "none"]) }),
    () => ({ kind: "term", field: "tag", term: random.pick(TAGS) }),
    () => ({ kind: "term", field: "_id", term: randomId(random, 40) }),
    () => ({ kind: "prefix", field: "_id", pattern: random.pick(["d1", "😀", ""]) }),
    () => ({ kind: "synonyms", field, terms: ["red", random.pick(["fox", "bread"])] }),
    () => ({ kind: "prefix", field: anyField, pattern: word(random).slice(0, 2) }),
    () => ({
      kind: "wildcard",
      field: anyField,
      pattern: random.pick(["*ead*", "r?d*", "*x", "*", "*é*", "*fox1?", "a-very*2", "*ed12*"]),
    }),
    () => ({
      kind: "regex",
      field: anyField,
      pattern: random.pick(["(b|d)read[0-9]*", "re+d.*", "[^r].x", "st.*m(s|1.)"]),
    }),
    () => ({
      kind: "fuzzy",
      field: random.pick([field, "key"]),
      term: word(random) + random.pick(["", "1", "12"]),
      maxEdits: random.int(0, 2),
    }),
    () => ({ kind: "termRange", field: anyField, ...bounds(random, () => word(random)) }),
    () => ({ kind: "numberRange", field: random.pick(["n", "m"]), ...bounds(random, () => number(random)) }),
    () => ({ kind: "near", field: "loc", centre: corners[0], metres: random.pick([0, 2e4, 9e4, 1.5e7]) }),
    () => {
      const [minLat, maxLat] = corners.map(({ lat }) => lat).sort((a, b) => a - b);
      return { kind: "within", field: "loc", minLat, maxLat, minLon: corners[0].lon, maxLon: corners[1].lon };
    },
    () => ({
      kind: "valueScores",
      field: random.pick(["n", "tag"]),
      values: [1, 2.25, LONGS[0], "red", "b"],
      scores: [3, -1, 2, 5, 0.5],
    }),
  ])();
}

export function randomQuery(random, depth = 2) {
  if (depth === 0 || random.chance(0.4)) return leaf(random);
  const inner = () => randomQuery(random, depth - 1);
  if (random.chance(0.1)) return { kind: "boost", query: inner(), boost: random.pick([0, 0.5, 4]) };
  if (random.chance(0.1)) return { kind: "constant", query: inner() };
  if (random.chance(0.1)) return { kind: "best", queries: random.list(1, 3, inner) };
  const occur = () => random.pick(["should", "should", "should", "must", "must", "filter", "mustNot"]);
  const clauses = random.list(1, 4, () => ({ occur: occur(), query: inner() }));
  return { kind: "boolean", clauses, minimumShould: random.chance(0.15) ? random.int(1, 2) : undefined };
}

/** Never by score: see `randomRequest`. */
export function randomSortKey(random) {
  const reverse = random.chance(0.4);
  const pick = random.pick([undefined, undefined, "lowest", "highest"]);
  const field = random.pick(["tag", "key", "title", "body", "_id", "absent"]);
  return random.pick([
    () => ({ by: "doc", reverse }),
    () => ({ by: "string", field, reverse, pick }),
    () => ({ by: "number", field: random.pick(["n", "m", "absent"]), reverse, pick }),
    () => ({ by: "distance", field: "loc", from: point(random), reverse }),
  ])();
}

/** Without `byScore` the order never depends on scores, which depend on the rows that are deleted but not yet merged away. */
export function randomRequest(random, { byScore = true } = {}) {
  const key = () =>
    byScore && random.chance(0.2) ? { by: "score", reverse: random.chance(0.3) } : randomSortKey(random);
  const range = (i) => ({ label: `r${i}`, ...bounds(random, () => random.int(-5, 20)) });
  return {
    query: randomQuery(random),
    sort: byScore && random.chance(0.5) ? [] : random.list(1, 3, key),
    skip: random.pick([0, 0, 0, 3]),
    limit: random.pick([0, 1, 10, 10, 25, 200]),
    counts: random.chance(0.2)
      ? { fields: [random.pick(["tag", "key", "title"]), "n"], top: random.pick([2, 50]) }
      : undefined,
    ranges: random.chance(0.15) ? [{ field: random.pick(["n", "m"]), ranges: random.list(1, 3, range) }] : undefined,
    deadline: Date.now() + 3_600_000,
  };
}

/** With the kinds of key that only some dialects have. */
function randomWiderSort(random, byScore) {
  const reverse = random.chance(0.4);
  const field = random.pick(["tag", "key", "title", "_id", "absent"]);
  const [latField, lonField] = [random.pick(["m", "n", "absent"]), "n"];
  const key = () =>
    random.pick([
      randomSortKey(random),
      byScore ? { by: "score", reverse } : randomSortKey(random),
      { by: "string", field, reverse, pick: "highest", byTerm: true },
      { by: "collated", field, locale: random.pick(["en", "sv", "en-u-kn"]), reverse },
      { by: "coordinates", latField, lonField, from: point(random), radius: 6378.137, reverse },
    ]);
  return random.list(byScore ? 0 : 1, 2, key);
}

/** A request with some of: a filter, drilldown, `distinct`, groups, and the rarer sorts. */
export function randomFilteredRequest(random, { byScore = true } = {}) {
  const request = { ...randomRequest(random, { byScore }), sort: randomWiderSort(random, byScore) };
  if (random.chance(0.5)) request.query = { kind: "term", field: "body", term: word(random) };
  if (random.chance(0.3)) request.filter = randomQuery(random, 1);
  if (random.chance(0.3)) {
    const queries = {
      tag: { kind: "termRange", field: "tag", ...bounds(random, () => random.pick(TAGS)) },
      n: { kind: "numberRange", field: "n", ...bounds(random, () => number(random)) },
    };
    request.drilldown = random.pick([["tag"], ["n"], ["tag", "n"]]).map((field) => ({ field, query: queries[field] }));
    request.counts = { fields: random.pick([["tag", "title", "n"], ["n"], ["key"]]), top: 50 };
  }
  const field = random.pick(["tag", "tag", "key", "title", "_id", "absent"]);
  const page = { sort: randomWiderSort(random, byScore), skip: random.pick([0, 0, 2]), limit: random.pick([1, 4, 20]) };
  const values = random.list(0, 4, () => random.pick([null, word(random), ...TAGS]));
  const extras = [
    {},
    { distinct: random.pick([field, "n", "m"]) },
    { groups: { field, ...random.pick([page, { values }]) } },
  ];
  return { ...request, ...random.pick(extras) };
}
