/**
 * Orders that the cluster cannot give: `distinct`, groups, collation, and distance from two number fields. The sort values
 * of every match are read and compared here, and then the rows of the page are fetched.
 */
import { FtiError } from "../../model/errors.ts";
import { groupKey } from "../../model/filtering.ts";
import { distanceOnSphere } from "../../model/geo.ts";
import { BEST_FIRST, collationOf, comparePositions } from "../../model/order.ts";
import type { Group, Hit, Hits, SearchRequest, SortKey, SortValue } from "../../model/search.ts";
import { entryId } from "./bulk.ts";
import { hitOf, type TranslatedSearch } from "./hits.ts";
import { columnOf, digestOf } from "./layout.ts";
import { decodeNumber } from "./numbers.ts";
import { type ClusterSortKey, isClusterSortKey, ClusterOrder } from "./order.ts";
import type { RawHit } from "./reader.ts";

const MOST_SCANNED = 100_000;
const FETCHED_AT_ONCE = 1000;
const BY_ID: ClusterSortKey = { by: "doc", reverse: false };

/** A match whose stored fields have not been fetched. */
interface Match {
  raw: RawHit;
  valueOf(key: SortKey): SortValue;
}

interface RankedMatch extends Match {
  hit: Hit;
}

/** The name, for users, of what in the request calls for a scan. Undefined if nothing does. */
export function reasonToScan({ groups, distinct, sort }: SearchRequest): string | undefined {
  if (groups) return "Grouping";
  if (distinct !== undefined) return "distinct";
  const key = sort.find((each) => !isClusterSortKey(each));
  return key && (key.by === "collated" ? "A collated sort" : "A sort by distance from two number fields");
}

/** `matchCount` is the number of rows that the search finds. */
export async function searchByScan(
  search: TranslatedSearch,
  request: SearchRequest,
  matchCount: number,
): Promise<Pick<Hits, "total" | "hits" | "groups">> {
  if (matchCount > MOST_SCANNED) {
    const reason = `${reasonToScan(request)} is not supported on OpenSearch for more than ${MOST_SCANNED} matches`;
    throw new FtiError("not_supported", reason, { hint: "Narrow the search." });
  }
  const { groups, distinct, sort, after } = request;
  const byGroup = groups && groupKey(groups.field);
  const groupSort = groups && "sort" in groups ? keysOf(groups.sort) : [];
  const matches = await scan(search, [...keysOf(sort), ...groupSort, ...(byGroup ? [byGroup] : [])], distinct);
  const ranked = inOrder(search, matches, keysOf(sort));

  if (!groups || !byGroup) {
    const kept = distinct === undefined ? ranked : firstOfEach(ranked, ({ raw }) => lowestValue(raw, distinct));
    const beyond = kept.filter(({ hit }) => !after || comparePositions(keysOf(sort), hit, after) > 0);
    const page = pageOf(beyond, request);
    return { total: kept.length, hits: fetchedHits(page, await fetchRows(search, page, request)) };
  }

  const groupOf = (match: Match): string | null => match.valueOf(byGroup) as string | null;
  const members = Map.groupBy(ranked, groupOf);
  const chosen: Pick<Group, "value" | "order">[] =
    "values" in groups
      ? groups.values.map((value) => ({ value, order: [] }))
      : pageOf(firstOfEach(inOrder(search, matches, groupSort), groupOf), groups).map((head) => ({
          value: groupOf(head),
          order: head.hit.values,
        }));
  const pages = chosen.map(({ value }) => pageOf(members.get(value) ?? [], request));
  const rows = await fetchRows(search, pages.flat(), request);
  const hits = pages.map((page) => fetchedHits(page, rows));
  return {
    total: matches.length,
    hits: hits.flat(),
    groups: chosen.map((group, i) => ({
      ...group,
      total: members.get(group.value)?.length ?? 0,
      hitCount: hits[i].length,
    })),
  };
}

function keysOf(sort: SortKey[]): SortKey[] {
  return sort.length > 0 ? sort : BEST_FIRST;
}

function pageOf<Item>(items: Item[], { skip, limit }: { skip: number; limit: number }): Item[] {
  return items.slice(skip, skip + limit);
}

/** Keeps the first item for each value, and all whose value is undefined. */
function firstOfEach<Item>(items: Item[], valueOf: (item: Item) => SortValue | undefined): Item[] {
  const seen = new Set<SortValue>();
  return items.filter((item) => {
    const value = valueOf(item);
    if (value === undefined) return true;
    return !seen.has(value) && seen.add(value);
  });
}

