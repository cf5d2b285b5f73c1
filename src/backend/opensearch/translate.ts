/** Our query tree as OpenSearch's. Boosts are multiplied down into the leaves. */
import { automatonFor } from "../../automaton/compile.ts";
import { FtiError } from "../../model/errors.ts";
import type { BooleanQuery, Bounds, FuzzyQuery, NearQuery, Occur, Query } from "../../model/query.ts";
import type { PatternQuery, PhraseQuery, ValueScoresQuery, WithinQuery } from "../../model/query.ts";
import { MOST_EXPANSIONS } from "../../model/spelling.ts";
import { gatherValues, longestKept } from "./adapt.ts";
import { columnOf, hasRole } from "./layout.ts";
import { encodeNumber } from "./numbers.ts";
import { PackedTokens } from "./tokens.ts";
import { pairFilters, type ScoredFilter, spellingsFilters, withoutExcessPairs } from "./translate-typed.ts";

export interface Scoring {
  /** Brings the cluster's BM25 to Lucene's own scale, and so into proportion with constant scores. */
  textScale: number;
  /** The fields whose rows may have boosts of their own. */
  boosted: ReadonlySet<string>;
}

const NONE = { match_none: {} };
const EVERY_ROW = { bool: { must_not: hasRole("noRows", "gone") } };
/** Every optional operator. From version 3, neither the default nor `ALL` includes the complement, `~`. */
const REGEX_FLAGS = "COMPLEMENT|INTERSECTION|ANYSTRING|EMPTY|INTERVAL";
const MOST_BOOST = 1e20;
/** The cluster reads a query by recursion, and a node whose stack overflows ends. */
const MOST_DEPTH = 100;
/** The cluster rounds a point down to a grid of about a centimetre, in degrees. */
const GRID = 1e-7;
/** The cluster takes no radius of 0, and its distances are good to about this many metres. */
const LEAST_RADIUS = 0.25;

/** The query must have no negative score: see `liftScores`. */
export function translate(root: Query, { textScale, boosted }: Scoring): object {
  const longest = longestKept(root);

  function text(field: string, boost: number, type: string, options: object): object {
    const query = { [type]: { [columnOf("terms", field)]: { ...options, boost: boost * textScale } } };
    if (!boosted.has(field)) return query;
    return { function_score: { query, field_value_factor: { field: columnOf("boost", field), missing: 1 } } };
  }

  function visit(query: Query, boost: number, depth: number): object {
    if (depth > MOST_DEPTH) {
      throw new FtiError("not_supported", `A query nested more than ${MOST_DEPTH} deep is not supported on OpenSearch`);
    }
    switch (query.kind) {
      case "all":
        return constant(EVERY_ROW, boost);
      case "none":
        return NONE;
      case "term":
        return text(query.field, boost, "term", { value: query.term });
      case "synonyms":
        return text(query.field, boost, "match", { query: packed([{ offset: 0, terms: query.terms }]) });
      case "phrase":
        return text(query.field, boost, "match_phrase", {
          query: packed(query.slots),
          slop: Math.min(query.slop, 2 ** 30),
        });
      case "fuzzy":
        return text(query.field, boost, "fuzzy", fuzzyOptions(query));
      case "spellings":
        return bestFilter(spellingsFilters(query), boost);
      case "pair":
        return bestFilter(pairFilters(query), boost);
      case "prefix":
        return constant({ prefix: { [columnOf("terms", query.field)]: query.pattern } }, boost);
      case "wildcard":
      case "regex":
        // A pattern that cannot be read fails here, in our own words.
        automatonFor(query);
        return constant(pattern(query), boost);
      case "termRange":
        return constant(
          range(columnOf("terms", query.field), query, (term) => term),
          boost,
        );
      case "numberRange":
        return constant(range(columnOf("numbers", query.field), query, encodeNumber), boost);
      case "near":
        return near(query, boost);
      case "within":
        return constant(within(query), boost);
      case "valueScores":
        return valueScores(query, boost);
      case "boost":
        return visit(query.query, Math.min(boost * query.boost, MOST_BOOST), depth);
      case "constant":
        return constant(visit(query.query, 1, depth + 1), boost);
      case "best":
        return query.queries.length === 0
          ? NONE
          : { dis_max: { queries: query.queries.map((each) => visit(each, boost, depth + 1)) } };
      case "boolean":
        return boolean(query, boost, depth);
      case "function":
        throw new FtiError("internal", `The scoring function ${query.name} reached the backend unresolved`);
    }
  }

  function boolean(whole: BooleanQuery, boost: number, depth: number): object {
    const [clauses, minimumShould] = [gatherValues(whole, longest), whole.minimumShould ?? 0];
    if (clauses.length === 1 && minimumShould === 0 && ["must", "should"].includes(clauses[0].occur)) {
      return visit(clauses[0].query, boost, depth);
    }
    const those = (occur: Occur): object[] =>
      clauses.filter((clause) => clause.occur === occur).map(({ query }) => visit(query, boost, depth + 1));
    const [must, filter, should] = [those("must"), those("filter"), those("should")];
    const fewest = Math.max(minimumShould, must.length + filter.length === 0 ? 1 : 0);
    if (fewest > should.length) return NONE;
    return { bool: { must, filter, should, must_not: those("mustNot"), minimum_should_match: fewest } };
  }

  return visit(withoutExcessPairs(root), 1, 0);
}

