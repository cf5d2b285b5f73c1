/** What a search thread runs. `SearchThreadClient` is the main thread's side of it. */
import type { PortableView } from "../../engine/store/open-segments.ts";
import { Budget } from "../../engine/search/budget.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import type { SearchTask } from "../backend.ts";
import { type PackedResult, packResult } from "./packed-hits.ts";
import { type Read, type ReadableIndex, tryRead } from "./reads.ts";
import { serve } from "./serve.ts";

/** Shared memory, through which the two threads tell each other things at once. */
export interface Signals {
  /** Not 0 when the read that may be cancelled should stop. */
  cancelFlag: Int32Array;
  /** Counts the reads that have ended, so the main thread knows the backlog without waiting for replies. */
  endedReads: Int32Array;
}

export interface ReadMessage {
  /** A task whose setup is that of the index's last task comes with only its module and its input. */
  read: Read;
  /** The key of each index. */
  indexes: number[];
  /** The segments of those indexes that have changed since this thread last read them. */
  changed?: [key: number, views: PortableView[], analyzer: AnalyzerSpec][];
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
  const indexes = new Map<number, { portable: PortableView[]; analyzer: AnalyzerSpec; opened?: ReadableIndex }>();
  const setups = new Map<number, object>();
  let signals: Signals;

  function open(key: number): ReadableIndex {
    const index = indexes.get(key)!;
    return (index.opened ??= { views: segments.views(index.portable), analyzer: index.analyzer });
  }

  return {
    connect: (given) => void (signals = given),
    forgetIndex(key) {
      indexes.delete(key);
      setups.delete(key);
    },
    async read({ read, indexes: keys, changed = [], workLimit, isCancellable }) {
      try {
        for (const [key, portable, analyzer] of changed) indexes.set(key, { portable, analyzer });
        if (read.kind === "task") {
          const { module, input, setup = setups.get(keys[0])! } = read.argument as SearchTask;
          setups.set(keys[0], setup);
          read.argument = { module, setup, input, deadline: read.deadline };
        }
        const cancelFlag = isCancellable ? signals.cancelFlag : undefined;
        const result = await tryRead(keys.map(open), read, new Budget(read.deadline, { workLimit, cancelFlag }));
        return result && packResult(read.kind, result);
      } finally {
        Atomics.add(signals.endedReads, 0, 1);
      }
    },
  };
});
