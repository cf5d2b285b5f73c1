import { randomUUID } from "node:crypto";
import { posix } from "node:path";
import type { Json } from "../../model/definition.ts";
import { messageOf } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import type { IndexFolder } from "../store/index-folder.ts";
import type { IndexIdentity, Manifest, Stamp } from "../store/manifest.ts";
import type { OpenSegments } from "../store/open-segments.ts";
import { type Part, partOf, SegmentFile, Snapshot } from "./snapshot.ts";

export interface SegmentSetContext {
  /** Those of the thread that owns the index. */
  segments: OpenSegments;
  log: Log;
  /** Tells other threads to close a segment. */
  onSegmentClosed?: (path: string) => void;
}

/** Counts microseconds, so that a version that was shown but lost in a crash is not given out again. */
function versionAfter(version: number): number {
  return Math.max(version + 1, Date.now() * 1000);
}

function emptyStamp(earlierVersion: number): Stamp {
  return { uuid: randomUUID(), version: versionAfter(earlierVersion), modifiedAt: Date.now(), checkpoint: null };
}

/** What searches see of one index, and the life of its segment files. Every change is one synchronous step. */
export class SegmentSet {
  readonly folder: IndexFolder;
  snapshot = new Snapshot([]);
  stamp = emptyStamp(0);
  onChange?: () => void;
  readonly #context: SegmentSetContext;
  readonly #files = new Set<SegmentFile>();
  readonly #removals = new Set<Promise<void>>();

  constructor(folder: IndexFolder, context: SegmentSetContext) {
    this.folder = folder;
    this.#context = context;
  }

  /** Reads the end of each segment, and so notices one that is missing or cut. If it throws, nothing has changed. */
  load({ stamp, segments }: Manifest): void {
    try {
      const parts = segments.map(({ file: name, bytes, deletedDocuments, deletedRows }) => {
        const file = this.#open(this.folder.pathOf(name), bytes);
        file.durability = "synced";
        return partOf(file, deletedDocuments, deletedRows);
      });
      this.#replace(parts, stamp);
    } catch (thrown) {
      this.#closeFiles();
      throw thrown;
    }
    for (const file of this.#files) file.release();
  }

  /** Whether `path` is the index's folder, or a file that searches see now. */
  dependsOn(path: string | undefined): boolean {
    return path === this.folder.path || this.snapshot.parts.some(({ file }) => file.path === path);
  }

  toManifest(identity: IndexIdentity): Manifest {
    const segments = this.snapshot.parts.map(({ file, deletedDocuments, deletedRows }) => ({
      file: posix.basename(file.path),
      bytes: file.bytes,
      deletedDocuments,
      deletedRows,
    }));
    return { identity, stamp: this.stamp, segments };
  }

  /** Runs `work`, which may write a segment at `path` and `open` it. Unless it also publishes it, the file is removed. */
  async withNewSegment(work: (path: string, open: () => Part) => Promise<void>): Promise<void> {
    const path = this.folder.newSegmentPath();
    let file: SegmentFile | undefined;
    try {
      await work(path, () => partOf((file = this.#open(path))));
    } catch (thrown) {
      if (!file) this.#remove(path);
      throw thrown;
    } finally {
      file?.release();
    }
  }

  /** Parts with no live document are left out. */
  publish(parts: Part[], change: { checkpoint: Json; affectsResults: boolean }): void {
    const stamp = { ...this.stamp, checkpoint: change.checkpoint };
    if (change.affectsResults) {
      stamp.version = versionAfter(stamp.version);
      stamp.modifiedAt = Date.now();
    }
    const live = parts.filter((part) => part.documentCount > 0);
    this.#replace(live, stamp);
  }

  moveCheckpoint(checkpoint: Json): void {
    if (JSON.stringify(checkpoint) === JSON.stringify(this.stamp.checkpoint)) return;
    this.stamp = { ...this.stamp, checkpoint };
    this.onChange?.();
  }

  empty(): void {
    this.#replace([], emptyStamp(this.stamp.version));
  }

  /** The files that a commit still holds stay on disk. */
  async close(): Promise<void> {
    this.snapshot.release();
    this.#closeFiles();
    await this.removalsDone();
  }

  async removalsDone(): Promise<void> {
    await Promise.all(this.#removals);
  }

  #replace(parts: Part[], stamp: Stamp): void {
    const earlier = this.snapshot;
    this.snapshot = new Snapshot(parts);
    this.stamp = stamp;
    earlier.release();
    this.onChange?.();
  }

  #open(path: string, bytes?: number): SegmentFile {
    const opened = this.#context.segments.open(path, bytes);
    const file = new SegmentFile(path, opened.file.size, opened.segment, () => {
      this.#files.delete(file);
      this.#remove(path);
    });
    this.#files.add(file);
    return file;
  }

  #closeSegment(path: string): void {
    this.#context.segments.close(path);
    this.#context.onSegmentClosed?.(path);
  }

  #closeFiles(): void {
    for (const { path } of this.#files) this.#closeSegment(path);
    this.#files.clear();
  }

  /** A file that cannot be removed now is swept away when the index is next opened. */
  #remove(path: string): void {
    this.#closeSegment(path);
    const removal = this.folder.store
      .removeFile(path)
      .catch((thrown: unknown) =>
        this.#context.log.warn({ reason: messageOf(thrown) }, "An unused file was left behind"),
      )
      .finally(() => this.#removals.delete(removal));
    this.#removals.add(removal);
  }
}
