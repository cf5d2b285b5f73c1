/** Turns a search's parameters into `SearchRequest`s. A new parameter is also listed in mistakes.ts and docs/openapi.json. */
import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import { inTimeZone } from "../../model/date.ts";
import { FtiError } from "../../model/errors.ts";
import { ATTACHMENT_NAMES_FIELD } from "../../model/helper-fields.ts";
import type { SortOrder } from "../../model/replies.ts";
import type { FieldKind, Schema } from "../../model/row.ts";
import type { SearchRequest, SortKey } from "../../model/search.ts";
import type { ParsedQuery } from "../../query/context.ts";
import { parseSort, type ParsedSort } from "../../query/sort.ts";
import { decodeBookmark, type Bookmark } from "../../http/bookmark.ts";
import { checkFacetFields, type FacetRequest, readFacets } from "../../http/facets.ts";
import { LIMITS } from "../../http/options.ts";
import { badParameter, type Parameters } from "../../http/parameters.ts";
import { readFilters } from "./filters.ts";
import { TRANSFORM_INDEX } from "./forms.ts";
import type { RowShape } from "./rows.ts";
import { parseText } from "./syntaxes.ts";
import { countingWhole, sortingWhole } from "./value-fields.ts";
import { searchWarnings } from "./mistakes.ts";
import type { SearchContext, SearchedIndex } from "./search-context.ts";

/** A search's parameters, checked and parsed. */
export interface Search {
  /** One for each comma-separated query. */
  queries: PreparedQuery[];
  skip: number;
  limit: number;
  sortOrder: SortOrder[];
  shape: RowShape;
  paging?: Paging;
  analyzers: FieldAnalyzers;
  debug: boolean;
  rewrite: boolean;
  /** Tells this search's `selector`, `drilldown` and `distinct` from any others. */
  filterFingerprint: string;
  /** For `Couch-FTI-Warning`. */
  warnings: string[];
}

export interface PreparedQuery extends Omit<ParsedQuery, "query"> {
  request: SearchRequest;
}

export interface Paging {
  from: Bookmark;
  /** All that decides which rows match, and their order. */
  fingerprint: string;
}

const SHORTEST_HIGHLIGHT = 18;
/** Long enough to show a title whole. */
const INSTANT_HIGHLIGHT = 160;
const UNSORTED: ParsedSort = { keys: [], description: [] };

export function readSearch(
  context: SearchContext,
  q: string,
  indexes: readonly SearchedIndex[],
  analyzers: FieldAnalyzers,
): Search {
  return inTimeZone(context.app.definitionRules.timeZone, () => readInZone(context, q, indexes, analyzers));
}

