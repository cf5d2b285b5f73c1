/** The store is where an index's files live: folders, the manifest, the lock, and the segments that a thread has open. */
import type { ReadableFile, WritableFile } from "../file.ts";

export interface Closable {
  close(): void;
}

/**
 * All that an index needs of a disk. Paths are relative and use `/`. Nothing survives a power cut until it is synced: a
 * file's bytes by `syncFile`, and its name by `syncFolder`. A failure is `storage_failed`, or `index_corrupt` with
 * the `path` of a file or folder that should be there and is not.
 */
export interface Store {
  /** Blocks. */
  openFile(path: string): ReadableFile & Closable;
  /** Blocks. */
  createFile(path: string): WritableFile & Closable;

  /** Undefined if there is no such file. */
  readFile(path: string): Promise<Uint8Array | undefined>;
  writeFile(path: string, bytes: Uint8Array): Promise<void>;
  syncFile(path: string): Promise<void>;
  /** Replaces `to` in one step. */
  rename(from: string, to: string): Promise<void>;
  /** A missing file is no error. */
  removeFile(path: string): Promise<void>;

  /** Makes its parents too. */
  makeFolder(path: string): Promise<void>;
  /** Empty if there is no such folder. */
  listFolder(path: string): Promise<string[]>;
  syncFolder(path: string): Promise<void>;
  /** Leaves a folder that is not empty. */
  removeFolder(path: string): Promise<void>;
}
