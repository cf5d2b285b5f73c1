// The engine's slow, obvious twin: every query is tried on every row.
import { tokensOf } from "../../src/analysis/analyzer.ts";
import { distanceOnSphere, metresBetween, nearnessScore } from "../../src/model/geo.ts";
import { isNumberKind } from "../../src/model/row.ts";
import { encodeStored } from "../../src/model/stored.ts";
import { compareUtf8 } from "../../src/model/text.ts";

const byValue = (a, b) => (typeof a === "string" ? compareUtf8(a, b) : a < b ? -1 : a > b ? 1 : 0);
const sum = (list) => list.reduce((total, each) => total + each, 0);
const highest = (list) => (list.length > 0 ? Math.max(...list) : undefined);

/** Lucene keeps lengths up to 24 exactly, and four significant bits of the rest. */
function roundedLength(length) {
  const unit = 2 ** Math.max(0, (length - 24).toString(2).length - 4);
  return length <= 24 ? length : 24 + Math.floor((length - 24) / unit) * unit;
}

function readField(fields, analyzers) {
  const field = { tokens: [], values: [], numbers: [], points: [], boost: 1, noNorms: false };
  let base = 0;
  for (const { kind, name, value, boost, noNorms } of fields) {
    if (isNumberKind(kind)) field.numbers.push(typeof value === "string" ? BigInt(value) : value + 0);
    if (kind === "geo") field.points.push(value);
    if (kind !== "text" && kind !== "keyword") continue;
    const analyse = (text) =>
      kind === "text" ? tokensOf(analyzers.forField(name), text) : [{ term: text, position: 0 }];
    const tokens = analyse(value);
    field.tokens.push(...tokens.map(({ term, position }) => ({ term, position: base + position })));
    if (tokens.length > 0)
      field.values.push(
        tokens
          .slice(0, 32)
          .map(({ term }) => term)
          .join(" "),
      );
    // A further word shows where the next value would begin.
    const extended = kind === "text" ? analyse(`${value} zz`) : [];
    base += extended.length > tokens.length ? extended[tokens.length].position : 1;
    field.boost *= boost ?? 1;
    field.noNorms ||= noNorms;
  }
  return field;
}

const analysed = new WeakMap();
const EMPTY_FIELD = readField([]);

function rowsOf(documents, analyzers) {
  return documents.flatMap(({ id, rows, source = 0 }) =>
    rows.map((row, ordinal) => {
      if (!analysed.has(row)) {
        const all = [...row.fields.filter(({ name }) => name !== "_id"), { kind: "keyword", name: "_id", value: id }];
        const groups = [...Map.groupBy(all, ({ name }) => name)];
        analysed.set(row, new Map(groups.map(([name, fields]) => [name, readField(fields, analyzers)])));
      }
      const field = (name) => analysed.get(row).get(name) ?? EMPTY_FIELD;
      return { id, source, ordinal, field, stored: encodeStored(row.fields) };
    }),
  );
}

function editDistance(left, right) {
  const [a, b] = [Array.from(left), Array.from(right)];
  const table = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      table[i][j] = Math.min(
        table[i - 1][j] + 1,
        table[i][j - 1] + 1,
        table[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]),
      );
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        table[i][j] = Math.min(table[i][j], table[i - 2][j - 2] + 1);
    }
  }
  return table[a.length][b.length];
}

/** For a sloppy phrase, no two slots may share a term. */
function phraseFrequency(tokens, { slots, slop }) {
  const starts = slots.map(({ offset, terms }) =>
    tokens.filter(({ term }) => terms.includes(term)).map(({ position }) => position - offset),
  );
  if (starts.some((list) => list.length === 0)) return 0;
  if (slop === 0) return [...new Set(starts[0])].filter((start) => starts.every((list) => list.includes(start))).length;
  let frequency = 0;
  while (starts.every((list) => list.length > 0)) {
    const [earliest, next, ...others] = starts.toSorted((a, b) => a[0] - b[0]);
    let start;
    while (earliest.length > 0 && earliest[0] <= next[0]) start = earliest.shift();
    const spread = (others.at(-1) ?? next)[0] - start;
    if (spread <= slop) frequency += 1 / (1 + spread);
  }
  return frequency;
}

