import type { Log } from "../model/log.ts";
import { MB } from "../util/units.ts";
import type { Limits } from "./limits.ts";

/** An MB is 2^20 bytes. */
export interface ExtractorOptions extends Limits {
  /** A Tika server, for the formats that are not built in. It may hold a path prefix and a password. */
  tikaUrl?: string;
  /** With `tikaUrl`, Tika reads the built-in formats too. */
  tikaReadsAll: boolean;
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
