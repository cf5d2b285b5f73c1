import type { IndexIdentity, Manifest, Stamp } from "../store/manifest.ts";
import type { SegmentSet } from "./segment-set.ts";
import type { SegmentFile, Snapshot } from "./snapshot.ts";

/** Makes an index's contents durable, and keeps the files of every manifest that a restart could find. */
export class Committer {
  readonly #contents: SegmentSet;
  readonly #identity: IndexIdentity;
  #recoverable: Snapshot[] = [];
  /** Every change makes a new stamp. */
  #committed?: Stamp;

  constructor(contents: SegmentSet, identity: IndexIdentity) {
    this.#contents = contents;
    this.#identity = identity;
  }

  get isUpToDate(): boolean {
    return this.#committed === this.#contents.stamp;
  }

  /** For contents that were just loaded. */
  markCommitted(): void {
    this.#recoverable = [this.#contents.snapshot.hold()];
    this.#committed = this.#contents.stamp;
  }

  /** One at a time. Writes may go on meanwhile; they are left for the next commit. */
  async commit(): Promise<void> {
    const manifest = this.#contents.toManifest(this.#identity);
    const snapshot = this.#contents.snapshot.hold();
    try {
      await this.#prepare(snapshot, manifest);
    } catch (thrown) {
      snapshot.release();
      throw thrown;
    }
    this.#recoverable.push(snapshot);
    await this.#contents.folder.switchManifest();
    this.#committed = manifest.stamp;
    for (const earlier of this.#recoverable.splice(0, this.#recoverable.length - 1)) earlier.release();
  }

  async #prepare(snapshot: Snapshot, manifest: Manifest): Promise<void> {
    // An index that starts from empty is new, or may have lost its folder.
    if (manifest.stamp.uuid !== this.#committed?.uuid) await this.#contents.folder.create();
    for (const { file } of snapshot.parts) if (file.durability !== "synced") await this.#sync(file);
    await this.#contents.folder.prepareManifest(manifest);
  }

  async #sync(file: SegmentFile): Promise<void> {
    file.durability = "doubtful";
    await this.#contents.folder.store.syncFile(file.path);
    file.durability = "synced";
  }
}
