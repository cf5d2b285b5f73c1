import type { Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { FieldKind } from "../../model/row.ts";
import type { IndexName, IndexState, StoredIndex, StoredIndexDetails } from "../backend.ts";
import { BLOCKED, type Cluster, isOpenSearchError, NO_SUCH_INDEX, unlessMissing } from "./cluster.ts";
import { aliasOf, replicaSettings, definitionOf, digestOf } from "./layout.ts";

export const FORMAT = 1;

export type Sizes = Pick<
  IndexState,
  "documentCount" | "rowCount" | "deletedRowCount" | "failureCount" | "segmentCount" | "diskBytes"
>;

/** All that the processes which share an index know of it. */
export interface IndexRecord extends StoredIndex {
  format: number;
  uuid: string;
  shards: number;
  version: number;
  checkpoint: Json;
  modifiedAt: number;
  sizes: Sizes;
  schema: [string, FieldKind[]][];
  /** The fields that have had a boost. */
  boosted: string[];
  /** Set before any document is given a second entry. */
  hasLaterRows: boolean;
  /** Counts the times that the lease was taken. */
  epoch: number;
  lease?: { holder: string; until: number };
}

/** A record, and the sequence number and primary term that a write must give to replace it. */
export interface VersionedRecord {
  record: IndexRecord;
  precondition: { if_seq_no: number; if_primary_term: number };
}

interface WriteResponse {
  _seq_no: number;
  _primary_term: number;
}

interface Listing {
  hits: { hits: { _id: string; _source: { json: string }; sort: number[] }[] };
}

const LISTED_AT_ONCE = 500;

function keyOf({ group, name }: IndexName): string {
  return digestOf(JSON.stringify([group, name]));
}

/** The names of our indexes in the cluster, and one more index that holds a record of each. */
export class IndexRecords {
  readonly #cluster: Cluster;
  readonly #index: string;

  constructor(cluster: Cluster) {
    this.#cluster = cluster;
    this.#index = `${cluster.settings.prefix}-catalog`;
  }

  /** Of the indexes that are made from now on. */
  get shards(): number {
    return this.#cluster.settings.shards;
  }

  /** The name in the cluster. */
  indexOf(record: Pick<IndexRecord, "group" | "name" | "uuid">): string {
    return `${this.#cluster.settings.prefix}-${keyOf(record)}-${record.uuid}`;
  }

  async read(name: IndexName): Promise<VersionedRecord | undefined> {
    const found = await this.#cluster
      .send<WriteResponse & { _source: { json: string } }>(
        "GET",
        `${this.#index}/_doc/${keyOf(name)}`,
        this.#shortTimeout,
      )
      .catch(unlessMissing);
    if (!found) return undefined;
    const record = JSON.parse(found._source.json) as IndexRecord;
    if (record.format > FORMAT) {
      throw new FtiError("index_too_new", `The index was written by a newer couch-fti, in format ${record.format}`);
    }
    return versioned(record, found);
  }

  /** Replaces the record that had `precondition`, or with none makes the first. Undefined if another process came first. */
  async write(
    record: IndexRecord,
    precondition?: VersionedRecord["precondition"],
  ): Promise<VersionedRecord | undefined> {
    const key = keyOf(record);
    const body = { key, group: digestOf(record.group), json: JSON.stringify(record) };
    // Written to by its own name, a catalog that someone has deleted would come back with the cluster's default settings.
    const options = {
      ...this.#shortTimeout,
      body,
      query: { ...(precondition ?? { op_type: "create" }), require_alias: true },
    };
    const put = (): Promise<WriteResponse> => this.#cluster.send("PUT", `${aliasOf(this.#index)}/_doc/${key}`, options);
    try {
      const written = await put().catch(async (thrown) => {
        if (!isOpenSearchError(thrown, NO_SUCH_INDEX)) throw thrown;
        await this.#prepareCatalog();
        return put();
      });
      return versioned(record, written);
    } catch (thrown) {
      if (isOpenSearchError(thrown, 409)) return undefined;
      throw thrown;
    }
  }

  async list(group?: string): Promise<StoredIndexDetails[]> {
    try {
      await this.#cluster.send("POST", `${this.#index}/_refresh`);
    } catch (thrown) {
      if (isOpenSearchError(thrown, 404)) return [];
      // A read-only catalog may refuse a refresh, and has nothing new to show.
      if (!isOpenSearchError(thrown, BLOCKED)) throw thrown;
    }
    const isLagging = await this.#cluster.usesSegmentReplication(this.#index);
    const parameters = { allow_partial_search_results: false, ...(isLagging && { preference: "_primary" }) };
    const query = group === undefined ? { match_all: {} } : { term: { group: digestOf(group) } };
    // By id, since a record that is written meanwhile comes again.
    const listed = new Map<string, StoredIndexDetails>();
    for (let after: number[] | undefined; ;) {
      // An older couch-fti may have left the catalog with a dynamic mapping, in which no field of ours can be sorted on.
      const body = { query, size: LISTED_AT_ONCE, sort: ["_seq_no"], search_after: after };
      const { hits } = await this.#cluster.send<Listing>("POST", `${this.#index}/_search`, { body, query: parameters });
      for (const { _id, _source } of hits.hits) {
        const record = JSON.parse(_source.json) as IndexRecord;
        if (record.format > FORMAT) continue;
        const { group, name, analyzer, checkpoint, modifiedAt, sizes } = record;
        listed.set(_id, { group, name, analyzer, checkpoint, modifiedAt, diskBytes: sizes.diskBytes });
      }
      if (hits.hits.length < LISTED_AT_ONCE) return [...listed.values()];
      after = hits.hits.at(-1)!.sort;
    }
  }

  /** Deletes the record, its index, and any that a crash left behind under its name. */
  async remove(name: IndexName): Promise<void> {
    const start = this.indexOf({ ...name, uuid: "" });
    const found = await this.#cluster.send<object>("GET", `${start}*/_alias`);
    await this.#cluster.send("DELETE", `${this.#index}/_doc/${keyOf(name)}`).catch(unlessMissing);
    for (const index of Object.keys(found)) {
      if (index.startsWith(start) && /^[0-9a-f]+$/.test(index.slice(start.length))) await this.#delete(index);
    }
  }

  /** Makes the index that `record` will name. */
  createIndex(record: IndexRecord): Promise<void> {
    const index = this.indexOf(record);
    return this.#create(index, definitionOf(index, record.uuid, this.#cluster.settings));
  }

  deleteIndex(record: IndexRecord): Promise<void> {
    return this.#delete(this.indexOf(record));
  }

  /** Shorter than the lease, so that a writer can try another node before one that hangs has cost it the lease. */
  get #shortTimeout(): { timeoutMs: number } {
    return { timeoutMs: Math.max(2000, this.#cluster.settings.leaseMs / 2) };
  }

  /** Makes the catalog, or gives the alias to one that an older couch-fti made. */
  async #prepareCatalog(): Promise<void> {
    const alias = aliasOf(this.#index);
    if (await this.#cluster.send("HEAD", this.#index))
      return this.#cluster.send("PUT", `${this.#index}/_alias/${alias}`);
    await this.#create(this.#index, {
      aliases: { [alias]: {} },
      settings: { number_of_shards: 1, ...replicaSettings(this.#cluster.settings) },
      mappings: { dynamic: false, properties: { key: { type: "keyword" }, group: { type: "keyword" } } },
    });
  }

  async #create(index: string, body: object): Promise<void> {
    try {
      await this.#cluster.send("PUT", index, { body });
    } catch (thrown) {
      if (!isOpenSearchError(thrown, "resource_already_exists_exception")) throw thrown;
      await this.#cluster.send("GET", `_cluster/health/${index}`, { query: { wait_for_status: "yellow" } });
    }
  }

  async #delete(index: string): Promise<void> {
    await this.#cluster.send("DELETE", index).catch(unlessMissing);
  }
}

function versioned(record: IndexRecord, { _seq_no, _primary_term }: WriteResponse): VersionedRecord {
  return { record, precondition: { if_seq_no: _seq_no, if_primary_term: _primary_term } };
}
