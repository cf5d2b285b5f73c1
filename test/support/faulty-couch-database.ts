import { createHash, randomBytes } from "node:crypto";

interface Entry {
  counter: number;
  rev: string;
  /** Undefined in a tombstone. */
  body?: Record<string, any>;
}

export interface Flavour {
  /** `opaque` behaves as CouchDB 3, and `counter` as 1.x. */
  seqs: "opaque" | "counter";
  /** The order of `_all_docs`. */
  compareIds(a: string, b: string): number;
}

/** One database of a `FaultyCouch`, which tests change directly. */
export class FaultyDatabase {
  partitioned = false;
  /** What its info says. The copies differ only through `FaultyCouch.lagging`. */
  copies = 1;
  /** The same for every database unless it is set, as for those made within one second. */
  created = "1700000000";
  /** Documents that are never replicated, and have no place in the feed. */
  locals = new Map<string, object>();
  /** By id, in the order of the feed. */
  entries = new Map<string, Entry>();
  purged: { id: string; revs: string[] }[] = [];
  #counter = 0;
  #uuid = randomBytes(4).toString("hex");
  readonly #flavour: Flavour;

  constructor(flavour: Flavour) {
    this.#flavour = flavour;
  }

  /** Writes over what exists. Revisions follow from the contents, as CouchDB's do, unless `_rev` is given. */
  save(...docs: Record<string, any>[]): void {
    for (const { _id, _rev, _deleted, ...body } of docs) {
      const earlier = this.entries.get(_id)?.rev ?? "0-";
      const hash = createHash("md5")
        .update(earlier + JSON.stringify(body))
        .digest("hex");
      const rev = _rev ?? `${parseInt(earlier) + 1}-${hash}`;
      this.entries.delete(_id);
      this.entries.set(_id, { counter: ++this.#counter, rev, body: _deleted ? undefined : body });
    }
  }

  remove(...ids: string[]): void {
    this.save(...ids.map((_id) => ({ _id, _deleted: true })));
  }

  /** Leaves no row in the feed. */
  purge(...ids: string[]): void {
    for (const id of ids) {
      this.purged.push({ id, revs: [this.entries.get(id)!.rev] });
      this.entries.delete(id);
      this.#counter++;
    }
  }

  /** As when a shard is rebuilt: every opaque seq given out so far now leads to the start of the feed. */
  rewind(): void {
    this.#uuid = randomBytes(4).toString("hex");
  }

  /** Gives the function that puts the database's files back as they are now. */
  backUp(): () => void {
    const files = { entries: this.entries, locals: this.locals, purged: this.purged };
    const saved = structuredClone(files);
    const counter = this.#counter;
    return () => {
      Object.assign(this, structuredClone(saved));
      this.#counter = counter;
    };
  }

  /** Another copy of the database, which stays as this one is now. */
  copy(): FaultyDatabase {
    const copy = Object.assign(new FaultyDatabase(this.#flavour), structuredClone({ ...this }));
    copy.#counter = this.#counter;
    copy.#uuid = this.#uuid;
    return copy;
  }

  /** Undefined if it is missing or deleted. An attachment's `data` is saved as text, and is given only if asked for. */
  document(id: string, withData = false): Record<string, any> | undefined {
    const { rev, body } = this.entries.get(id) ?? {};
    if (!body) return undefined;
    const stubs = Object.entries<any>(body._attachments ?? {}).map(([name, { data, content_type }]) => {
      const digest = `md5-${createHash("md5").update(data).digest("base64")}`;
      if (withData) return [name, { content_type, digest, data: Buffer.from(data).toString("base64") }];
      return [name, { content_type, digest, length: Buffer.byteLength(data), stub: true }];
    });
    return { _id: id, _rev: rev, ...body, ...(stubs.length > 0 && { _attachments: Object.fromEntries(stubs) }) };
  }

  liveIds(): string[] {
    return [...this.entries].flatMap(([id, { body }]) => (body ? [id] : [])).sort(this.#flavour.compareIds);
  }

  info(): object {
    const isOpaque = this.#flavour.seqs === "opaque";
    return {
      doc_count: this.liveIds().length,
      update_seq: this.#seq(this.#counter, "info"),
      purge_seq: isOpaque ? `${this.purged.length}-${randomBytes(4).toString("hex")}` : this.purged.length,
      instance_start_time: this.created,
      ...(isOpaque && { cluster: { n: this.copies, q: 2 }, props: this.partitioned ? { partitioned: true } : {} }),
    };
  }

  /** Undefined for a malformed `since`. One beyond the end is echoed, as CouchDB does. */
  changes(since: string, limit: number): object | undefined {
    const from = this.#counterOf(since);
    if (from === undefined) return undefined;
    const later = [...this.entries].filter(([, { counter }]) => counter > from);
    const taken = later.slice(0, limit);
    const isOpaque = this.#flavour.seqs === "opaque";
    const results = taken.map(([id, { counter, rev, body }]) => ({
      seq: isOpaque ? null : counter,
      id,
      changes: [{ rev }],
      ...(!body && { deleted: true }),
      doc: this.document(id) ?? { _id: id, _rev: rev, _deleted: true },
    }));
    const last_seq = this.#seq(taken.at(-1)?.[1].counter ?? from, "feed");
    return { results, last_seq, ...(isOpaque && { pending: later.length - taken.length }) };
  }

  /** With `filter=_design`, which ends at the end of the whole feed. */
  designChanges(): object {
    const { results } = this.changes("0", Infinity) as any;
    return {
      results: results.filter(({ id }) => id.startsWith("_design/")),
      last_seq: this.#seq(this.#counter, "feed"),
    };
  }

  /** An opaque seq has a meaningless number in front, characters that need escaping, and two spellings. */
  #seq(counter: number, spelling: string): string | number {
    if (this.#flavour.seqs === "counter") return counter;
    const packed = Buffer.from(JSON.stringify([this.#uuid, counter, spelling])).toString("base64");
    return `${(counter * 7919) % 97}-g1+/${packed}`;
  }

  #counterOf(since: string): number | undefined {
    if (since === "0" || this.#flavour.seqs === "counter") return /^\d+$/.test(since) ? Number(since) : undefined;
    const packed = /^\d+-g1\+\/(.+)$/.exec(since)?.[1];
    if (!packed) return undefined;
    const [uuid, counter] = JSON.parse(Buffer.from(packed, "base64").toString());
    return uuid === this.#uuid ? counter : 0;
  }
}