function constant(filter: object, boost: number): object {
  return { constant_score: { filter, boost } };
}

function pattern({ kind, field, pattern: value }: PatternQuery): object {
  const column = columnOf("terms", field);
  return kind === "regex" ? { regexp: { [column]: { value, flags: REGEX_FLAGS } } } : { wildcard: { [column]: value } };
}

function bestFilter(filters: ScoredFilter[], boost: number): object {
  const queries = filters.map(([filter, score]) => constant(filter, score * boost));
  return queries.length === 1 ? queries[0] : { dis_max: { queries } };
}

function packed(slots: PhraseQuery["slots"]): string {
  const tokens = new PackedTokens();
  for (const { offset, terms } of slots) for (const term of terms) tokens.add(term, offset - slots[0].offset);
  return tokens.text;
}

function fuzzyOptions({ term, maxEdits }: FuzzyQuery): object {
  return { value: term, fuzziness: maxEdits, max_expansions: MOST_EXPANSIONS, transpositions: true };
}

export function range<Value>(column: string, bounds: Bounds<Value>, encode: (value: Value) => string): object {
  const { lower, upper, includeLower, includeUpper } = bounds;
  // Without any bound the cluster would ask only whether the column is there.
  const from = lower === undefined ? { gte: "" } : { [includeLower ? "gte" : "gt"]: encode(lower) };
  const to = upper === undefined ? {} : { [includeUpper ? "lte" : "lt"]: encode(upper) };
  return { range: { [column]: { ...from, ...to } } };
}

/** `distance_feature` scores just as `nearnessScore` does. */
function near({ field, centre: { lat, lon }, metres }: NearQuery, boost: number): object {
  const column = columnOf("points", field);
  const radius = `${Math.min(Math.max(metres, LEAST_RADIUS), 1e20).toFixed(3)}m`;
  const filter = { geo_distance: { [column]: { lat, lon }, distance: radius, ignore_unmapped: true } };
  if (boost === 0) return constant(filter, 0);
  return { bool: { filter, must: { distance_feature: { field: column, origin: [lon, lat], pivot: radius, boost } } } };
}

function within({ field, minLat, maxLat, minLon, maxLon }: WithinQuery): object {
  const box = (bottom: number, top: number, left: number, right: number): object => ({
    geo_bounding_box: {
      [columnOf("points", field)]: {
        bottom: Math.max(-90, bottom - GRID),
        top: Math.min(90, top + GRID),
        left: Math.max(-180, left - GRID),
        right: Math.min(180, right + GRID),
      },
      ignore_unmapped: true,
    },
  });
  if (minLat > maxLat) return NONE;
  const sides =
    minLon > maxLon
      ? [
          [minLon, 180],
          [-180, maxLon],
        ]
      : [[minLon, maxLon]];
  const poles = [-90, 90].filter((pole) => minLat <= pole && pole <= maxLat);
  const boxes = sides.map(([left, right]) => box(minLat, maxLat, left, right));
  return { bool: { should: [...boxes, ...poles.map((pole) => box(pole, pole, -180, 180))] } };
}

/** As scoring functions, one for each score, since the cluster limits the number of clauses but not that of functions. */
function valueScores({ field, values, scores }: ValueScoresQuery, boost: number): object {
  if (values.length === 0) return NONE;
  const [termColumn, numberColumn] = [columnOf("terms", field), columnOf("numbers", field)];
  const holding = (some: ValueScoresQuery["values"]): object => {
    const terms = some.filter((value) => typeof value === "string");
    const numbers = some.filter((value) => typeof value !== "string").map(encodeNumber);
    return { bool: { should: [{ terms: { [termColumn]: terms } }, { terms: { [numberColumn]: numbers } }] } };
  };
  const functions = Array.from(
    Map.groupBy(values, (_, i) => scores[i]),
    ([score, some]) => ({
      filter: holding(some),
      weight: Math.min(score * boost, MOST_BOOST),
    }),
  );
  return {
    function_score: { query: constant(holding(values), 1), functions, score_mode: "max", boost_mode: "replace" },
  };
}
