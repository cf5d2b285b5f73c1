/** The worker's side of `SegmentThread`. */
import { workerData } from "node:worker_threads";
import { type PageCache, usePageCache } from "../../engine/kernels/runtime.ts";
import { DiskStore } from "../../engine/store/disk-store.ts";
import { OpenSegments } from "../../engine/store/open-segments.ts";
import type { Store } from "../../engine/store/store.ts";
import { answerCalls, type ThreadApi } from "../calls.ts";

const MOST_DESCRIPTORS = 48;

export interface ThreadData {
  root: string;
  /** Without it, the thread has a small one of its own. */
  pageCache?: PageCache;
  /** For the tables that the thread works out from segments. */
  tableBytes: number;
  writeBufferBytes: number;
}

/** Answers the main thread's calls with the methods that `makeApi` gives. */
export function serve<Api extends ThreadApi<Api>>(
  makeApi: (store: Store, segments: OpenSegments, data: ThreadData) => Api,
): void {
  const data = workerData as ThreadData;
  if (data.pageCache) usePageCache(data.pageCache);
  const store = new DiskStore(data.root, MOST_DESCRIPTORS);
  const segments = new OpenSegments(store, data.tableBytes);
  answerCalls<Api>({ ...makeApi(store, segments, data), closeSegment: (path: string) => segments.close(path) });
}
