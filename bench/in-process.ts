// Builds and times the engine alone, on real files and with no threads.
import { closeSync, fstatSync, fsyncSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { FieldAnalyzers } from "../src/analysis/analyzer.ts";
import { EMBEDDED_DEFAULTS } from "../src/backend/embedded/options.ts";
import { TableCache } from "../src/engine/codec/table-cache.ts";
import { Segment } from "../src/engine/codec/segment.ts";
import type { WritableFile } from "../src/engine/file.ts";
import { newPageCache, usePageCache } from "../src/engine/kernels/runtime.ts";
import { Budget } from "../src/engine/search/budget.ts";
import { search } from "../src/engine/search/search.ts";
import type { SegmentView } from "../src/engine/view.ts";
import { SegmentBuilder } from "../src/engine/write/segment/builder.ts";
import { mergeSegments } from "../src/engine/write/segment/merge.ts";
import type { LiveDocument } from "../src/model/row.ts";
import type { SearchRequest } from "../src/model/search.ts";
import { mean, median } from "./measure.mjs";

/** Lucene's default too. */
const BUFFER_BYTES = 16 * 2 ** 20;
const TABLE_BYTES = 64 * 2 ** 20;
export const WARM_UP_MS = 1000;
export const PASSES = 11;

usePageCache(newPageCache(EMBEDDED_DEFAULTS.cacheBytes));

/** Indexes the documents, merges them to one segment and syncs it. */
export function buildSegment(
  folder: string,
  documents: Iterable<LiveDocument>,
  analyzers: FieldAnalyzers,
): SegmentView {
  const cache = new TableCache(TABLE_BYTES);
  const builder = new SegmentBuilder(analyzers);
  const views: SegmentView[] = [];
  const write = (fill: (file: WritableFile) => void, { sync = false } = {}): SegmentView => {
    const name = join(folder, `${views.length}.segment`);
    const writing = openSync(name, "w");
    fill({ append: (bytes) => writeFileSync(writing, bytes) });
    if (sync) fsyncSync(writing);
    closeSync(writing);
    const reading = openSync(name, "r");
    const read = (into: Uint8Array, position: number): number => readSync(reading, into, 0, into.length, position);
    return { segment: new Segment({ name, size: fstatSync(reading).size, read }, cache) };
  };
  const flush = (): void => {
    views.push(write((file) => builder.write(file)));
    builder.clear();
  };
  for (const document of documents) {
    builder.add(document);
    if (builder.bytesUsed >= BUFFER_BYTES) flush();
  }
  flush();
  const merged = write((file) => mergeSegments(views, file), { sync: true });
  for (const { segment } of views) segment.forget();
  return merged;
}

export type Search = Pick<SearchRequest, "query"> & Partial<SearchRequest>;

/** With `fetch`, the top rows are found but not read. */
export function run(view: SegmentView, request: Search, fetch?: () => []): ReturnType<typeof search> {
  return search(
    [[view]],
    { sort: [], skip: 0, limit: 25, deadline: Infinity, ...request },
    new Budget(Infinity),
    fetch,
  );
}

/** The mean over the cases of each one's median, in milliseconds. */
export function latency<Case>(cases: Case[], perform: (each: Case) => unknown): number {
  for (const end = performance.now() + WARM_UP_MS; performance.now() < end;) cases.forEach(perform);
  const times = cases.map((): number[] => []);
  for (let pass = 0; pass < PASSES; pass++) {
    cases.forEach((each, i) => {
      const start = performance.now();
      perform(each);
      times[i].push(performance.now() - start);
    });
  }
  return mean(times.map(median));
}
