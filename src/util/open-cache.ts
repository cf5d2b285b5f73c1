import { FtiError } from "../model/errors.ts";
import { KeyedMutex } from "./keyed-mutex.ts";

export interface OpenCacheOptions<Value> {
  /** Past this many, the values that were used longest ago are closed. Those that are held stay open. */
  maxOpen: number;
  /** A value that nobody has held for this long is closed. */
  idleMs: number;
  /** How often the two bounds are applied, besides whenever a value is opened. */
  sweepMs: number;
  /** Called once, when the entry's last holder has released it. It must not reject. */
  close(entry: CacheEntry<Value>): Promise<void>;
  /** Called as soon as the entry leaves the cache, while it may still have holders. */
  onEvict?(entry: CacheEntry<Value>): void;
  /** A pinned entry is closed by neither bound, and does not count towards `maxOpen`. */
  isPinned?(entry: CacheEntry<Value>): boolean;
  /** A busy entry is never idle, and is the last to be closed to make room. */
  isBusy?(entry: CacheEntry<Value>): boolean;
}

/** An open value, and the count of those who use it. */
export class CacheEntry<Value> {
  readonly key: string;
  readonly value: Value;
  holders = 0;
  /** When it was last released, in epoch milliseconds. */
  usedAt = Date.now();
  #onFree?: () => void;

  constructor(key: string, value: Value) {
    this.key = key;
    this.value = value;
  }

  /** Keeps the value open until `release` is called, once for each hold. */
  hold(): this {
    this.holders++;
    return this;
  }

  release(): void {
    this.usedAt = Date.now();
    if (--this.holders === 0) this.#onFree?.();
  }

  /** Calls `onFree` once nobody holds it. */
  whenFree(onFree: () => void): void {
    if (this.holders === 0) onFree();
    else this.#onFree = onFree;
  }
}

/**
 * Keeps a bounded number of costly things open, such as indexes. For each key, opening, closing and exclusive work take
 * turns, so a value is never open twice.
 */
export class OpenCache<Value> {
  readonly #options: OpenCacheOptions<Value>;
  readonly #entries = new Map<string, CacheEntry<Value>>();
  /** Evicted entries that are not closed yet. A turn begins only after its key has left this map. */
  readonly #closing = new Map<string, Promise<void>>();
  readonly #mutex = new KeyedMutex();
  readonly #sweeper: NodeJS.Timeout;
  /** Each ends one wait for an evicted entry's holders. */
  readonly #waits = new Set<() => void>();
  #isClosed = false;
  #waitsForHolders = true;

  constructor(options: OpenCacheOptions<Value>) {
    this.#options = options;
    this.#sweeper = setInterval(() => this.#sweep(), Math.min(options.sweepMs, options.idleMs)).unref();
  }

  /** The entry, if it is open. Call its `hold` before the next `await`. */
  get(key: string): CacheEntry<Value> | undefined {
    return this.#entries.get(key);
  }

  entries(): CacheEntry<Value>[] {
    return [...this.#entries.values()];
  }

  /** The entry, held for the caller. `open` is called in the key's turn, if the value is not open by then. */
  acquire(key: string, open: () => Promise<Value>): Promise<CacheEntry<Value>> {
    return this.exclusively(key, async () => {
      const existing = this.#entries.get(key);
      if (existing) return existing.hold();
      const entry = new CacheEntry(key, await open()).hold();
      this.#entries.set(key, entry);
      this.#makeRoom();
      return entry;
    });
  }

  /** Takes the entry out of use at once, and resolves when it is closed. It does nothing to one that was evicted before. */
  evict(entry: CacheEntry<Value>): Promise<void> {
    if (this.#entries.get(entry.key) !== entry) return Promise.resolve();
    this.#entries.delete(entry.key);
    this.#options.onEvict?.(entry);
    const closed = this.#closeWhenFree(entry).finally(() => this.#closing.delete(entry.key));
    this.#closing.set(entry.key, closed);
    return closed;
  }

  /** Runs `work` in the key's turn, with the value open or not. `work` must not wait for another call with that key. */
  async exclusively<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    if (this.#isClosed) throw new FtiError("shutting_down", "couch-fti is shutting down");
    return this.#mutex.run(key, async () => {
      while (this.#closing.has(key)) await this.#closing.get(key);
      return work();
    });
  }

  /** The same, but the value is closed first. */
  whileClosed<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    return this.exclusively(key, async () => {
      const entry = this.#entries.get(key);
      if (entry) await this.evict(entry);
      return work();
    });
  }

  /** Refuses further calls, and closes every value: once it is released, or else regardless of its holders. */
  async close({ waitForHolders }: { waitForHolders: boolean }): Promise<void> {
    this.#isClosed = true;
    this.#waitsForHolders = waitForHolders;
    clearInterval(this.#sweeper);
    if (!waitForHolders) for (const endWait of this.#waits) endWait();
    // Turns that are under way may yet open something.
    do {
      for (const entry of this.entries()) void this.evict(entry);
      await this.#mutex.allEnded();
      await Promise.all(this.#closing.values());
    } while (this.#entries.size > 0);
  }

  async #closeWhenFree(entry: CacheEntry<Value>): Promise<void> {
    if (this.#waitsForHolders) {
      const { promise, resolve } = Promise.withResolvers<void>();
      this.#waits.add(resolve);
      entry.whenFree(resolve);
      await promise;
      this.#waits.delete(resolve);
    }
    await this.#options.close(entry);
  }

  #sweep(): void {
    const idleSince = Date.now() - this.#options.idleMs;
    for (const entry of this.#unpinned()) {
      if (entry.holders === 0 && entry.usedAt < idleSince && !this.#options.isBusy?.(entry)) void this.evict(entry);
    }
    this.#makeRoom();
  }

  #makeRoom(): void {
    const { maxOpen, isBusy } = this.#options;
    if (this.#entries.size <= maxOpen) return;
    const counted = this.#unpinned();
    const rank = (entry: CacheEntry<Value>): number => Number(isBusy?.(entry) ?? false);
    const closable = counted.filter(({ holders }) => holders === 0);
    closable.sort((a, b) => rank(a) - rank(b) || a.usedAt - b.usedAt);
    for (const entry of closable.slice(0, Math.max(0, counted.length - maxOpen))) void this.evict(entry);
  }

  #unpinned(): CacheEntry<Value>[] {
    return this.entries().filter((entry) => !this.#options.isPinned?.(entry));
  }
}
