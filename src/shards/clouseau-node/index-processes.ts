import { loadAnalyzers } from "../../analysis/load.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import { isFtiError } from "../../model/errors.ts";
import { Semaphore } from "../../util/semaphore.ts";
import type { Process } from "../erlang/process.ts";
import type { ProcessTable } from "../erlang/process-table.ts";
import { isToRemove } from "../names.ts";
import type { Shards } from "../shards.ts";
import { type IndexProgress, IndexServer, progressOf } from "./index-server.ts";
import { retryReason } from "./replies.ts";
import { type ClouseauShard, EMPTY_CHECKPOINT } from "./shard.ts";

const OPENS_AT_ONCE = 16;

/** Opens and removes indexes, and keeps one process for each that CouchDB has open. */
export class IndexProcesses {
  readonly #shards: Shards<ClouseauShard>;
  readonly #table: ProcessTable;
  /** By the index's name. */
  readonly #processes = new Map<string, Process>();
  /** A removal takes all of it. CouchDB does not wait for one, and it must not catch an index that was opened later. */
  readonly #semaphore = new Semaphore(OPENS_AT_ONCE);

  constructor(shards: Shards<ClouseauShard>, table: ProcessTable) {
    this.#shards = shards;
    this.#table = table;
  }

  /** Creates the index if there is none. An earlier process of the index exits. */
  open(name: string, analyzer: AnalyzerSpec): Promise<Process> {
    return this.#semaphore.run(async () => {
      const progress = await this.#openOrCreate(name, analyzer);
      this.#processes.get(name)?.exit(retryReason("opened_again"));
      const onExit = (): void => void (this.#processes.get(name) === spawned && this.#processes.delete(name));
      const shards = this.#shards;
      const spawned = this.#table.spawn((process) => new IndexServer({ shards, name, progress, process, onExit }));
      this.#processes.set(name, spawned);
      return spawned;
    });
  }

  /** 0 if there is no such index. */
  async diskBytes(name: string): Promise<number> {
    return (await unlessMissing(this.#shards.use(name, (shard) => shard.index.state.diskBytes))) ?? 0;
  }

  /** As `Shards.remove`. */
  remove(pattern: string, kept: ReadonlySet<string>): Promise<void> {
    return this.#semaphore.runWeighing(OPENS_AT_ONCE, () => {
      for (const [name, process] of this.#processes)
        if (isToRemove(name, pattern, kept)) process.exit(retryReason("deleted"));
      return this.#shards.remove(pattern, kept);
    });
  }

  /** CouchDB then repeats the searches that wait, for half a minute. After a lost connection it would fail them. */
  exitAll(): void {
    for (const process of this.#processes.values()) process.exit(retryReason("shutting_down"));
  }

  /** Resolves once the opens and removals asked for so far have ended. */
  async idle(): Promise<void> {
    await this.#semaphore.runWeighing(OPENS_AT_ONCE, () => {});
  }

  async #openOrCreate(name: string, analyzer: AnalyzerSpec): Promise<IndexProgress> {
    const progress = await unlessMissing(this.#shards.use(name, progressOf));
    if (progress) return progress;
    // A bad analyzer is refused before anything is stored.
    await loadAnalyzers(analyzer);
    await this.#shards.create(name, analyzer, EMPTY_CHECKPOINT);
    return this.#shards.use(name, progressOf);
  }
}

async function unlessMissing<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (thrown) {
    if (isFtiError(thrown, "not_found")) return undefined;
    throw thrown;
  }
}
