import { newPageCache, usePageCache } from "../../engine/kernels/runtime.ts";
import { DiskStore } from "../../engine/store/disk-store.ts";
import { IndexFolder } from "../../engine/store/index-folder.ts";
import { type Lock, lockFolder } from "../../engine/store/lock.ts";
import { OpenSegments } from "../../engine/store/open-segments.ts";
import { IndexWriter, type WriterContext } from "../../engine/write/index-writer.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import { KeyedMutex } from "../../util/keyed-mutex.ts";
import { Semaphore } from "../../util/semaphore.ts";
import type { Log } from "../../model/log.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";
import type { Backend, Index, IndexName, StoredIndex, StoredIndexDetails } from "../backend.ts";
import { EmbeddedIndex } from "./embedded-index.ts";
import { type EmbeddedOptions, type EmbeddedSettings, rootOf, settingsOf } from "./options.ts";
import { ReadScheduler } from "./read-scheduler.ts";
import { WriterThreads } from "./writer-threads.ts";

export { EMBEDDED_DEFAULTS, type EmbeddedOptions, type EmbeddedSettings } from "./options.ts";
export { type VerifiedIndex, verifyIndexes } from "./verify.ts";

const MOST_DESCRIPTORS = 192;
const COMMITS_AT_ONCE = 2;
/** Beside the page cache, each thread that searches may keep tables of up to this share of its size. */
const TABLE_SHARE = 1 / 3;

/**
 * Keeps indexes on this machine's disk. It starts no thread until there is work. Rejects with `storage_failed`, in one
 * line, if `dir` cannot be written or another server is using it.
 */
export async function createEmbeddedBackend(options: EmbeddedOptions): Promise<Backend> {
  const root = rootOf(options.dir);
  const store = new DiskStore(root, MOST_DESCRIPTORS);
  const lock = await lockFolder(root, (refusal) => {
    options.log.error({ reason: refusal.message }, "Another server has taken the indexes; this one no longer commits");
    store.forbidChanges(refusal);
  });
  return new EmbeddedBackend(root, store, lock, settingsOf(options), options.log);
}

class EmbeddedBackend implements Backend {
  readonly #lock: Lock;
  readonly #reads: ReadScheduler;
  readonly #writers: WriterThreads;
  readonly #context: WriterContext;
  /** By folder. */
  readonly #open = new Map<string, EmbeddedIndex>();
  /** By the group's name. Opening and removing take turns, since removal may take the group's folder away. */
  readonly #groupMutex = new KeyedMutex();
  #closed?: Promise<void>;

  constructor(root: string, store: DiskStore, lock: Lock, settings: EmbeddedSettings, log: Log) {
    this.#lock = lock;
    const pageCache = newPageCache(settings.cacheBytes);
    const tableBytes = settings.cacheBytes * TABLE_SHARE;
    usePageCache(pageCache);
    this.#reads = new ReadScheduler({ root, pageCache, tableBytes, writeBufferBytes: 0 }, settings, log);
    this.#writers = new WriterThreads(root, settings, log);
    this.#context = {
      store,
      log,
      jobs: this.#writers,
      segments: new OpenSegments(store, tableBytes),
      syncs: new Semaphore(COMMITS_AT_ONCE),
      commitIntervalMs: settings.commitIntervalMs,
      onSegmentClosed: (path) => {
        this.#reads.closeSegment(path);
        this.#writers.closeSegment(path);
      },
    };
  }

  open({ group, name }: IndexName, analyzer: AnalyzerSpec): Promise<Index> {
    return this.#whileClosed({ group, name }, async ({ path }) => {
      const log = this.#context.log.child({ group, index: name });
      const writer = await IndexWriter.open({ group, name, analyzer }, { ...this.#context, log });
      const index = new EmbeddedIndex({ group, name }, analyzer, writer, this.#reads, () => this.#open.delete(path));
      this.#open.set(path, index);
      return index;
    });
  }

  async list(group?: string): Promise<StoredIndex[]> {
    return (await this.listDetails(group)).map(({ group, name, analyzer }) => ({ group, name, analyzer }));
  }

  /** An index whose manifest cannot be read has no name to give, and is left out. */
  async listDetails(group?: string): Promise<StoredIndexDetails[]> {
    const stored: StoredIndexDetails[] = [];
    for (const folder of await IndexFolder.list(this.#context.store, group)) {
      try {
        const manifest = await folder.readManifest();
        if (!manifest) continue;
        const { checkpoint, modifiedAt } = manifest.stamp;
        const diskBytes = manifest.segments.reduce((sum, { bytes }) => sum + bytes, 0);
        stored.push({ ...manifest.identity, checkpoint, modifiedAt, diskBytes });
      } catch (thrown) {
        if (!isFtiError(thrown, "index_corrupt", "index_too_new")) throw thrown;
        this.#context.log.warn({ reason: thrown.message }, "An index cannot be listed");
      }
    }
    return stored;
  }

  remove(name: IndexName): Promise<void> {
    return this.#whileClosed(name, (folder) => folder.remove());
  }

  removeDamaged(group: string): Promise<number> {
    return this.#exclusively(group, async () => {
      let removed = 0;
      for (const folder of await IndexFolder.list(this.#context.store, group)) {
        if (this.#open.has(folder.path) || !(await isDamaged(folder))) continue;
        await folder.remove();
        removed++;
      }
      return removed;
    });
  }

  search(indexes: readonly Index[], request: SearchRequest, signal?: AbortSignal): Promise<Hits> {
    return EmbeddedIndex.search(indexes as readonly EmbeddedIndex[], request, signal);
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    await this.#groupMutex.allEnded();
    await Promise.all(Array.from(this.#open.values(), (index) => index.close()));
    await Promise.all([this.#reads.close(), this.#writers.close()]);
    this.#lock.release();
  }

  /** Runs `task` in its group's turn, once the index has finished closing. */
  #whileClosed<Result>(name: IndexName, task: (folder: IndexFolder) => Promise<Result>): Promise<Result> {
    const folder = IndexFolder.of(this.#context.store, name);
    return this.#exclusively(name.group, async () => {
      const index = this.#open.get(folder.path);
      if (index && !index.closed) throw new FtiError("conflict", "The index is open");
      await index?.closed;
      return task(folder);
    });
  }

  async #exclusively<Result>(group: string, task: () => Promise<Result>): Promise<Result> {
    if (this.#closed) throw new FtiError("shutting_down", "The server is shutting down");
    return this.#groupMutex.run(group, task);
  }
}

/** Its manifest is missing or corrupt. One in a newer format is not damaged. */
async function isDamaged(folder: IndexFolder): Promise<boolean> {
  try {
    return (await folder.readManifest()) === undefined;
  } catch (thrown) {
    if (!isFtiError(thrown, "index_corrupt", "index_too_new")) throw thrown;
    return thrown.error === "index_corrupt";
  }
}
