/** The parts of a request that the server port and the sidecar routes have in common. */
import { tokensOf } from "../../analysis/analyzer.ts";
import { loadAnalyzers } from "../../analysis/load.ts";
import type { NouveauResult, NouveauRequest } from "./search.ts";
import { FtiError, messageOf } from "../../model/errors.ts";
import { readRanges } from "../../http/facets.ts";
import { exactJson } from "../../http/json.ts";
import { LIMITS } from "../../http/options.ts";
import { badParameter } from "../../http/parameters.ts";
import { isObject } from "../../util/is-object.ts";

/** A request's values by name, where null is the same as absent. */
export type Values = Record<string, unknown>;

/** A value that is missing or out of range. The protocol has a status of its own for these. */
export class InvalidValue extends FtiError {
  constructor(name: string, problem: string) {
    super("bad_parameter", `${name} ${problem}`);
  }
}

const DEFAULT_LIMIT = 25;
const DEFAULT_TOP = 10;

export function parseBody(body: string): unknown {
  try {
    return body === "" ? null : JSON.parse(body);
  } catch (thrown) {
    throw new FtiError("bad_request", `The body is not JSON: ${messageOf(thrown)}`);
  }
}

export function valuesOf(body: string): Values {
  const values = parseBody(body);
  if (isObject(values)) return values;
  throw new FtiError("bad_request", "The body must be a JSON object");
}

export function readRequest(query: string, values: Values): NouveauRequest {
  const counts = optionalTexts(values, "counts");
  if (counts && counts.length > LIMITS.facetFields) {
    throw new FtiError("limit_exceeded", `counts names over ${LIMITS.facetFields} fields`);
  }
  return {
    query,
    locale: optionalText(values, "locale"),
    partition: optionalText(values, "partition"),
    limit: Math.min(wholeNumber(values, "limit", 1, DEFAULT_LIMIT), LIMITS.rows),
    sort: optionalTexts(values, "sort"),
    counts: counts && [...new Set(counts)],
    ranges: values.ranges == null ? undefined : readRanges(values.ranges),
    top: Math.min(wholeNumber(values, "top_n", 1, DEFAULT_TOP), LIMITS.topValues),
  };
}

/** The members of a search's reply that come before its hits. Totals are always exact. */
export function summaryMembers({ total, counts, ranges }: NouveauResult): string {
  const facets = `"counts":${exactJson(counts ?? null)},"ranges":${exactJson(ranges ?? null)}`;
  return `"total_hits":${total},"total_hits_relation":"EQUAL_TO",${facets}`;
}

export async function analyze(values: Values): Promise<{ tokens: string[] }> {
  const { analyzer: name, text } = values;
  if (typeof name !== "string" || typeof text !== "string" || name === "" || text === "") {
    throw new FtiError("bad_request", "analyzer and text must be strings that are not empty");
  }
  if (text.length > LIMITS.analyzedText) {
    throw new FtiError("limit_exceeded", `text is over ${LIMITS.analyzedText} characters long`);
  }
  const analyzers = await loadAnalyzers({ family: "nouveau", default: name, fields: {} });
  return { tokens: tokensOf(analyzers.forField("default"), text).map(({ term }) => term) };
}

export function optionalText(values: Values, name: string): string | undefined {
  const value = values[name] ?? undefined;
  if (value === undefined || typeof value === "string") return value;
  throw badParameter(name, "must be a string");
}

export function requiredText(values: Values, name: string): string {
  const value = values[name];
  if (typeof value === "string" && value !== "") return value;
  throw new InvalidValue(name, "must be a string that is not empty");
}

/** Without a fallback it is required. */
export function wholeNumber(values: Values, name: string, least: number, fallback?: number): number {
  const value = values[name] ?? fallback;
  if (typeof value === "number" && Number.isInteger(value) && value >= least) return value;
  throw new InvalidValue(name, `must be a whole number, ${least} or more`);
}

function optionalTexts(values: Values, name: string): string[] | undefined {
  const list = values[name] ?? undefined;
  if (list === undefined) return undefined;
  if (Array.isArray(list) && list.every((item) => typeof item === "string" && item !== "")) return list;
  throw badParameter(name, "must be a list of field names");
}
