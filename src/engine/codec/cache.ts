/** What V8 spends on an entry and its typed arrays, beyond their contents. */
const ENTRY_OVERHEAD = 400;

type Key = number | string;

interface Entry {
  shelf: Map<Key, Entry>;
  key: Key;
  value: unknown;
  bytes: number;
  used: boolean;
}

/** Holds what one thread has read from segments, or worked out from them, within a bound. Evicts by second chance. */
export class ExtentCache {
  /** Told of the work that a miss is about to cause, in the units of `Budget`. It may throw to prevent it. */
  meter: { spendOnCache(work: number): void } | undefined;
  readonly #capacity: number;
  readonly #oldestFirst = new Set<Entry>();
  #bytes = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get bytes(): number {
    return this.#bytes;
  }

  /** Room is made first, so an entry larger than the whole cache stays until the next one comes. */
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
    entry.shelf.set(entry.key, entry);
    this.#oldestFirst.add(entry);
    this.#bytes += entry.bytes;
  }

  remove(entry: Entry): void {
    entry.shelf.delete(entry.key);
    this.#oldestFirst.delete(entry);
    this.#bytes -= entry.bytes;
  }
}

/** One file's part of a cache. A key always names the same type of value. */
export class FileCache {
  readonly cache: ExtentCache;
  readonly #entries = new Map<Key, Entry>();

  constructor(cache: ExtentCache) {
    this.cache = cache;
  }

  get<Value>(key: Key): Value | undefined {
    const entry = this.#entries.get(key);
    if (entry === undefined) return undefined;
    entry.used = true;
    return entry.value as Value;
  }

  /** For a key that `get` has just missed. */
  put<Value>(key: Key, value: Value, bytes: number): Value {
    this.cache.add({ shelf: this.#entries, key, value, bytes: bytes + ENTRY_OVERHEAD, used: false });
    return value;
  }

  spend(work: number): void {
    this.cache.meter?.spendOnCache(work);
  }

  clear(): void {
    for (const entry of this.#entries.values()) this.cache.remove(entry);
  }
}
