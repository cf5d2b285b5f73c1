import { type NouveauResult, runSearch, type NouveauRequest } from "../../dialects/nouveau/search.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import type { Seqs } from "../shard.ts";
import { Shards, type ShardsOptions } from "../shards.ts";
import { NouveauShard } from "./shard.ts";

export interface ShardInfo extends Seqs {
  documents: number;
  diskBytes: number;
}

/** The indexes that CouchDB writes through Nouveau's protocol. On `not_found`, CouchDB creates the index. */
export class NouveauShards extends Shards<NouveauShard> {
  constructor(options: ShardsOptions) {
    super("nouveau", NouveauShard, options);
  }

  info(name: string): Promise<ShardInfo> {
    return this.use(name, async (shard) => {
      const { update, purge } = shard.seqs;
      await shard.refresh();
      return { update, purge, documents: shard.index.state.rowCount, diskBytes: shard.index.state.diskBytes };
    });
  }

  /** Rejects with `conflict` if the index is behind `least`, or turns out damaged: CouchDB then sends what it lacks. */
  search(name: string, request: NouveauRequest, least: Seqs): Promise<NouveauResult> {
    const { backend, timeout, allowLeadingWildcard } = this.options;
    return this.use(name, async (shard) => {
      shard.requireSeqs(least);
      try {
        await shard.refresh();
        const result = await runSearch(request, {
          analyzers: shard.analyzers,
          schema: shard.schema,
          allowLeadingWildcard,
          deadline: Date.now() + timeout,
          search: (prepared) => backend.search([shard.index], prepared),
        });
        // From 3.5.2 on, CouchDB's users get facets that they did not ask for as empty, not as null.
        return shard.luceneVersion
          ? { ...result, counts: result.counts ?? new Map(), ranges: result.ranges ?? new Map() }
          : result;
      } catch (thrown) {
        throw isFtiError(thrown, "index_corrupt") ? new FtiError("conflict", thrown.message) : thrown;
      }
    });
  }
}
