import { setImmediate } from "node:timers/promises";
import { FtiError } from "../../src/model/errors.ts";
import { decodeUpdates, revisionTag } from "../../src/model/row.ts";
import { compareUtf8 } from "../../src/model/text.ts";

/** The `Backend` contract at its least kind: it holds back every batch that it may, and loses them on a failure. */
export class MemoryBackend {
  /** Every index that exists, by its group and name. */
  stored = new Map();
  openCount = 0;
  mostOpen = 0;
  /** Called before each write with the index and the batch; it may wait, or throw. */
  beforeApply;
  searches = [];

  async open(name, analyzer) {
    const key = JSON.stringify([name.group, name.name]);
    if (!this.stored.has(key)) this.stored.set(key, new MemoryIndex(this, name, analyzer));
    const index = this.stored.get(key);
    if (index.isOpen) throw new Error("The index is already open");
    index.isOpen = true;
    this.mostOpen = Math.max(this.mostOpen, ++this.openCount);
    return index;
  }

  async list(group) {
    const all = [...this.stored.values()].map(({ name, analyzer }) => ({ ...name, analyzer }));
    return all.filter((index) => group === undefined || index.group === group);
  }

  async listDetails(group) {
    const all = [...this.stored.values()].filter(({ name }) => group === undefined || name.group === group);
    return all.map(({ name, analyzer, state: { checkpoint, documentCount } }) => {
      return { ...name, analyzer, checkpoint, diskBytes: documentCount, modifiedAt: Date.now() };
    });
  }

  async remove({ group, name }) {
    const key = JSON.stringify([group, name]);
    if (this.stored.get(key)?.isOpen) throw new Error("The index is open");
    this.stored.delete(key);
  }

  async search(indexes, request) {
    this.searches.push(request);
    return { total: 0, hits: [], versions: indexes.map((index) => index.state.version) };
  }
}

class MemoryIndex {
  documents = new Map();
  held = [];
  isOpen = false;
  resets = 0;

  constructor(backend, name, analyzer) {
    Object.assign(this, { backend, name, analyzer });
    this.empty();
  }

  /** What the backend does by itself when it finds damage. */
  empty() {
    this.documents.clear();
    this.held = [];
    this.state = {
      uuid: crypto.randomUUID(),
      version: 0,
      checkpoint: null,
      schema: new Map(),
      documentCount: 0,
      rowCount: 0,
      failureCount: 0,
    };
  }

  async apply(batch) {
    if (!this.isOpen) throw new Error("The index is closed");
    try {
      await this.backend.beforeApply?.(this, batch);
    } catch (thrown) {
      this.held = [];
      throw thrown;
    }
    this.held.push(...decodeUpdates(batch.updates));
    if (batch.more) return;
    for (const update of this.held.splice(0)) {
      if (update.deleted) this.documents.delete(update.id);
      else this.documents.set(update.id, update);
    }
    this.state = {
      uuid: this.state.uuid,
      version: this.state.version + 1,
      checkpoint: JSON.parse(JSON.stringify(batch.checkpoint)),
      schema: new Map(
        [...this.documents.values()]
          .flatMap(({ rows }) => rows)
          .flatMap(({ fields }) => fields.map(({ name, kind }) => [name, [kind]])),
      ),
      documentCount: this.documents.size,
      rowCount: [...this.documents.values()].reduce((sum, { rows }) => sum + rows.length, 0),
      failureCount: [...this.documents.values()].filter((document) => document.failures).length,
    };
  }

  async reset() {
    await setImmediate();
    this.resets++;
    this.empty();
  }

  async close() {
    if (this.isOpen) this.backend.openCount--;
    this.isOpen = false;
    this.held = [];
  }

  async revisions(after, limit) {
    const later = [...this.documents.keys()].filter((id) => after === undefined || compareUtf8(id, after) > 0);
    const ids = later.sort(compareUtf8).slice(0, limit);
    return { ids, tags: ids.map((id) => revisionTag(this.documents.get(id).rev)) };
  }

  async failures({ skip, limit, error }) {
    const all = [...this.documents.values()].flatMap(({ id, failures = [] }) =>
      failures.map((one) => ({ id, ...one })),
    );
    const rows = all.filter((row) => error === undefined || row.error === error);
    return { total: rows.length, rows: rows.slice(skip, skip + limit) };
  }

  async distinctValues(field, most) {
    const fields = [...this.documents.values()].flatMap(({ rows }) => rows.flatMap((row) => row.fields));
    const values = [...new Set(fields.filter(({ name }) => name === field).map(({ value }) => value))];
    if (values.length > most) throw new FtiError("limit_exceeded", "Too many values");
    return values;
  }
}
