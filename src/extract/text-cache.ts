import { createHash, randomUUID } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { type CacheRecord, packEntry, unpackEntry } from "./cache-entry.ts";

/** A file takes whole blocks of the disk. */
const BLOCK_BYTES = 4096;
const ENTRY_NAME = /^[0-9a-f]{64}$/;
const UNFINISHED_NAME = /^[0-9a-f]{64}\.[0-9a-f-]{36}$/;

const diskBytes = (size: number): number => Math.ceil(size / BLOCK_BYTES) * BLOCK_BYTES;
const fileName = (key: string): string => createHash("sha256").update(key).digest("hex");

/**
 * Values on disk, one file each, named by the hash of its key. Past the bound, the least recently used go.
 * It never throws: an entry that is damaged or cannot be written is only read again from its source.
 */
export class TextCache {
  readonly #folder: string;
  readonly #maxBytes: number;
  readonly #log: Log | undefined;
  /** Bytes by file name, the least recently used first. */
  readonly #sizes = new Map<string, number>();
  readonly #scanned: Promise<void>;
  #totalBytes = 0;
  #failing = false;

  constructor(folder: string, maxBytes: number, log?: Log) {
    this.#folder = folder;
    this.#maxBytes = maxBytes;
    this.#log = log;
    this.#scanned = this.#scan();
  }

  async get<T>(key: string): Promise<CacheRecord<T> | undefined> {
    await this.#scanned;
    const name = fileName(key);
    const size = this.#sizes.get(name);
    if (size === undefined) return undefined;
    this.#record(name, size);
    try {
      const path = join(this.#folder, name);
      const now = new Date();
      const [packed] = await Promise.all([readFile(path), utimes(path, now, now)]);
      return await unpackEntry<T>(packed);
    } catch {
      return undefined;
    }
  }

  async set(key: string, value: unknown, slices: Uint8Array[] = []): Promise<void> {
    await this.#scanned;
    const name = fileName(key);
    const unfinished = `${name}.${randomUUID()}`;
    try {
      const packed = await packEntry({ value, slices });
      const size = diskBytes(packed.reduce((sum, part) => sum + part.length, 0));
      if (size > this.#maxBytes) return;
      await mkdir(this.#folder, { recursive: true });
      await writeFile(join(this.#folder, unfinished), packed, { mode: 0o600 });
      await rename(join(this.#folder, unfinished), join(this.#folder, name));
      this.#record(name, size);
      this.#failing = false;
      await this.#evict();
    } catch (thrown) {
      if (!this.#failing) this.#log?.warn({ reason: messageOf(thrown) }, "Attachments' text cannot be kept on disk");
      this.#failing = true;
      await this.#remove(unfinished);
    }
  }

  #record(name: string, size: number): void {
    this.#totalBytes += size - (this.#sizes.get(name) ?? 0);
    this.#sizes.delete(name);
    this.#sizes.set(name, size);
  }

  async #evict(): Promise<void> {
    for (const [name, size] of this.#sizes) {
      if (this.#totalBytes <= this.#maxBytes) return;
      this.#sizes.delete(name);
      this.#totalBytes -= size;
      await this.#remove(name);
    }
  }

  async #remove(name: string): Promise<void> {
    await rm(join(this.#folder, name), { force: true }).catch(() => {});
  }

  /** Files with other names are not ours, and are left alone. */
  async #scan(): Promise<void> {
    const found = [];
    for (const name of await readdir(this.#folder).catch(() => [])) {
      if (UNFINISHED_NAME.test(name)) await this.#remove(name);
      const stats = ENTRY_NAME.test(name) && (await stat(join(this.#folder, name)).catch(() => undefined));
      if (stats) found.push({ name, size: diskBytes(stats.size), usedAt: stats.mtimeMs });
    }
    for (const { name, size } of found.sort((a, b) => a.usedAt - b.usedAt)) this.#record(name, size);
    await this.#evict();
  }
}
