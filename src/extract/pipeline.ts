import { createHash } from "node:crypto";
import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { isFtiError } from "../model/errors.ts";
import { Semaphore } from "../util/semaphore.ts";
import { MB } from "../util/units.ts";
import { type Extraction, unread } from "./extraction.ts";
import type { AttachedFile, ExtractorOptions } from "./extractor.ts";
import { remedy } from "./limits.ts";
import { type Extracted, slicesOf, takeSlices, withSlices } from "./long-text.ts";
import { ParserPool } from "./parser-pool.ts";
import { TextCache } from "./text-cache.ts";
import { TikaClient } from "./tika.ts";

/** Raise it when a reader changes what it gives, so that text kept by an earlier release is not used. */
const READERS_VERSION = 2;
const MOST_FILES_AT_ONCE = 8;

type Reader = "built-in" | "tika";

/**
 * From an attached file to its text. The cache holds two kinds of entry: the SHA-256 of the bytes that an identity
 * stood for, and what a reader made of the bytes with that hash. So text is only ever shared between files that we
 * have seen to be the same.
 */
export class Pipeline {
  readonly #options: ExtractorOptions;
  readonly #closing: AbortSignal;
  /** Bounds the bytes in memory. */
  readonly #semaphore: Semaphore;
  readonly #parsers: ParserPool;
  readonly #tika: TikaClient | undefined;
  readonly #cache: TextCache | undefined;
  /** By cache key, so that indexes that meet a file together read it once. */
  readonly #underWay = new Map<string, Promise<Extracted>>();

  constructor(options: ExtractorOptions, closing: AbortSignal) {
    const { tikaUrl, cacheDir, cacheMB, maxBytes, log } = options;
    this.#options = options;
    this.#closing = closing;
    this.#semaphore = new Semaphore(2 * maxBytes);
    this.#parsers = new ParserPool(options, closing);
    if (tikaUrl) this.#tika = new TikaClient(tikaUrl, options, this.#parsers, closing);
    if (cacheDir && cacheMB > 0) this.#cache = new TextCache(cacheDir, cacheMB * MB, log);
  }

  get tikaIsDown(): boolean {
    return this.#tika?.outage !== undefined;
  }

  async extract(file: AttachedFile): Promise<Extracted> {
    const { maxBytes } = this.#options;
    const length = file.length ?? 0;
    if (length > maxBytes) return this.#tooLarge();
    return this.#semaphore.runWeighing(Math.ceil(Math.max(length, (2 * maxBytes) / MOST_FILES_AT_ONCE)), async () => {
      this.#closing.throwIfAborted();
      return (await this.#recall(file)) ?? this.#loadAndRead(file);
    });
  }

  close(): Promise<void> {
    return this.#parsers.close();
  }

  /** What can be said without the bytes. */
  async #recall({ identity, contentType }: AttachedFile): Promise<Extracted | undefined> {
    const hash = identity && (await this.#cache?.get<string>(`identity ${identity}`))?.value;
    if (!hash) return undefined;
    return this.#byReaders(async (reader) => {
      const kept = await this.#kept(this.#key(reader, hash, contentType));
      return kept ?? (reader === "tika" ? this.#tika?.outage : undefined);
    });
  }

  async #loadAndRead(file: AttachedFile): Promise<Extracted> {
    const { identity, contentType } = file;
    const bytes = await file.load(this.#options.maxBytes).catch((thrown: unknown) => {
      if (isFtiError(thrown, "too_large")) return "too large" as const;
      throw thrown;
    });
    if (!bytes) return unread("attachment_missing", "could not be found in CouchDB");
    if (bytes === "too large" || bytes.length > this.#options.maxBytes) return this.#tooLarge();
    if (bytes.length === 0) return unread("attachment_empty", "is empty");

    const slices = [...slicesOf(bytes)];
    const hash = await sha256(slices);
    if (identity) await this.#cache?.set(`identity ${identity}`, hash);
    return this.#byReaders((reader) =>
      this.#once(this.#key(reader, hash, contentType), () =>
        reader === "tika" ? this.#tika!.read(bytes, contentType, hash) : this.#parsers.read(slices, { contentType }),
      ),
    );
  }

  /** Asks the built-in readers, and then Tika about what they do not know. */
  async #byReaders<T extends Extracted | undefined>(ask: (reader: Reader) => Promise<T>): Promise<T> {
    if (this.#tika && this.#options.tikaReadsAll) return ask("tika");
    const extraction = await ask("built-in");
    return this.#tika && extraction?.failure?.error === "attachment_needs_tika" ? ask("tika") : extraction;
  }

  #once(key: string, read: () => Promise<Extracted>): Promise<Extracted> {
    let result = this.#underWay.get(key);
    if (!result) {
      result = this.#keptOrRead(key, read).finally(() => this.#underWay.delete(key));
      this.#underWay.set(key, result);
    }
    return result;
  }

  async #keptOrRead(key: string, read: () => Promise<Extracted>): Promise<Extracted> {
    const kept = await this.#kept(key);
    if (kept) return kept;
    const extraction = await read();
    const { rest, slices } = takeSlices(extraction);
    if (rest.failure?.error !== "tika_unavailable") await this.#cache?.set(key, rest, slices);
    return extraction;
  }

  async #kept(key: string): Promise<Extracted | undefined> {
    const entry = await this.#cache?.get<Extracted>(key);
    return entry && withSlices(entry.value, entry.slices);
  }

  /** All that decides the result. The limits are part of it, so that a file is read again once they are raised. */
  #key(reader: Reader, hash: string, contentType: string | undefined): string {
    const { maxBytes, maxTextLength, timeoutMs, memoryMB } = this.#options;
    return JSON.stringify([READERS_VERSION, reader, hash, contentType, maxBytes, maxTextLength, timeoutMs, memoryMB]);
  }

  #tooLarge(): Extraction {
    return unread("attachment_too_large", `is too large; ${remedy("maxBytes", this.#options.maxBytes)}`);
  }
}

/** In slices, so that searches are answered in between. */
async function sha256(slices: Uint8Array[]): Promise<string> {
  const hash = createHash("sha256");
  for (const [i, slice] of slices.entries()) {
    if (i > 0) await yieldToEventLoop();
    hash.update(slice);
  }
  return hash.digest("hex");
}