function isWithin(value, { lower, upper, includeLower, includeUpper }) {
  const isAbove = lower === undefined || byValue(value, lower) >= (includeLower ? 0 : 1);
  return isAbove && (upper === undefined || byValue(value, upper) <= (includeUpper ? 0 : -1));
}

function isInBox({ lat, lon }, { minLat, maxLat, minLon, maxLon }) {
  const fits = (each) => (minLon <= maxLon ? each >= minLon && each <= maxLon : each >= minLon || each <= maxLon);
  return lat >= minLat && lat <= maxLat && (Math.abs(lat) === 90 || fits(lon) || (Math.abs(lon) === 180 && fits(-lon)));
}

/** A function from a row to its score, or to undefined if it does not match. */
function scorerFor(query, population, boost) {
  const { field } = query;
  const holders =
    field === undefined ? [] : population.map((row) => row.field(field).tokens).filter((tokens) => tokens.length > 0);
  const rowsWith = (wanted) => holders.filter((tokens) => tokens.some(({ term }) => term === wanted)).length;
  const idf = (rows) => Math.log(1 + (holders.length - rows + 0.5) / (rows + 0.5));
  const average = sum(holders.map((tokens) => tokens.length)) / holders.length;
  const bm25 = (weight, frequencyIn) => (row) => {
    const { tokens, noNorms, boost: rowBoost } = row.field(field);
    const frequency = frequencyIn(tokens);
    const length = noNorms ? 1 : roundedLength(new Set(tokens.map(({ position }) => position)).size);
    if (frequency === 0) return undefined;
    return Math.fround(
      (boost * weight * rowBoost * frequency) / (frequency + 1.2 * (0.25 + (0.75 * length) / average)),
    );
  };
  const countOf = (terms) => (tokens) => tokens.filter(({ term }) => terms.includes(term)).length;
  const where = (test) => (row) => (test(row) ? Math.fround(boost) : undefined);
  const anyTerm = (test) => where((row) => row.field(field).tokens.some(({ term }) => test(term)));
  const matching = (scorers, row) => scorers.map((scorer) => scorer(row)).filter((score) => score !== undefined);

  switch (query.kind) {
    case "all":
    case "none":
      return where(() => query.kind === "all");
    case "term":
      return bm25(idf(rowsWith(query.term)), countOf([query.term]));
    case "synonyms":
      return bm25(idf(highest(query.terms.map(rowsWith))), countOf(query.terms));
    case "phrase": {
      const counts = query.slots.flatMap(({ terms }) => terms.map(rowsWith)).filter((rows) => rows > 0);
      return bm25(sum(counts.map(idf)), (tokens) => phraseFrequency(tokens, query));
    }
    case "fuzzy": {
      const closeness = (term) =>
        1 - editDistance(term, query.term) / Math.min(Array.from(term).length, Array.from(query.term).length);
      const terms = [...new Set(holders.flat().map(({ term }) => term))]
        .filter((term) => editDistance(term, query.term) <= query.maxEdits)
        .sort((a, b) => closeness(b) - closeness(a) || compareUtf8(a, b))
        .slice(0, 50);
      const weight = idf(highest(terms.map(rowsWith)));
      const scorers = terms.map((term) => bm25(weight * Math.max(0, closeness(term)), countOf([term])));
      return (row) => (matching(scorers, row).length > 0 ? sum(matching(scorers, row)) : undefined);
    }
    case "prefix":
      return anyTerm((term) => term.startsWith(query.pattern));
    case "wildcard":
    case "regex": {
      const source = query.kind === "regex" ? query.pattern : query.pattern.replaceAll("?", ".").replaceAll("*", ".*");
      const pattern = new RegExp(`^(${source})$`, "su");
      return anyTerm((term) => pattern.test(term));
    }
    case "termRange":
      return anyTerm((term) => isWithin(term, query));
    case "numberRange":
      return where((row) => row.field(field).numbers.some((value) => isWithin(value, query)));
    case "within":
      return where((row) => row.field(field).points.some((point) => isInBox(point, query)));
    case "near":
      return (row) => {
        const metres = distanceTo(row, field, query.centre);
        return metres !== null && metres <= query.metres
          ? Math.fround(boost * nearnessScore(metres, query.metres))
          : undefined;
      };
    case "valueScores":
      return (row) => {
        const held = [...row.field(field).numbers, ...row.field(field).tokens.map(({ term }) => term)];
        return highest(
          query.scores.filter((_, i) => held.includes(query.values[i])).map((score) => Math.fround(score * boost)),
        );
      };
    case "boost":
      return scorerFor(query.query, population, boost * query.boost);
    case "constant": {
      const inner = scorerFor(query.query, population, 1);
      return where((row) => inner(row) !== undefined);
    }
    case "best": {
      const scorers = query.queries.map((each) => scorerFor(each, population, boost));
      return (row) => highest(matching(scorers, row));
    }
    case "boolean": {
      const scorersOf = (wanted) =>
        query.clauses
          .filter(({ occur }) => occur === wanted)
          .map((clause) => scorerFor(clause.query, population, boost));
      const [must, filter, should, mustNot] = ["must", "filter", "should", "mustNot"].map(scorersOf);
      const fewest = Math.max(query.minimumShould ?? 0, must.length + filter.length === 0 ? 1 : 0);
      return (row) => {
        const [required, optional] = [matching(must, row), matching(should, row)];
        const isExcluded = matching(filter, row).length < filter.length || matching(mustNot, row).length > 0;
        return isExcluded || required.length < must.length || optional.length < fewest
          ? undefined
          : sum(required) + sum(optional);
      };
    }
    default:
      throw new Error(`unknown node ${query.kind}`);
  }
}

