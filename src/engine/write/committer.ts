import type { IndexIdentity, Manifest, Stamp } from "../store/manifest.ts";
import type { SegmentSet } from "./segment-set.ts";
import type { SegmentFile, Snapshot } from "./snapshot.ts";

/** Makes an index's contents durable, and keeps the files of every manifest that a restart could find. */
export class Committer {
  readonly #segmentSet: SegmentSet;
  readonly #identity: IndexIdentity;
  #recoverable: Snapshot[] = [];
  /** Every change replaces the stamp, so comparing it with the committed one is enough. */
  #committed?: Stamp;

  constructor(segmentSet: SegmentSet, identity: IndexIdentity) {
    this.#segmentSet = segmentSet;
    this.#identity = identity;
  }

  get isUpToDate(): boolean {
    return this.#committed === this.#segmentSet.stamp;
  }

  /** For contents that were just loaded. */
  markCommitted(): void {
    this.#recoverable = [this.#segmentSet.snapshot.hold()];
    this.#committed = this.#segmentSet.stamp;
  }

  /** One at a time. Writes may go on meanwhile; they are left for the next commit. */
  async commit(): Promise<void> {
    const manifest = this.#segmentSet.toManifest(this.#identity);
    const snapshot = this.#segmentSet.snapshot.hold();
    try {
      await this.#prepare(snapshot, manifest);
    } catch (thrown) {
      snapshot.release();
      throw thrown;
    }
    this.#recoverable.push(snapshot);
    await this.#segmentSet.folder.switchManifest();
    this.#committed = manifest.stamp;
    for (const earlier of this.#recoverable.splice(0, this.#recoverable.length - 1)) earlier.release();
  }

  async #prepare(snapshot: Snapshot, manifest: Manifest): Promise<void> {
    // An index that starts from empty is new, or may have lost its folder.
    if (manifest.stamp.uuid !== this.#committed?.uuid) await this.#segmentSet.folder.create();
    for (const { file } of snapshot.parts) if (file.durability !== "synced") await this.#sync(file);
    await this.#segmentSet.folder.prepareManifest(manifest);
  }

  async #sync(file: SegmentFile): Promise<void> {
    file.durability = "doubtful";
    await this.#segmentSet.folder.store.syncFile(file.path);
    file.durability = "synced";
  }
}
