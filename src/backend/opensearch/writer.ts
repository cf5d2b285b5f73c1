import type { Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { FieldKind, LiveDocument, Updates } from "../../model/row.ts";
import { entryId, type Put, putAll } from "./bulk.ts";
import type { IndexRecord } from "./catalog.ts";
import { type Cause, isOpenSearchError, OpenSearchError } from "./cluster.ts";
import type { BackendContext } from "./context.ts";
import type { EncodedBatch, EncodedDocument } from "./entries.ts";
import { refresh, sizesOf } from "./inspect.ts";
import type { Role, Source } from "./layout.ts";
import { leaseLost, type SharedRecord } from "./shared-record.ts";

const GONE = JSON.stringify({ role: "gone" satisfies Role });
const ENTRY_START = '{"kept":{';

/**
 * Writes one index for the length of one lease. Each write has a version made of the lease's epoch and a count, so the
 * cluster itself turns away whatever comes late, from this process or an earlier holder.
 */
export class EntryWriter {
  readonly epoch: number;
  readonly uuid: string;
  readonly #shared: SharedRecord;
  readonly #context: BackendContext;
  readonly #index: string;
  readonly #kinds: Map<string, FieldKind[]>;
  readonly #boosted: Set<string>;
  #version: bigint;
  #columns?: Set<string>;
  #needsRefresh = false;

  constructor(shared: SharedRecord, context: BackendContext) {
    const record = shared.value;
    this.epoch = record.epoch;
    this.uuid = record.uuid;
    this.#shared = shared;
    this.#context = context;
    this.#index = context.catalog.indexOf(record);
    this.#kinds = new Map(record.schema);
    this.#boosted = new Set(record.boosted);
    this.#version = BigInt(record.epoch) << 36n;
  }

  /** Searches do not see them until `publish`. */
  async write(updates: Updates): Promise<void> {
    if (updates.length === 0) return;
    const batch = await this.#encode(updates);
    if (batch.documents.length === 0) return;
    this.#needsRefresh = true;
    await this.#addColumns(batch.columns);
    const refused = await this.#put(batch.documents);
    for (const [name, kinds] of batch.kinds)
      this.#kinds.set(name, [...new Set([...(this.#kinds.get(name) ?? []), ...kinds])]);
    for (const name of batch.boosted) this.#boosted.add(name);
    if (refused.size === 0) return;

    const listed = batch.documents
      .filter(({ key }) => refused.has(key))
      .map((each) => asRefused(each, refused.get(each.key)!));
    const [reason] = (await this.#put((await this.#encode(listed)).documents)).values();
    if (reason) throw new FtiError("backend_unavailable", reason);
  }

  /** Shows searches what was written, and only then records the checkpoint. */
  async publish(checkpoint: Json): Promise<void> {
    const { cluster } = this.#context;
    let change: Partial<IndexRecord> = { checkpoint };
    const needsRefresh = this.#needsRefresh;
    if (needsRefresh) {
      await refresh(cluster, this.#index);
      const sizes = await sizesOf(cluster, this.#index);
      change = { checkpoint, sizes, schema: [...this.#kinds], boosted: [...this.#boosted], modifiedAt: Date.now() };
    }
    await this.#update(({ version }) => ({ ...change, version: version + Number(needsRefresh) }));
    this.#needsRefresh = false;
  }

  #update(change: (record: IndexRecord) => Partial<IndexRecord>): Promise<void> {
    return this.#shared.updateAsHolder(this.epoch, (record) => {
      if (record.uuid !== this.uuid) throw leaseLost();
      return change(record);
    });
  }

  #encode(updates: Updates): Promise<EncodedBatch> {
    return this.#context.encoder.call("encode", { updates, analyzer: this.#shared.value.analyzer, uuid: this.uuid });
  }

  async #addColumns(wanted: Map<string, object>): Promise<void> {
    const { cluster } = this.#context;
    const path = `${this.#index}/_mapping`;
    type Mappings = Record<string, { mappings: { properties: object } }>;
    const known =
      this.#columns ??
      new Set(Object.keys((await cluster.send<Mappings>("GET", path))[this.#index].mappings.properties));
    const missing = [...wanted].filter(([name]) => !known.has(name));
    // If the request fails, the mapping may or may not have changed, and has to be read again.
    this.#columns = undefined;
    try {
      if (missing.length > 0) await cluster.send("PUT", path, { body: { properties: Object.fromEntries(missing) } });
      for (const [name] of missing) known.add(name);
    } catch (thrown) {
      // The error has no type of its own. Past the limit, the cluster refuses just the documents that need a new column.
      if (!isOpenSearchError(thrown, 400) || !thrown.message.includes("Limit of total fields")) throw thrown;
    }
    this.#columns = known;
  }

  /**
   * A later row is written only when its head already spans it, and the lease was still held after that. So the next
   * holder knows of every entry that this one may yet write, and covers each with a higher version.
   */
  async #put(documents: EncodedDocument[]): Promise<Map<string, string>> {
    const { cluster } = this.#context;
    const version = ++this.#version;
    const earlier = this.#shared.value.hasLaterRows ? await this.#spansOf(documents) : [];
    const spans = documents.map(({ entries }, i) => Math.max(entries.length, earlier[i] ?? 1));
    const hasLaterRows = spans.some((span) => span > 1);
    const heads = documents.map(({ key, entries: [head] }, i) => ({
      key,
      ordinal: 0,
      json: spans[i] === 1 ? head : `${ENTRY_START}"span":${spans[i]},${head.slice(ENTRY_START.length)}`,
    }));
    const refused = await putAll(cluster, this.#index, heads, version);
    if (!hasLaterRows) return refused;

    await this.#update(() => ({ hasLaterRows }));
    const later: Put[] = [];
    documents.forEach(({ key, entries }, i) => {
      if (refused.has(key)) return;
      for (let ordinal = 1; ordinal < spans[i]; ordinal++) later.push({ key, ordinal, json: entries[ordinal] ?? GONE });
    });
    return new Map([...refused, ...(await putAll(cluster, this.#index, later, version))]);
  }

  async #spansOf(documents: EncodedDocument[]): Promise<(number | undefined)[]> {
    const body = { docs: documents.map(({ key }) => ({ _id: entryId(key, 0), routing: key })) };
    type Found = { docs: { error?: Cause; _source?: { kept?: Source } }[] };
    const options = { body, query: { _source_includes: "kept.span" } };
    const { docs } = await this.#context.cluster.send<Found>("POST", `${this.#index}/_mget`, options);
    const failed = docs.find(({ error }) => error);
    if (failed) throw new OpenSearchError(503, failed.error);
    return docs.map(({ _source }) => _source?.kept?.span);
  }
}

function asRefused({ id, rev, failures }: EncodedDocument, reason: string): LiveDocument {
  if (rev === undefined) throw new FtiError("backend_unavailable", reason);
  return { id, rev, rows: [], failures: [...(failures ?? []), { error: "backend_refused", reason }] };
}