function distanceTo(row, field, from) {
  const distances = row.field(field).points.map(({ lat, lon }) => metresBetween(from, lat, lon));
  return distances.length > 0 ? Math.min(...distances) : null;
}

function sortValue(key, row, score) {
  if (key.by === "score") return score;
  if (key.by === "doc") return null;
  if (key.by === "distance") return distanceTo(row, key.field, key.from);
  if (key.by === "coordinates") {
    const [lat, lon] = [key.latField, key.lonField].map((field) => highest(row.field(field).numbers.map(Number)));
    return distanceOnSphere(key.radius, key.from, lat, lon);
  }
  const { values, tokens, numbers } = row.field(key.field);
  const candidates = key.by === "number" ? numbers : key.byTerm ? tokens.map(({ term }) => term) : values;
  const takesHighest = key.pick === "highest" || (key.reverse && key.pick !== "lowest");
  return candidates.toSorted(orderOf(key)).at(takesHighest ? -1 : 0) ?? (key.by === "number" ? 0 : null);
}

const collators = {};
function orderOf({ by, locale }) {
  if (by !== "collated") return byValue;
  return (a, b) => (collators[locale] ??= new Intl.Collator(locale)).compare(a, b) || byValue(a, b);
}

function comparePlaces(keys, a, b) {
  const byIdentity = compareUtf8(a.id, b.id) || a.source - b.source || a.ordinal - b.ordinal;
  const orders = keys.map((key, i) => {
    const [left, right] = [a.values[i], b.values[i]];
    const byPresence = Number(left !== null) - Number(right !== null);
    if (["distance", "collated"].includes(key.by) && byPresence !== 0) return -byPresence;
    const ascending = key.by === "doc" ? byIdentity : byPresence || (left === null ? 0 : orderOf(key)(left, right));
    return ascending * (key.reverse ? -1 : 1) * (key.by === "score" ? -1 : 1);
  });
  return orders.find((order) => order !== 0) ?? byIdentity;
}

