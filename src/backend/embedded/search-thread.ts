/** What a search thread runs. `SearchThreadClient` is the main thread's side of it. */
import type { PortableView } from "../../engine/store/open-segments.ts";
import type { SegmentView } from "../../engine/view.ts";
import { Budget } from "../../engine/search/budget.ts";
import { type PackedResult, packResult } from "./packed-hits.ts";
import { type Read, tryRead } from "./reads.ts";
import { serve } from "./serve.ts";

/** Shared memory, through which the two threads tell each other things at once. */
export interface Signals {
  /** Not 0 when the read that may be cancelled should stop. */
  cancelFlag: Int32Array;
  /** Counts the reads that have ended, so the main thread knows the backlog without waiting for replies. */
  endedReads: Int32Array;
}

export interface ReadMessage {
  read: Read;
  /** The key of each index. */
  indexes: number[];
  /** The segments of those indexes that have changed since this thread last read them. */
  changed?: [key: number, views: PortableView[]][];
  workLimit?: number;
  isCancellable?: boolean;
}

export interface SearchThreadApi {
  /** The first call of each thread. */
  connect(signals: Signals): void;
  /** Gives undefined if the read needs more than `workLimit`. */
  read(message: ReadMessage): Promise<PackedResult | undefined>;
  forgetIndex(key: number): void;
}

serve<SearchThreadApi>((_store, segments) => {
  const indexes = new Map<number, { portable: PortableView[]; views?: SegmentView[] }>();
  let signals: Signals;

  function viewsOf(key: number): SegmentView[] {
    const index = indexes.get(key)!;
    return (index.views ??= segments.views(index.portable));
  }

  return {
    connect: (given) => void (signals = given),
    forgetIndex: (key) => void indexes.delete(key),
    async read({ read, indexes: keys, changed = [], workLimit, isCancellable }) {
      try {
        for (const [key, portable] of changed) indexes.set(key, { portable });
        const cancelFlag = isCancellable ? signals.cancelFlag : undefined;
        const result = await tryRead(keys.map(viewsOf), read, new Budget(read.deadline, { workLimit, cancelFlag }));
        return result && packResult(read.kind, result);
      } finally {
        Atomics.add(signals.endedReads, 0, 1);
      }
    },
  };
});