function readInZone(
  context: SearchContext,
  q: string,
  indexes: readonly SearchedIndex[],
  analyzers: FieldAnalyzers,
): Search {
  const { parameters, deadline } = context;
  const schema = indexes.length === 1 ? indexes[0].index.state.schema : mergedSchema(indexes);
  const parsedText = parseText(context, q, indexes, { analyzers, schema });
  const { syntax, queries, options } = parsedText;
  const sortText = parameters.text("sort");
  const sort = sortText ? parseSort(sortText, schema) : UNSORTED;
  const skip = parameters.count("skip", 0);
  const limit = parameters.count("limit", context.app.settings.limit);

  const facets = readFacets(parameters, schema);
  // An index with no rows yet has no fields, and nothing to count.
  if (indexes.some(({ index }) => index.state.rowCount > 0))
    checkFacetFields(withoutEmptyFields(facets, indexes[0], schema), schema);
  const {
    filter,
    drilldown,
    distinct,
    fingerprint: filterFingerprint,
    unknownFields,
  } = readFilters(parameters, indexes);
  const paging = readPaging(parameters, sort.keys, () => {
    const addresses = indexes.map(({ address }) => [address.server, address.database, address.design, address.index]);
    return JSON.stringify([addresses, q, options, sortText ?? ""]) + filterFingerprint;
  });
  if (paging && queries.length > 1) throw badParameter("bookmark", "works with one query at a time");
  const rewrite = parameters.flag("rewrite");
  if (rewrite && indexes.length > 1) throw new FtiError("not_supported", "rewrite works on one database at a time");
  if (rewrite && filter)
    throw new FtiError("not_supported", "rewrite tells of the terms of every row, so it takes no selector");

  const requestFor = ({ query }: ParsedQuery): SearchRequest => ({
    query,
    filter,
    drilldown,
    distinct,
    sort: sortingWhole(sort.keys, indexes),
    skip,
    // One row more shows whether another page follows.
    limit: paging ? Math.min(limit + 1, LIMITS.rows) : limit,
    after: paging?.from.after,
    counts: countingWhole(facets.counts, indexes),
    ranges: facets.ranges,
    highlights: readHighlights(parameters, syntax === "instant" ? INSTANT_HIGHLIGHT : 0),
    termVectors: parameters.flag("include_termvectors"),
    deadline,
  });
  const shown = indexes[0].address.api === TRANSFORM_INDEX.api ? withDocumentOrder(sort) : sort;
  return {
    queries: queries.map((parsed) => ({ text: parsed.text, fallbacks: parsed.fallbacks, request: requestFor(parsed) })),
    skip,
    limit,
    sortOrder: shown.description,
    shape: readShape(parameters, indexes, shown.keys),
    paging,
    analyzers,
    debug: parameters.flag("debug"),
    rewrite,
    filterFingerprint,
    warnings: searchWarnings(parameters, parsedText, sort.keys, unknownFields, schema),
  };
}

/** A field that is declared by name is no mistake, though no row has it yet. */
function withoutEmptyFields(
  { counts, ranges }: FacetRequest,
  { definition }: SearchedIndex,
  schema: Schema,
): FacetRequest {
  const needsCheck = (name: string): boolean =>
    schema.has(name) || !definition.fields?.some(({ path }) => path === name);
  return {
    counts: counts && { ...counts, fields: counts.fields.filter(needsCheck) },
    ranges: ranges?.filter(({ field }) => needsCheck(field)),
  };
}

function mergedSchema(indexes: readonly SearchedIndex[]): Schema {
  const merged = new Map<string, FieldKind[]>();
  for (const { index } of indexes) {
    for (const [field, kinds] of index.state.schema)
      merged.set(field, [...new Set([...(merged.get(field) ?? []), ...kinds])]);
  }
  return merged;
}

function readPaging(parameters: Parameters, sort: SortKey[], makeFingerprint: () => string): Paging | undefined {
  const bookmark = parameters.text("bookmark");
  if (bookmark === undefined) return undefined;
  const fingerprint = makeFingerprint();
  return { from: decodeBookmark(bookmark, fingerprint, sort), fingerprint };
}

function readHighlights(parameters: Parameters, defaultLength: number): SearchRequest["highlights"] {
  const count = parameters.count("highlights", 0, LIMITS.highlights);
  const length = Math.max(parameters.count("highlight_length", defaultLength), SHORTEST_HIGHLIGHT);
  return count > 0 ? { count, length } : undefined;
}

function readShape(parameters: Parameters, indexes: readonly SearchedIndex[], sort: SortKey[]): RowShape {
  const includeFields = parameters.list("include_fields");
  return {
    sources: indexes.map(({ address }) => address),
    sort,
    includeFields: includeFields && new Set(includeFields),
    hidesFiles: indexes.some(({ index }) => index.state.schema.has(ATTACHMENT_NAMES_FIELD)),
    includeDocs: parameters.flag("include_docs"),
    flat: indexes[0].address.api === TRANSFORM_INDEX.api,
  };
}

/** The 2009 API showed the tie-break as a last key. */
function withDocumentOrder(sort: ParsedSort): ParsedSort {
  if (sort.keys.length === 0 || sort.keys.at(-1)!.by === "doc") return sort;
  return {
    keys: [...sort.keys, { by: "doc", reverse: false }],
    description: [...sort.description, { reverse: false, type: "doc" }],
  };
}
