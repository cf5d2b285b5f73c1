import { createHash } from "node:crypto";
import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { isFtiError } from "../model/errors.ts";
import { Semaphore } from "../util/semaphore.ts";
import { MB } from "../util/units.ts";
import {
  type Extraction,
  type ExtractionHead,
  READERS_VERSION,
  takeSlices,
  textsOf,
  unread,
  withSlices,
} from "./extraction.ts";
import { EMPTY, ofEmbedded, tooLarge, truncated } from "./failure.ts";
import { slicesOf } from "./long-text.ts";
import type { AttachedFile, ExtractorOptions } from "./options.ts";
import { ParserPool } from "./parser-pool.ts";
import { TextCache } from "./text-cache.ts";
import { TikaClient } from "./tika.ts";

const MOST_FILES_AT_ONCE = 8;

/** `both` is the built-in readers for a file, and Tika for the files inside it that they cannot read. */
type Reader = "built-in" | "tika" | "both";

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
  readonly #underWay = new Map<string, Promise<Extraction>>();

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

  async extract(file: AttachedFile): Promise<Extraction> {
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
  async #recall({ identity, contentType }: AttachedFile): Promise<Extraction | undefined> {
    const hash = identity && (await this.#cache?.get<string>(`identity ${identity}`))?.value;
    if (!hash) return undefined;
    return this.#byReaders(async (reader) => {
      const cached = await this.#cached(this.#key(reader, hash, contentType));
      return cached ?? (reader === "built-in" ? undefined : this.#tika?.outage);
    });
  }

  async #loadAndRead(file: AttachedFile): Promise<Extraction> {
    const { identity, contentType } = file;
    const bytes = await file.load(this.#options.maxBytes).catch((thrown: unknown) => {
      if (isFtiError(thrown, "too_large")) return "too large" as const;
      throw thrown;
    });
    if (!bytes) return unread({ error: "attachment_missing", reason: "could not be found in CouchDB" });
    if (bytes === "too large" || bytes.length > this.#options.maxBytes) return this.#tooLarge();
    if (bytes.length === 0) return unread(EMPTY);

    const slices = [...slicesOf(bytes)];
    const hash = await sha256(slices);
    if (identity) await this.#cache?.set(`identity ${identity}`, hash);
    const readers: Record<Reader, () => Promise<Extraction>> = {
      "built-in": () => this.#parsers.read(slices, { contentType }),
      tika: () => this.#tika!.read(bytes, contentType, hash),
      both: async () => {
        const own = await this.#parsers.read(slices, { contentType, reportsUnreadFiles: true });
        return own.failure?.error === "attachment_needs_tika" ? readers.tika() : this.#withUnreadFiles(own);
      },
    };
    return this.#byReaders((reader) => this.#once(this.#key(reader, hash, contentType), readers[reader]));
  }

  /** Asks the built-in readers, and then Tika about what they do not know. `ask` gives undefined if it cannot tell. */
  async #byReaders<T extends Extraction | undefined>(ask: (reader: Reader) => Promise<T>): Promise<T> {
    if (this.#tika && this.#options.tikaReadsAll) return ask("tika");
    const own = await ask("built-in");
    if (!this.#tika || own?.failure?.error !== "attachment_needs_tika") return own;
    const helped = await ask(own.failure.embedded ? "both" : "tika");
    if (!helped || textsOf(helped).length > 0) return helped;
    // Tika gave nothing, which must not cost what the built-in readers found.
    return { ...own, metadata: { ...own.metadata, ...helped.metadata }, failure: helped.failure };
  }

  /** Adds what Tika makes of the embedded files that the built-in readers left. */
  async #withUnreadFiles({ unreadFiles = [], ...own }: Extraction): Promise<Extraction> {
    const { maxTextLength } = this.#options;
    const embedded = [...(own.embedded ?? [])];
    let room = textsOf(own).reduce((left, { length }) => left - length, maxTextLength);
    let { failure } = own;
    for (const { name, slices } of unreadFiles) {
      const inner = await this.#tika!.read(Buffer.concat(slices), undefined, await sha256(slices));
      for (const text of textsOf(inner)) {
        room -= text.length;
        if (room < 0) return { ...own, embedded, failure: truncated(maxTextLength) };
        embedded.push(text);
      }
      if (inner.failure && (!failure || inner.failure.transient)) failure = ofEmbedded(inner.failure, name);
    }
    return { ...own, embedded, failure };
  }

  #once(key: string, read: () => Promise<Extraction>): Promise<Extraction> {
    let result = this.#underWay.get(key);
    if (!result) {
      result = this.#cachedOrRead(key, read).finally(() => this.#underWay.delete(key));
      this.#underWay.set(key, result);
    }
    return result;
  }

  async #cachedOrRead(key: string, read: () => Promise<Extraction>): Promise<Extraction> {
    const cached = await this.#cached(key);
    if (cached) return cached;
    const extraction = await read();
    const { head, slices } = takeSlices(extraction);
    if (!extraction.failure?.transient) await this.#cache?.set(key, head, slices);
    return extraction;
  }

  async #cached(key: string): Promise<Extraction | undefined> {
    const entry = await this.#cache?.get<ExtractionHead>(key);
    return entry && withSlices(entry.value, entry.slices);
  }

  /** All that decides the result. The limits are part of it, so that a file is read again once they are raised. */
  #key(reader: Reader, hash: string, contentType: string | undefined): string {
    const { maxBytes, maxTextLength, timeoutMs, memoryMB } = this.#options;
    return JSON.stringify([READERS_VERSION, reader, hash, contentType, maxBytes, maxTextLength, timeoutMs, memoryMB]);
  }

  #tooLarge(): Extraction {
    return unread(tooLarge("is too large", { name: "maxBytes", value: this.#options.maxBytes }));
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
