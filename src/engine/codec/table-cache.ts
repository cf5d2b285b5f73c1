/** What V8 spends on an entry and its typed arrays, beyond their contents. */
const ENTRY_OVERHEAD = 400;

interface Entry {
  owner: Map<string, Entry>;
  name: string;
  table: unknown;
  bytes: number;
  used: boolean;
}

/** Holds the tables that one thread has worked out from segments, within a bound. Evicts by second chance. */
export class TableCache {
  readonly #capacity: number;
  readonly #oldestFirst = new Set<Entry>();
  #bytes = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** Room is made first, so a table larger than the whole cache stays until the next one comes. */
  add(entry: Entry): void {
    for (const oldest of this.#oldestFirst) {
      if (this.#bytes + entry.bytes <= this.#capacity) break;
      if (oldest.used) {
        oldest.used = false;
        this.#oldestFirst.delete(oldest);
        this.#oldestFirst.add(oldest);
      } else {
        this.remove(oldest);
      }
    }
    entry.owner.set(entry.name, entry);
    this.#oldestFirst.add(entry);
    this.#bytes += entry.bytes;
  }

  remove(entry: Entry): void {
    entry.owner.delete(entry.name);
    this.#oldestFirst.delete(entry);
    this.#bytes -= entry.bytes;
  }
}

/** One segment's part of a cache. A name always stands for the same type of table. */
export class SegmentTables {
  readonly #cache: TableCache;
  readonly #entries = new Map<string, Entry>();

  constructor(cache: TableCache) {
    this.#cache = cache;
  }

  get<Table>(name: string): Table | undefined {
    const entry = this.#entries.get(name);
    if (entry === undefined) return undefined;
    entry.used = true;
    return entry.table as Table;
  }

  /** For a name that `get` has just missed. */
  put<Table>(name: string, table: Table, bytes: number): Table {
    this.#cache.add({ owner: this.#entries, name, table, bytes: bytes + ENTRY_OVERHEAD, used: false });
    return table;
  }

  clear(): void {
    for (const entry of this.#entries.values()) this.#cache.remove(entry);
  }
}
