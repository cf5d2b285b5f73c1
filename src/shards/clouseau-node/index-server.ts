import { FtiError, isFtiError } from "../../model/errors.ts";
import type { GenServer, Process } from "../erlang/process.ts";
import type { Term } from "../erlang/terms.ts";
import { isOnlyShard } from "../names.ts";
import type { Shards } from "../shards.ts";
import { errorReason, errorReply, OK, ok, propertyList, retryReason } from "./replies.ts";
import { readCount, readFields, readRequest, readText, unknownRequest } from "./requests.ts";
import { readGroup1, readGroup2, readSearch, type ShardSearch } from "./search.ts";
import { type ClouseauShard, DOC_NUMBER_FIELD } from "./shard.ts";

/** How far an index has come, as CouchDB has been told. */
export interface IndexProgress {
  uuid: string;
  writeCount: number;
}

export function progressOf({ index, writeCount }: ClouseauShard): IndexProgress {
  return { uuid: index.state.uuid, writeCount };
}

export interface IndexServerOptions {
  shards: Shards<ClouseauShard>;
  name: string;
  progress: IndexProgress;
  process: Process;
  onExit(): void;
}

/** CouchDB accepts no reply to these but `ok`. */
const WRITES = new Set(["update", "delete", "commit", "set_purge_seq"]);

/**
 * The process that CouchDB gets for an open index. CouchDB asks for the seqs only once, and then trusts that the index
 * has all it sent. The index itself may be closed and opened again between calls, but if it turns out to lack a write,
 * this process exits, and CouchDB starts over with a new one.
 */
export class IndexServer implements GenServer {
  readonly #options: IndexServerOptions;
  readonly #progress: IndexProgress;

  constructor(options: IndexServerOptions) {
    this.#options = options;
    this.#progress = { ...options.progress };
  }

  async call(request: Term): Promise<Term> {
    const { shards, name: index, process } = this.#options;
    const { name, args } = readRequest(request);
    try {
      switch (name) {
        case "update":
          return await this.#write((shard) => shard.update(readText(args[0], "The id"), readFields(args[1])));
        case "delete":
          return await this.#write((shard) => shard.delete(readText(args[0], "The id")));
        case "commit":
          return await this.#write((shard) => shard.setUpdateSeq(readCount(args[0], "The seq")));
        case "set_purge_seq":
          return await this.#write((shard) => shard.setPurgeSeq(readCount(args[0], "The seq")));
        case "get_update_seq":
          return await this.#use((shard) => ok(shard.seqs.update));
        case "get_purge_seq":
          return await this.#use((shard) => ok(shard.seqs.purge));
        case "info":
          return await this.#use(infoOf);
        case "search":
          return await this.#search(readSearch(args));
        case "group1":
          return await this.#search(readGroup1(args));
        case "group2":
          return await this.#search(readGroup2(args));
        default:
          throw unknownRequest(name);
      }
    } catch (thrown) {
      const log = shards.options.log.child({ index });
      if (isFtiError(thrown, "index_corrupt", "not_found")) process.exit(retryReason("writes_lost"));
      // CouchDB gives an exit's reason to the searches that wait, where an error reply would only crash its indexer.
      else if (WRITES.has(name)) process.exit(errorReason(thrown, log));
      else return errorReply(thrown, log);
      return null;
    }
  }

  terminate(): void {
    this.#options.onExit();
  }

  #use(work: (shard: ClouseauShard) => Promise<Term> | Term): Promise<Term> {
    const { shards, name, process } = this.#options;
    return shards.use(name, (shard) => {
      const { uuid, writeCount } = this.#progress;
      if (process.isAlive && shard.writeCount === writeCount && shard.index.state.uuid === uuid) return work(shard);
      throw new FtiError("index_corrupt", "The index is not as CouchDB left it");
    });
  }

  /** `write` must make its change before it first waits. */
  #write(write: (shard: ClouseauShard) => Promise<void> | void): Promise<Term> {
    return this.#use((shard) => {
      const done = write(shard);
      this.#progress.writeCount = shard.writeCount;
      return done ? done.then(() => OK) : OK;
    });
  }

  #search({ refresh, run }: ShardSearch): Promise<Term> {
    const { shards, name } = this.#options;
    const { backend, timeout, allowLeadingWildcard } = shards.options;
    return this.#use(async (shard) => {
      if (refresh) await shard.refresh();
      const { index, analyzers, seqs } = shard;
      return run(
        {
          analyzers,
          schema: index.state.schema,
          allowLeadingWildcard,
          deadline: Date.now() + timeout,
          search: (request) => backend.search([index], request),
          isShard: !isOnlyShard(name),
          docNumberField: DOC_NUMBER_FIELD,
        },
        seqs.update,
      );
    });
  }
}

async function infoOf(shard: ClouseauShard): Promise<Term> {
  // This keeps `committed_seq` true. If it fails, the figures are still worth having, and `_status` shows the cause.
  await shard.commit().catch(() => {});
  const { diskBytes, rowCount, deletedRowCount } = shard.index.state;
  return ok(
    propertyList({
      disk_size: diskBytes,
      doc_count: rowCount,
      doc_del_count: deletedRowCount,
      pending_seq: shard.seqs.update,
      committed_seq: shard.committedSeqs.update,
      purge_seq: shard.seqs.purge,
    }),
  );
}
