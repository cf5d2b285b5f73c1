import { hash, randomUUID } from "node:crypto";
import { posix } from "node:path";
import { decodeManifest, encodeManifest, type Manifest } from "./manifest.ts";
import type { Store } from "./store.ts";

const INDEXES = "indexes";
const MANIFEST = "manifest";
const NEXT_MANIFEST = "manifest.next";
const SEGMENT_FILE = /^[0-9a-f-]{36}\.seg$/;
const FOLDER = /^[0-9a-f]{24}$/;

/** Any text gives a short, safe name. JSON keeps apart texts that differ only in a lone surrogate. */
function folderName(text: string): string {
  return hash("sha256", JSON.stringify(text)).slice(0, 24);
}

/** The files of one index, in `indexes/<digest of its group>/<digest of its name>`. */
export class IndexFolder {
  readonly store: Store;
  readonly path: string;

  private constructor(store: Store, path: string) {
    this.store = store;
    this.path = path;
  }

  static of(store: Store, { group, name }: { group: string; name: string }): IndexFolder {
    return new IndexFolder(store, `${INDEXES}/${folderName(group)}/${folderName(name)}`);
  }

  /** Of every group, or of one. */
  static async list(store: Store, group?: string): Promise<IndexFolder[]> {
    const within = async (path: string): Promise<string[]> =>
      (await store.listFolder(path)).filter((name) => FOLDER.test(name)).map((name) => `${path}/${name}`);
    const folders: IndexFolder[] = [];
    for (const parent of group === undefined ? await within(INDEXES) : [`${INDEXES}/${folderName(group)}`]) {
      for (const path of await within(parent)) folders.push(new IndexFolder(store, path));
    }
    return folders;
  }

  pathOf(file: string): string {
    return `${this.path}/${file}`;
  }

  /** Never the same twice, so that no cache can mistake one segment for another. */
  newSegmentPath(): string {
    return this.pathOf(`${randomUUID()}.seg`);
  }

  async create(): Promise<void> {
    await this.store.makeFolder(this.path);
    for (let path = this.path; path !== ".";) {
      path = posix.dirname(path);
      await this.store.syncFolder(path);
    }
  }

  /** Undefined if there has been no commit. */
  async readManifest(): Promise<Manifest | undefined> {
    const bytes = await this.store.readFile(this.pathOf(MANIFEST));
    return bytes && decodeManifest(bytes, this.pathOf(MANIFEST));
  }

  /** The first half of a commit, which changes nothing if it fails. The manifest's segments must be synced already. */
  async prepareManifest(manifest: Manifest): Promise<void> {
    await this.store.writeFile(this.pathOf(NEXT_MANIFEST), encodeManifest(manifest));
    await this.store.syncFile(this.pathOf(NEXT_MANIFEST));
    await this.store.syncFolder(this.path);
  }

  /** Completes the commit that `prepareManifest` began. If it fails, a restart may find either manifest. */
  async switchManifest(): Promise<void> {
    await this.store.rename(this.pathOf(NEXT_MANIFEST), this.pathOf(MANIFEST));
    await this.store.syncFolder(this.path);
  }

  /** Removes our files that `manifest` does not name: what a crash left behind. */
  async sweep(manifest?: Manifest): Promise<void> {
    const kept = new Set(manifest?.segments.map(({ file }) => file));
    const names = await this.store.listFolder(this.path);
    const strays = names.filter((name) => name === NEXT_MANIFEST || (SEGMENT_FILE.test(name) && !kept.has(name)));
    // A crash may have come between a rename and its sync, and then a power cut would bring back the older manifest.
    if (strays.length > 0) await this.store.syncFolder(this.path);
    for (const name of strays) await this.store.removeFile(this.pathOf(name));
  }

  /** The manifest goes first, so that an interrupted removal leaves no half of an index. */
  async remove(): Promise<void> {
    await this.store.removeFile(this.pathOf(MANIFEST));
    await this.sweep();
    await this.store.removeFolder(this.path);
    await this.store.removeFolder(posix.dirname(this.path));
  }
}