function inOrder(search: TranslatedSearch, matches: Match[], keys: SortKey[]): RankedMatch[] {
  return matches
    .map((match) => ({ ...match, hit: hitOf(search, match.raw, keys.map(match.valueOf)) }))
    .sort((a, b) => comparePositions(keys, a.hit, b.hit));
}

/** Reads the matches by id. The keys that the cluster knows follow in the sort, where they only have it report their values. */
async function scan(
  { reader, targets, query, scoreOffset }: TranslatedSearch,
  keys: SortKey[],
  distinct: string | undefined,
): Promise<Match[]> {
  const clusterKeys = [BY_ID, ...keys.filter(isClusterSortKey)];
  const order = new ClusterOrder(clusterKeys, targets, scoreOffset);
  const columns = new Set(keys.flatMap(columnsFor));
  if (distinct !== undefined) columns.add(columnOf("values", distinct)).add(columnOf("numbers", distinct));
  const body = {
    query,
    sort: order.sort,
    track_scores: true,
    docvalue_fields: [...columns],
    _source: ["kept.id", "kept.ordinal"],
  };
  const { hits } = await reader.page(body, { skip: 0, limit: Infinity });
  return hits.map((raw) => {
    const values = order.valuesOf(raw);
    return { raw, valueOf: (key) => (isClusterSortKey(key) ? values[clusterKeys.indexOf(key)] : ownValue(key, raw)) };
  });
}

function columnsFor(key: SortKey): string[] {
  if (key.by === "collated") return [columnOf("values", key.field)];
  return key.by === "coordinates" ? [columnOf("numbers", key.latField), columnOf("numbers", key.lonField)] : [];
}

/** The cluster gives a column's values in the order of their bytes, which for numbers is their own. */
function valuesIn(raw: RawHit, column: "values" | "numbers", field: string): string[] {
  return raw.fields?.[columnOf(column, field)] ?? [];
}

function ownValue(key: Exclude<SortKey, ClusterSortKey>, raw: RawHit): SortValue {
  if (key.by === "collated") {
    const texts = valuesIn(raw, "values", key.field).toSorted(collationOf(key.locale));
    return texts.at(key.reverse ? -1 : 0) ?? null;
  }
  const [lat, lon] = [key.latField, key.lonField].map((field) => {
    const highest = valuesIn(raw, "numbers", field).at(-1);
    return highest === undefined ? undefined : Number(decodeNumber(highest));
  });
  return distanceOnSphere(key.radius, key.from, lat, lon);
}

function lowestValue(raw: RawHit, field: string): SortValue | undefined {
  const number = valuesIn(raw, "numbers", field).at(0);
  return valuesIn(raw, "values", field).at(0) ?? (number === undefined ? undefined : decodeNumber(number));
}

/** The hits with their stored fields. A row that has changed since the scan is given only if it still matches. */
async function fetchRows(
  search: TranslatedSearch,
  page: RankedMatch[],
  { termVectors }: SearchRequest,
): Promise<Map<Hit, Hit>> {
  const rows = new Map<Hit, Hit>();
  const keyOf = ({ _index, _source: { kept } }: RawHit): string => JSON.stringify([_index, kept.id, kept.ordinal]);
  // An id may be in every one of the indexes.
  const stride = Math.ceil(FETCHED_AT_ONCE / search.targets.length);
  for (let from = 0; from < page.length; from += stride) {
    const some = page.slice(from, from + stride);
    const values = some.map(({ hit }) => entryId(digestOf(hit.id), hit.ordinal));
    const query = { bool: { filter: [search.query, { ids: { values } }] } };
    const { hits } = await search.reader.search({ query, size: some.length * search.targets.length });
    const fetched = new Map(hits.hits.map((raw) => [keyOf(raw), raw]));
    for (const { raw, hit } of some) {
      const whole = fetched.get(keyOf(raw));
      if (whole) rows.set(hit, hitOf(search, { ...raw, _source: whole._source }, hit.values, termVectors));
    }
  }
  return rows;
}

function fetchedHits(page: RankedMatch[], rows: Map<Hit, Hit>): Hit[] {
  return page.flatMap(({ hit }) => rows.get(hit) ?? []);
}
