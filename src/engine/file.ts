/** All that the engine needs of a file. Calls block, which is why long work runs on worker threads. */

export interface ReadableFile {
  /** Its path in the store, by which errors and the page cache know it. */
  readonly name: string;
  readonly size: number;
  /** Fills `into` from `position`, and returns how many bytes there were. */
  read(into: Uint8Array, position: number): number;
}

export interface WritableFile {
  /** Writes all of `bytes`, which the caller may reuse afterwards, or throws. */
  append(bytes: Uint8Array): void;
}
