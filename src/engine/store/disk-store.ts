import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { mkdir, open, readdir, readFile, rename, rmdir, unlink, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { FtiError } from "../../model/errors.ts";
import { systemReason } from "../../util/system-error.ts";
import type { ReadableFile, WritableFile } from "../file.ts";
import type { Closable, Store } from "./store.ts";

export function codeOf(thrown: unknown): string | undefined {
  return (thrown as NodeJS.ErrnoException).code;
}

function failure(action: string, path: string, thrown: unknown): FtiError {
  if (thrown instanceof FtiError) return thrown;
  return new FtiError("storage_failed", `Cannot ${action} ${path}: ${systemReason(thrown)}`);
}

/** If someone has deleted `needed`, that is damage, which only a rebuild mends. */
function rethrow(needed: string, thrown: unknown): never {
  throw codeOf(thrown) === "ENOENT" ? new FtiError("index_corrupt", `${needed} is missing`, { path: needed }) : thrown;
}

function openBlocking(location: string, flags: string, needed: string): number {
  try {
    return openSync(location, flags);
  } catch (thrown) {
    return rethrow(needed, thrown);
  }
}

function blocking<Result>(action: string, path: string, call: () => Result): Result {
  try {
    return call();
  } catch (thrown) {
    throw failure(action, path, thrown);
  }
}

/** Gives undefined for an error whose code is among `harmless`. */
async function attempt<Result>(
  action: string,
  path: string,
  call: Promise<Result>,
  ...harmless: string[]
): Promise<Result | undefined> {
  try {
    return await call;
  } catch (thrown) {
    if (harmless.includes(codeOf(thrown) ?? "")) return undefined;
    throw failure(action, path, thrown);
  }
}

async function sync(path: string, flags: string): Promise<void> {
  const handle = await open(path, flags);
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** What systems that cannot sync a folder say: Windows, and some network file systems. */
const NO_FOLDER_SYNC = ["EISDIR", "EPERM", "EINVAL", "ENOTSUP"];

/** The files below `root`, for one thread. Past `mostDescriptors`, the longest unread file is closed until it is read again. */
export class DiskStore implements Store {
  readonly #root: string;
  readonly #mostDescriptors: number;
  /** Least recently used first. */
  readonly #descriptors = new Map<string, number>();
  #refusal?: FtiError;

  constructor(root: string, mostDescriptors: number) {
    this.#root = root;
    this.#mostDescriptors = mostDescriptors;
  }

  /** From now on, whatever would replace or remove a file fails with `refusal`. */
  forbidChanges(refusal: FtiError): void {
    this.#refusal = refusal;
  }

  openFile(path: string): ReadableFile & Closable {
    return {
      name: path,
      size: blocking("open", path, () => fstatSync(this.#descriptor(path)).size),
      read: (into, position) => blocking("read", path, () => readFully(this.#descriptor(path), into, position)),
      close: () => this.#closeDescriptor(path),
    };
  }

  createFile(path: string): WritableFile & Closable {
    const descriptor = blocking("create", path, () => openBlocking(this.#locate(path), "wx", dirname(path)));
    return {
      append: (bytes) => blocking("write", path, () => writeFully(descriptor, bytes)),
      close: () => blocking("write", path, () => closeSync(descriptor)),
    };
  }

  async readFile(path: string): Promise<Uint8Array | undefined> {
    return attempt("read", path, readFile(this.#locate(path)), "ENOENT", "ENOTDIR");
  }

  async writeFile(path: string, bytes: Uint8Array): Promise<void> {
    const written = writeFile(this.#locateToChange(path), bytes).catch((thrown) => rethrow(dirname(path), thrown));
    await attempt("write", path, written);
  }

  async syncFile(path: string): Promise<void> {
    const synced = sync(this.#locate(path), "r+").catch((thrown) => rethrow(path, thrown));
    await attempt("sync", path, synced);
  }

  async rename(from: string, to: string): Promise<void> {
    await attempt("replace", to, rename(this.#locate(from), this.#locateToChange(to)));
  }

  async removeFile(path: string): Promise<void> {
    await attempt("remove", path, unlink(this.#locateToChange(path)), "ENOENT");
  }

  async makeFolder(path: string): Promise<void> {
    await attempt("create", path, mkdir(this.#locate(path), { recursive: true }));
  }

  async listFolder(path: string): Promise<string[]> {
    return (await attempt("list", path, readdir(this.#locate(path)), "ENOENT", "ENOTDIR")) ?? [];
  }

  async syncFolder(path: string): Promise<void> {
    await attempt("sync", path, sync(this.#locate(path), "r"), ...NO_FOLDER_SYNC);
  }

  async removeFolder(path: string): Promise<void> {
    await attempt("remove", path, rmdir(this.#locateToChange(path)), "ENOENT", "ENOTEMPTY", "EEXIST");
  }

  #locate(path: string): string {
    return join(this.#root, path);
  }

  #locateToChange(path: string): string {
    if (this.#refusal) throw this.#refusal;
    return this.#locate(path);
  }

  #descriptor(path: string): number {
    const descriptor = this.#descriptors.get(path) ?? this.#openDescriptor(path);
    this.#descriptors.delete(path);
    this.#descriptors.set(path, descriptor);
    return descriptor;
  }

  #openDescriptor(path: string): number {
    if (this.#descriptors.size >= this.#mostDescriptors) this.#closeDescriptor(this.#descriptors.keys().next().value!);
    return openBlocking(this.#locate(path), "r", path);
  }

  #closeDescriptor(path: string): void {
    const descriptor = this.#descriptors.get(path);
    if (descriptor === undefined) return;
    this.#descriptors.delete(path);
    closeSync(descriptor);
  }
}

function readFully(descriptor: number, into: Uint8Array, position: number): number {
  let filled = 0;
  while (filled < into.length) {
    const count = readSync(descriptor, into, filled, into.length - filled, position + filled);
    if (count === 0) break;
    filled += count;
  }
  return filled;
}

function writeFully(descriptor: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length;) written += writeSync(descriptor, bytes, written);
}
