import { portable, type Snapshot } from "../../engine/write/snapshot.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import type { SearchTask } from "../backend.ts";
import { unpackResult } from "./packed-hits.ts";
import type { Read, ReadKind, ReadResult } from "./reads.ts";
import type { ReadMessage, SearchThreadApi, Signals } from "./search-thread.ts";
import { SegmentThread } from "./segment-thread.ts";
import type { ThreadData } from "./serve.ts";

const HEAP_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 1024 };
/** A thread that overruns a deadline by this much is stuck, and is replaced. */
const OVERRUN_MS = 2000;
const WATCH_EVERY_MS = 250;

/** A read, and the snapshots that its caller holds for it. */
export interface ReadJob<Kind extends ReadKind = ReadKind> {
  read: Read<Kind>;
  /** `key` stands for one opening of an index. */
  indexes: { key: number; snapshot: Snapshot; analyzer: AnalyzerSpec }[];
}

/** What the main thread knows of one start of the thread. */
interface Connection extends Signals {
  sentReads: number;
  isReady: boolean;
  /** By an index's key, the last snapshot that was sent. */
  snapshots: Map<number, Snapshot>;
  /** By an index's key, the setup of the last task that was sent. */
  setups: Map<number, object>;
}

/** The main thread's side of one search thread. The thread does its reads in the order in which they were sent. */
export class SearchThreadClient {
  readonly #thread: SegmentThread<SearchThreadApi>;
  readonly #log: Log;
  /** Oldest first. */
  readonly #unanswered = new Set<Read>();
  #connection?: Connection;
  #watchdog?: NodeJS.Timeout;

  constructor(data: ThreadData, idleMs: number, log: Log) {
    const module = siblingModule(import.meta.url, "search-thread");
    this.#thread = new SegmentThread({ module, data, limits: HEAP_LIMITS, idleMs: () => idleMs, log });
    this.#log = log;
  }

  get isRunning(): boolean {
    return this.#thread.isRunning;
  }

  /** Running, and done with loading its code. */
  get isReady(): boolean {
    return this.isRunning && this.#connection!.isReady;
  }

  /** Reads that the running thread has been sent and has not ended. */
  get backlog(): number {
    const { sentReads, endedReads } = this.#connection!;
    return (sentReads - Atomics.load(endedReads, 0)) | 0;
  }

  start(): void {
    this.#connect();
  }

  /** Gives undefined if the read needs more than `workLimit`. It settles only when the thread is done with the files. */
  async read<Kind extends ReadKind>(
    { read, indexes }: ReadJob<Kind>,
    limits: Pick<ReadMessage, "workLimit" | "isCancellable">,
  ): Promise<ReadResult<Kind> | undefined> {
    const connection = this.#connect();
    const message: ReadMessage = { read, indexes: indexes.map(({ key }) => key), ...limits };
    const changed = indexes.filter(({ key, snapshot }) => connection.snapshots.get(key) !== snapshot);
    if (changed.length > 0)
      message.changed = changed.map(({ key, snapshot, analyzer }) => [key, snapshot.parts.map(portable), analyzer]);
    const task = read.kind === "task" ? (read.argument as SearchTask) : undefined;
    if (task && connection.setups.get(indexes[0].key) === task.setup)
      message.read = { ...read, argument: { module: task.module, input: task.input } as SearchTask };
    if (limits.isCancellable) Atomics.store(connection.cancelFlag, 0, 0);
    const paths = changed.flatMap(({ snapshot }) => snapshot.parts.map(({ file }) => file.path));
    const reply = this.#thread.callOn("read", message, paths);
    connection.sentReads++;
    if (task) connection.setups.set(indexes[0].key, task.setup);
    for (const { key, snapshot } of changed) connection.snapshots.set(key, snapshot);
    this.#unanswered.add(read);
    this.#watchdog ??= setInterval(() => this.#watch(), WATCH_EVERY_MS).unref();
    try {
      const packed = await reply;
      return packed && (unpackResult(packed) as ReadResult<Kind>);
    } catch (thrown) {
      throw Date.now() > read.deadline + OVERRUN_MS ? new FtiError("timeout", "The search ran out of time") : thrown;
    } finally {
      this.#unanswered.delete(read);
    }
  }

  /** Stops the read that `isCancellable`. There is at most one. */
  cancel(): void {
    Atomics.store(this.#connection!.cancelFlag, 0, 1);
  }

  closeSegment(path: string): void {
    this.#thread.closeSegment(path);
  }

  forgetIndex(key: number): void {
    this.#connection?.setups.delete(key);
    if (this.#connection?.snapshots.delete(key)) this.#thread.tell("forgetIndex", key);
  }

  end(): Promise<void> {
    return this.#thread.end();
  }

  #connect(): Connection {
    if (this.isRunning) return this.#connection!;
    const signals = { cancelFlag: sharedInteger(), endedReads: sharedInteger() };
    const connection: Connection = {
      ...signals,
      sentReads: 0,
      isReady: false,
      snapshots: new Map(),
      setups: new Map(),
    };
    // A thread that dies is logged, and fails the reads that were sent to it.
    this.#thread.callOn("connect", signals, []).then(
      () => (connection.isReady = true),
      () => {},
    );
    return (this.#connection = connection);
  }

  #watch(): void {
    const [oldest] = this.#unanswered;
    if (!oldest) {
      clearInterval(this.#watchdog);
      this.#watchdog = undefined;
    } else if (this.isRunning && this.backlog > 0 && Date.now() > oldest.deadline + OVERRUN_MS) {
      this.#log.warn({}, "A search did not stop at its deadline, so its thread is replaced");
      void this.end();
    }
  }
}

function sharedInteger(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}
