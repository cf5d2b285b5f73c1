import { ID_FIELD, isNumberKind } from "../../model/row.ts";
import type { Facets, Hits, SearchRequest } from "../../model/search.ts";
import { compareUtf8 } from "../../model/text.ts";
import { columnOf } from "./layout.ts";
import { decodeNumber, encodeNumber } from "./numbers.ts";
import type { Aggregation, Bucket, ClusterReader, ReadTarget } from "./reader.ts";
import { range } from "./translate.ts";

/** A column that holds some of a field's distinct values. */
export interface ValueColumn {
  name: string;
  isNumbers: boolean;
}

/** How many of a column's commonest values come with the search. If the top might lie beyond them, all values are read. */
const FIRST_BUCKETS = 1000;

/** Keywords are their own sort values, which lie on disk. The terms of analysed text are loaded into the cluster's heap. */
export function valueColumns(field: string, targets: readonly ReadTarget[], termField = field): ValueColumn[] {
  const kindsOf = (name: string): string[] =>
    name === ID_FIELD ? ["keyword"] : targets.flatMap(({ schema }) => schema.get(name) ?? []);
  const columns: ValueColumn[] = [];
  if (kindsOf(field).some(isNumberKind)) columns.push({ name: columnOf("numbers", field), isNumbers: true });
  const termKinds = kindsOf(termField);
  if (termKinds.includes("text")) columns.push({ name: columnOf("terms", termField), isNumbers: false });
  else if (termKinds.includes("keyword")) columns.push({ name: columnOf("values", termField), isNumbers: false });
  return columns;
}

/** The aggregations that go with a search. */
export function aggregationsOf({ counts, ranges }: SearchRequest, targets: readonly ReadTarget[]): object {
  const aggregations: Record<string, object> = {};
  for (const field of counts?.fields ?? []) {
    for (const { name, isNumbers } of valueColumns(field, targets, counts?.termFields?.get(field))) {
      const size = isNumbers ? FIRST_BUCKETS : Math.max(1, Math.min(counts!.top, FIRST_BUCKETS));
      aggregations[name] = { terms: { field: name, size, shard_size: 10 * FIRST_BUCKETS } };
    }
  }
  ranges?.forEach(({ field, ranges: wanted }, i) => {
    const filters = wanted.map((bounds) => range(columnOf("numbers", field), bounds, encodeNumber));
    if (filters.length > 0) aggregations[`ranges_${i}`] = { filters: { filters } };
  });
  return aggregations;
}

export async function facetsOf(
  reader: ClusterReader,
  targets: readonly ReadTarget[],
  query: object,
  request: SearchRequest,
  aggregations: Record<string, Aggregation>,
): Promise<Pick<Hits, "counts" | "ranges">> {
  const counts: Facets | undefined = request.counts && new Map();
  for (const field of request.counts?.fields ?? []) {
    const { top, termFields } = request.counts!;
    const columns = valueColumns(field, targets, termFields?.get(field));
    const totals = new Map<string, number>();
    for (const { name, isNumbers } of columns) {
      const first = aggregations[name];
      // The cluster orders equally common terms as we do, but numbers by value and not by label.
      const hasTop = columns.length === 1 && !isNumbers && top <= FIRST_BUCKETS;
      const isSettled = first.doc_count_error_upper_bound === 0 && (hasTop || first.sum_other_doc_count === 0);
      const buckets: Iterable<Bucket> | AsyncIterable<Bucket> = isSettled ? first.buckets : reader.buckets(query, name);
      for await (const { key, doc_count } of buckets)
        addTo(totals, isNumbers ? String(decodeNumber(key)) : key, doc_count);
    }
    counts!.set(
      field,
      new Map([...totals].sort(([a, aRows], [b, bRows]) => bRows - aRows || compareUtf8(a, b)).slice(0, top)),
    );
  }
  const ranges: Facets | undefined = request.ranges && new Map();
  request.ranges?.forEach(({ field, ranges: wanted }, i) => {
    const totals = new Map<string, number>();
    wanted.forEach(({ label }, at) => addTo(totals, label, aggregations[`ranges_${i}`].buckets[at].doc_count));
    ranges!.set(field, totals);
  });
  return { counts, ranges };
}

function addTo(totals: Map<string, number>, label: string, rows: number): void {
  totals.set(label, (totals.get(label) ?? 0) + rows);
}
