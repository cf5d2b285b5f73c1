import { FtiError } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { MB } from "../util/units.ts";
import type { Limits } from "./limits.ts";
import type { Extracted } from "./long-text.ts";
import type { Pipeline } from "./pipeline.ts";

/** An MB is 2^20 bytes. */
export interface ExtractorOptions {
  /** A Tika server, for the formats that are not built in. It may hold a path prefix and a password. */
  tikaUrl?: string;
  /** With `tikaUrl`, Tika reads the built-in formats too. */
  tikaReadsAll: boolean;
  /** A larger file is not read. */
  maxBytes: number;
  /** Characters kept of one file's text. */
  maxTextLength: number;
  /** For reading one file. */
  timeoutMs: number;
  /** What one parser process may use, beyond what it starts with. */
  memoryMB: number;
  /** Where extracted text is kept; made on first use. Without it, nothing is kept. */
  cacheDir?: string;
  /** The bound on `cacheDir`; 0 keeps nothing. */
  cacheMB: number;
  /** A parser process ends after this long without work. */
  idleMs: number;
  log?: Log;
}

export const EXTRACTOR_DEFAULTS = {
  tikaReadsAll: false,
  maxBytes: 128 * MB,
  maxTextLength: 32_000_000,
  timeoutMs: 60_000,
  memoryMB: 1024,
  cacheMB: 1024,
  idleMs: 10_000,
} as const satisfies ExtractorOptions;

export interface AttachedFile {
  /** As declared. It is only a hint: the bytes decide. */
  contentType?: string;
  /** As declared, in bytes. */
  length?: number;
  /**
   * Stands for the bytes, so that text that was kept is found without loading them. Whoever can make up an identity
   * gets the text kept under it, so it must include who may read the file.
   */
  identity?: string;
  /** Undefined if the file is missing. Past `maxBytes` it may stop, by throwing the FtiError `too_large`. */
  load(maxBytes: number): Promise<Uint8Array | undefined>;
}

export interface Extractor {
  /** `down` from a failed request until Tika answers again, which is checked every second. */
  readonly tika: "none" | "up" | "down";
  readonly limits: Limits;
  /**
   * Whatever is wrong with the file or with Tika is a `failure` in the result. It rejects only with what `load` throws,
   * with `busy` if no parser process can be started, and with `shutting_down`. Any number of calls may be under way.
   */
  extract(file: AttachedFile): Promise<Extracted>;
  /** Ends the parser processes and the requests under way. */
  close(): Promise<void>;
}

/** Loads nothing and starts nothing until the first file comes. An option that is undefined takes its default. */
export function createExtractor(given: Partial<ExtractorOptions> = {}): Extractor {
  const defined = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: ExtractorOptions = { ...EXTRACTOR_DEFAULTS, ...Object.fromEntries(defined) };
  const closing = new AbortController();
  let pipeline: Pipeline | undefined;

  return {
    limits: options,
    get tika() {
      if (!options.tikaUrl) return "none";
      return pipeline?.tikaIsDown ? "down" : "up";
    },
    async extract(file) {
      const { Pipeline } = await import("./pipeline.ts");
      closing.signal.throwIfAborted();
      pipeline ??= new Pipeline(options, closing.signal);
      return pipeline.extract(file);
    },
    async close() {
      closing.abort(new FtiError("shutting_down", "The server is shutting down."));
      await pipeline?.close();
    },
  };
}
