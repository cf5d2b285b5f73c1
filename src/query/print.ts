import { type ExactNumber, toFloat } from "../model/number.ts";
import type { BooleanQuery, Bounds, Occur, PhraseQuery, Query } from "../model/query.ts";

const SIGNS: Record<Occur, string> = { must: "+", filter: "#", should: "", mustNot: "-" };

/** The query as Lucene prints it. Of a `best` node only the first alternative is shown. */
export function printQuery(query: Query): string {
  switch (query.kind) {
    case "all":
      return "*:*";
    case "none":
      return "";
    case "term":
      return `${query.field}:${query.term}`;
    case "synonyms":
      return `Synonym(${query.terms.map((term) => `${query.field}:${term}`).join(" ")})`;
    case "phrase":
      return printPhrase(query);
    case "prefix":
      return `${query.field}:${query.pattern}*`;
    case "wildcard":
      return `${query.field}:${query.pattern}`;
    case "regex":
      return `${query.field}:/${query.pattern}/`;
    case "fuzzy":
      return `${query.field}:${query.term}~${query.maxEdits}`;
    case "spellings": {
      const edits = Math.max(query.scores.length, query.prefixScores.length) - 1;
      return `${query.field}:${query.term}${query.prefixScores.length > 0 ? "*" : ""}${edits > 0 ? `~${edits}` : ""}`;
    }
    case "pair": {
      const slop = query.scores.length > 1 ? `~${query.scores.length - 1}` : "";
      return `${query.field}:"${query.first} ${query.second}${query.isPrefix ? "*" : ""}"${slop}`;
    }
    case "termRange":
      return `${query.field}:${printBounds(query)}`;
    case "numberRange":
      return `${query.field}:${printBounds(query, query.isFloating)}`;
    case "near":
      return `${query.field}.near:${query.centre.lat},${query.centre.lon},${query.metres}m`;
    case "within":
      return `${query.field}.within:${query.minLat},${query.maxLat},${query.minLon},${query.maxLon}`;
    case "function":
      return `${query.field}.fn:${query.name}(${JSON.stringify(query.args).slice(1, -1)})`;
    case "valueScores":
      return `${query.field}.fn:<${query.values.length} values>`;
    case "boolean":
      return printBoolean(query);
    case "best":
      return query.queries.length === 0 ? "" : printQuery(query.queries[0]);
    case "boost":
      return printBoost(query.query, query.boost);
    case "constant":
      return `ConstantScore(${printQuery(query.query)})`;
  }
}

/** The whole tree with the kind of each node, for `debug`. */
export function printPlan(query: Query): string {
  const name = `${query.kind[0].toUpperCase()}${query.kind.slice(1)}Query`;
  switch (query.kind) {
    case "boolean": {
      const clauses = query.clauses.map((clause) => SIGNS[clause.occur] + printPlan(clause.query));
      return `${name}(${clauses.join(" ")}${query.minimumShould ? `,minimumShould=${query.minimumShould}` : ""})`;
    }
    case "best":
      return `${name}(${query.queries.map(printPlan).join(" | ")})`;
    case "boost":
      return `${name}(${printPlan(query.query)},boost=${printFloat(query.boost)})`;
    case "constant":
      return `${name}(${printPlan(query.query)})`;
    default:
      return `${name}(${printQuery(query)})`;
  }
}

function printBoolean({ clauses, minimumShould }: BooleanQuery): string {
  let text = "";
  for (const { occur, query } of clauses) {
    const inner = printQuery(query);
    if (inner !== "") text += `${text && " "}${SIGNS[occur]}${isGroup(query) ? `(${inner})` : inner}`;
  }
  return minimumShould ? `(${text})~${minimumShould}` : text;
}

function printBoost(query: Query, boost: number): string {
  if (query.kind === "boost") return printBoost(query.query, query.boost * boost);
  const inner = printQuery(query);
  return inner && `${isGroup(query) ? `(${inner})` : inner}^${printFloat(boost)}`;
}

function isGroup(query: Query): boolean {
  if (query.kind === "best") return query.queries.length > 0 && isGroup(query.queries[0]);
  return query.kind === "boost" ? isGroup(query.query) : query.kind === "boolean";
}

function printPhrase({ field, slots, slop }: PhraseQuery): string {
  let next = 0;
  const words = slots.map(({ offset, terms }) => {
    const gap = "? ".repeat(offset - next);
    next = offset + 1;
    return gap + (terms.length === 1 ? terms[0] : `(${terms.join(" ")})`);
  });
  return `${field}:"${words.join(" ")}"${slop === 0 ? "" : `~${slop}`}`;
}

function printBounds(
  { lower, upper, includeLower, includeUpper }: Bounds<string | ExactNumber>,
  isFloating = false,
): string {
  const [from, to] = [lower, upper].map((end) => {
    if (isFloating && typeof end === "number") return printDouble(end);
    return end === "*" ? "\\*" : (end ?? "*");
  });
  return `${includeLower ? "[" : "{"}${from} TO ${to}${includeUpper ? "]" : "}"}`;
}

function printFloat(value: number): string {
  return printDouble(toFloat(value));
}

/** As Java does: always with a fraction, and with an exponent below 0.001 and from ten million. */
function printDouble(value: number): string {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 1e7)) return Number.isInteger(value) ? value.toFixed(1) : String(value);
  return value.toExponential().replace(/(\.\d+)?e\+?/, (_, fraction: string = ".0") => `${fraction}E`);
}
