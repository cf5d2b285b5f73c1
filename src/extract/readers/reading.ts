/** Each reader here turns one family of formats into text and metadata. This file has what a reader is given. */

import type { FileFailure } from "../failure.ts";
import type { ReaderOutput } from "../output.ts";

/** A file inside another. */
export interface EmbeddedFile {
  /** For the reason of a failure; its ending also stands in for a missing `contentType`. */
  name?: string;
  /** Its container shows the name, which is then part of the text. */
  isNameShown?: boolean;
  contentType?: string;
  /** It is shown within its container, so it is passed over if it is a picture, a sound or a film. */
  isInline?: boolean;
  /** What this throws is the failure of this file alone. */
  load(): Buffer | Promise<Buffer>;
}

/** What the reader of a container needs, shared by a file and the files inside it. */
export interface Reading {
  output: ReaderOutput;
  /** Counts unpacked bytes against the file's allowance, and throws past it. */
  unpack(bytes: number): void;
  /** Adds the text of an embedded file. One that cannot be read is listed or left to Tika, and the reader goes on. */
  embed(file: EmbeddedFile): Promise<void>;
  /** Notes a failure that does not stop the reader, such as one damaged page. */
  note(failure: FileFailure): void;
}
