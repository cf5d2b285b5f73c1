/** The messages between the server, a parser process, and the thread in it that reads. */
import type { ExtractionHead } from "./extraction.ts";
import type { FileFailure } from "./failure.ts";
import type { Finding } from "./findings.ts";
import type { ReadRequest } from "./read-file.ts";

export interface ParserJob extends Omit<ReadRequest, "bytes"> {
  /** Of CPU time. */
  timeoutMs: number;
  /** The bytes are what Tika made of a file. */
  isTikaReply?: boolean;
}

/** A job follows the slices of its bytes. They go one by one, since a message is copied in one step. */
export type ToParser = Uint8Array | ParserJob;

export interface ParserResult {
  head: ExtractionHead;
  /** The process should be ended: its reader was stopped, or a large file has left it holding much memory. */
  isSpent: boolean;
}

/** A result follows its slices. */
export type FromParser = Uint8Array | ParserResult;

export type ToReaderThread = ParserJob & { bytes: Uint8Array };

export type FromReaderThread = "ready" | Finding | { done: true; failure?: FileFailure };
