/**
 * The backend that keeps indexes in an OpenSearch cluster. Text is analysed here and sent as tokens (entries.ts), queries
 * are translated (translate.ts), and a catalog index holds each index's checkpoint and its writer's lease (catalog.ts).
 */
import type { AnalyzerSpec } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import type { Hits, SearchRequest } from "../../model/search.ts";
import { KeyedMutex } from "../../util/keyed-mutex.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import type { Backend, Index, IndexName, StoredIndex, StoredIndexDetails } from "../backend.ts";
import { Thread } from "../thread.ts";
import type { AnalysisApi } from "./analysis-thread.ts";
import { IndexRecords } from "./catalog.ts";
import { Cluster } from "./cluster.ts";
import type { BackendContext } from "./context.ts";
import type { OpenSearchOptions } from "./options.ts";
import { SharedIndex } from "./shared-index.ts";
import { SharedRecord } from "./shared-record.ts";

export type { OpenSearchOptions } from "./options.ts";

const THREAD_IDLE_MS = 30_000;

/** Keeps indexes in an OpenSearch cluster, which other processes may share. It asks nothing of it until there is work. */
export function createOpenSearchBackend(options: OpenSearchOptions): Backend {
  const { log } = options;
  const cluster = new Cluster(options);
  const catalog = new IndexRecords(cluster);
  return new OpenSearchBackend({
    cluster,
    catalog,
    encoder: analysisThread(log),
    highlighter: analysisThread(log),
    log,
  });
}

function analysisThread(log: Log): Thread<AnalysisApi> {
  return new Thread({
    module: siblingModule(import.meta.url, "analysis-thread"),
    idleMs: () => THREAD_IDLE_MS,
    log,
  });
}

class OpenSearchBackend implements Backend {
  readonly #context: BackendContext;
  readonly #open = new Map<string, SharedIndex>();
  /** An index is opened or removed by one caller at a time. */
  readonly #mutex = new KeyedMutex();
  #closed?: Promise<void>;

  constructor(context: BackendContext) {
    this.#context = context;
  }

  open({ group, name }: IndexName, analyzer: AnalyzerSpec): Promise<Index> {
    return this.#whileClosed({ group, name }, async (key) => {
      const { catalog, cluster } = this.#context;
      const log = this.#context.log.child({ group, index: name });
      const shared = await SharedRecord.open({ group, name, analyzer }, catalog, cluster.settings.leaseMs, log);
      const index = new SharedIndex({ group, name }, shared, this.#context, () => this.#open.delete(key));
      this.#open.set(key, index);
      return index;
    });
  }

  async list(group?: string): Promise<StoredIndex[]> {
    return (await this.listDetails(group)).map(({ group, name, analyzer }) => ({ group, name, analyzer }));
  }

  listDetails(group?: string): Promise<StoredIndexDetails[]> {
    return this.#context.catalog.list(group);
  }

  /** Looks for a record that does not exist, which takes no permission beyond those that indexing needs. */
  async ping(): Promise<void> {
    await this.#context.catalog.read({ group: "", name: "" });
  }

  remove({ group, name }: IndexName): Promise<void> {
    return this.#whileClosed({ group, name }, () => this.#context.catalog.remove({ group, name }));
  }

  search(indexes: readonly Index[], request: SearchRequest, signal?: AbortSignal): Promise<Hits> {
    return SharedIndex.search(indexes as readonly SharedIndex[], request, signal);
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    const { cluster, encoder, highlighter } = this.#context;
    await this.#mutex.allEnded();
    await Promise.all(Array.from(this.#open.values(), (index) => index.close()));
    await Promise.all([cluster.close(), encoder.end(), highlighter.end()]);
  }

  async #whileClosed<Result>({ group, name }: IndexName, task: (key: string) => Promise<Result>): Promise<Result> {
    if (this.#closed) throw new FtiError("shutting_down", "The server is shutting down");
    const key = JSON.stringify([group, name]);
    return this.#mutex.run(key, async () => {
      const index = this.#open.get(key);
      if (index && !index.closed) throw new FtiError("conflict", "The index is open");
      await index?.closed;
      return task(key);
    });
  }
}