/** `rowsFor` gives the rows over which a field is counted. */
function facets(rows, rowsFor, request) {
  const labelsOf = ({ tokens, numbers }) => [...new Set([...tokens.map(({ term }) => term), ...numbers.map(String)])];
  const counts = request.counts?.fields.map((field) => {
    const groups = Map.groupBy(
      rowsFor(field).flatMap((row) => labelsOf(row.field(field))),
      (label) => label,
    );
    const entries = [...groups].map(([label, list]) => [label, list.length]);
    return [
      field,
      new Map(entries.sort((a, b) => b[1] - a[1] || compareUtf8(a[0], b[0])).slice(0, request.counts.top)),
    ];
  });
  const ranges = request.ranges?.map(({ field, ranges }) => {
    const countIn = (range) =>
      rows.filter((row) => row.field(field).numbers.some((value) => isWithin(value, range))).length;
    return [field, new Map(ranges.map((range) => [range.label, countIn(range)]))];
  });
  return { counts: counts && new Map(counts), ranges: ranges && new Map(ranges) };
}

const keysOf = (sort) => (sort.length > 0 ? sort : [{ by: "score", reverse: false }]);
const pageOf = (list, { skip, limit }) => list.slice(skip, skip + limit);

/** The matches in order, each with its `hit`. */
function sorted(matches, sort) {
  const keys = keysOf(sort);
  return matches
    .map(({ row, score }) => {
      const { id, source, ordinal, stored } = row;
      const values = keys.map((key) => sortValue(key, row, score));
      return { row, score, hit: { id, source, ordinal, stored, score, values } };
    })
    .sort((a, b) => comparePlaces(keys, a.hit, b.hit));
}

/** Keeps the first match for each value, and all that have none. */
function firstOfEach(matches, valueOf) {
  const seen = new Set();
  return matches.filter(({ row }) => valueOf(row) === undefined || (!seen.has(valueOf(row)) && seen.add(valueOf(row))));
}

function ungrouped(matches, request) {
  const { distinct, sort, after } = request;
  const lowest = (list) => list.toSorted(byValue)[0];
  const valueOf = (row) => lowest(row.field(distinct).values) ?? lowest(row.field(distinct).numbers);
  const kept = firstOfEach(sorted(matches, sort), valueOf).map(({ hit }) => hit);
  const beyond = kept.filter((hit) => !after || comparePlaces(keysOf(sort), hit, after) > 0);
  return { total: kept.length, hits: pageOf(beyond, request) };
}

function grouped(matches, request) {
  const { field, values, sort } = request.groups;
  const valueOf = (row) => sortValue({ by: "string", field, pick: "highest", byTerm: true }, row);
  const chosen = values
    ? values.map((value) => ({ value, order: [] }))
    : pageOf(firstOfEach(sorted(matches, sort), valueOf), request.groups).map(({ row, hit }) => ({
        value: valueOf(row),
        order: hit.values,
      }));
  const hits = [];
  const groups = chosen.map((group) => {
    const members = matches.filter(({ row }) => valueOf(row) === group.value);
    const page = pageOf(sorted(members, request.sort), request);
    hits.push(...page.map(({ hit }) => hit));
    return { ...group, total: members.length, hitCount: page.length };
  });
  return { total: matches.length, hits, groups };
}

/**
 * What a search of the live `documents` must give. A document's `source` says which index holds it. Like Lucene, the
 * engine counts rows that are deleted but not yet merged away in its statistics: pass those as `deleted`.
 */
export function bruteForce(documents, analyzers, request, deleted = []) {
  const rows = rowsOf(documents, analyzers);
  const population = [...rows, ...rowsOf(deleted, analyzers)];
  const scorer = scorerFor(request.query, population, 1);
  const filters = [...(request.filter ? [{ query: request.filter }] : []), ...(request.drilldown ?? [])].map(
    ({ field, query }) => ({ field, scorer: scorerFor(query, population, 1) }),
  );
  const scored = rows
    .map((row) => ({ row, score: Math.fround(scorer(row)) }))
    .filter(({ score }) => !Number.isNaN(score));
  const passing = (some) => scored.filter(({ row }) => some.every((filter) => filter.scorer(row) !== undefined));
  const matches = passing(filters);
  const rowsFor = (counted) => passing(filters.filter(({ field }) => field !== counted)).map(({ row }) => row);
  return {
    ...(request.groups ? grouped : ungrouped)(matches, request),
    ...facets(
      matches.map(({ row }) => row),
      rowsFor,
      request,
    ),
  };
}
