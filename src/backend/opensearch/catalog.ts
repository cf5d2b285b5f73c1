import type { Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { FieldKind } from "../../model/row.ts";
import type { IndexName, IndexState, StoredIndex } from "../backend.ts";
import { type Cluster, isRefusal, unlessMissing } from "./cluster.ts";
import { copiesOf, definitionOf, digestOf } from "./layout.ts";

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

/** A record, and the stamp that a write must give to replace it. */
export interface Stamped {
  record: IndexRecord;
  stamp: { if_seq_no: number; if_primary_term: number };
}

interface Written {
  _seq_no: number;
  _primary_term: number;
}

interface Listing {
  hits: { hits: { _source: { json: string }; sort: string[] }[] };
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

  async read(name: IndexName): Promise<Stamped | undefined> {
    const found = await this.#cluster
      .send<Written & { _source: { json: string } }>("GET", `${this.#index}/_doc/${keyOf(name)}`, this.#briskly)
      .catch(unlessMissing);
    if (!found) return undefined;
    const record = JSON.parse(found._source.json) as IndexRecord;
    if (record.format > FORMAT) {
      throw new FtiError("index_too_new", `The index was written by a newer couch-fti, in format ${record.format}`);
    }
    return stamped(record, found);
  }

  /** Replaces the record that had `stamp`, or with none makes the first. Undefined if another process came first. */
  async write(record: IndexRecord, stamp?: Stamped["stamp"]): Promise<Stamped | undefined> {
    const key = keyOf(record);
    const body = { key, group: digestOf(record.group), json: JSON.stringify(record) };
    const call = { ...this.#briskly, body, query: stamp ?? { op_type: "create" } };
    try {
      return stamped(record, await this.#cluster.send<Written>("PUT", `${this.#index}/_doc/${key}`, call));
    } catch (thrown) {
      if (isRefusal(thrown, 409)) return undefined;
      throw thrown;
    }
  }

  async list(group?: string): Promise<StoredIndex[]> {
    if (!(await this.#cluster.send("POST", `${this.#index}/_refresh`).catch(unlessMissing))) return [];
    const query = group === undefined ? { match_all: {} } : { term: { group: digestOf(group) } };
    const listed: StoredIndex[] = [];
    for (let after: string[] | undefined; ;) {
      const body = { query, size: LISTED_AT_ONCE, sort: ["key"], search_after: after };
      const call = { body, query: { allow_partial_search_results: false } };
      const { hits } = (await this.#cluster.send<Listing>("POST", `${this.#index}/_search`, call)).hits;
      for (const hit of hits) {
        const record = JSON.parse(hit._source.json) as IndexRecord;
        if (record.format <= FORMAT) listed.push({ group: record.group, name: record.name, analyzer: record.analyzer });
      }
      if (hits.length < LISTED_AT_ONCE) return listed;
      after = hits.at(-1)!.sort;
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

  /** Makes the index that `record` will name, and the catalog if there is none. */
  async createIndex(record: IndexRecord): Promise<void> {
    const { settings } = this.#cluster;
    const properties = { key: { type: "keyword" }, group: { type: "keyword" } };
    if (!(await this.#cluster.send("HEAD", this.#index))) {
      await this.#create(this.#index, {
        settings: { number_of_shards: 1, ...copiesOf(settings) },
        mappings: { dynamic: false, properties },
      });
    }
    await this.#create(this.indexOf(record), definitionOf(this.indexOf(record), record.uuid, settings));
  }

  deleteIndex(record: IndexRecord): Promise<void> {
    return this.#delete(this.indexOf(record));
  }

  /** A node that hangs must not cost a writer its lease. */
  get #briskly(): { timeoutMs: number } {
    return { timeoutMs: Math.max(2000, this.#cluster.settings.leaseMs / 2) };
  }

  async #create(index: string, body: object): Promise<void> {
    try {
      await this.#cluster.send("PUT", index, { body });
    } catch (thrown) {
      if (!isRefusal(thrown, "resource_already_exists_exception")) throw thrown;
      await this.#cluster.send("GET", `_cluster/health/${index}`, { query: { wait_for_status: "yellow" } });
    }
  }

  async #delete(index: string): Promise<void> {
    await this.#cluster.send("DELETE", index).catch(unlessMissing);
  }
}

function stamped(record: IndexRecord, { _seq_no, _primary_term }: Written): Stamped {
  return { record, stamp: { if_seq_no: _seq_no, if_primary_term: _primary_term } };
}
