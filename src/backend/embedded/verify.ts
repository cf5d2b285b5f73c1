import { join } from "node:path";
import { countBits } from "../../engine/bits.ts";
import { revisions } from "../../engine/search/inspect.ts";
import { DiskStore } from "../../engine/store/disk-store.ts";
import { IndexFolder } from "../../engine/store/index-folder.ts";
import type { Manifest } from "../../engine/store/manifest.ts";
import { OpenSegments } from "../../engine/store/open-segments.ts";
import type { SegmentView } from "../../engine/view.ts";
import { sumOf } from "../../engine/write/snapshot.ts";
import type { Json } from "../../model/definition.ts";
import { type FtiError, isFtiError } from "../../model/errors.ts";
import { MB } from "../../util/units.ts";
import type { Index, StoredIndex } from "../backend.ts";
import { rootOf } from "./options.ts";

const CACHE_BYTES = 8 * MB;

/** The last commit of one index. */
export type VerifiedIndex = { folder: string } & (SoundIndex | FaultyIndex);

interface SoundIndex extends Pick<Index, "revisions"> {
  problem?: undefined;
  index: StoredIndex;
  checkpoint: Json;
  documentCount: number;
  diskBytes: number;
}

interface FaultyIndex {
  /** `index_corrupt`, `index_too_new` or `storage_failed`. */
  problem: FtiError;
  /** Unknown if the manifest itself cannot be read. */
  index?: StoredIndex;
}

/**
 * Checks every checksum of every index in `dir`, one index at a time. It changes nothing and takes no lock, so it works
 * beside a running server. An index's `revisions` can be called until the next index is asked for.
 */
export async function* verifyIndexes(dir: string): AsyncGenerator<VerifiedIndex> {
  const root = rootOf(dir);
  // A file that stays open can be read to its end even if the server removes it.
  const store = new DiskStore(root, Infinity);
  for (const folder of await IndexFolder.list(store)) {
    const segments = new OpenSegments(store, CACHE_BYTES);
    try {
      const verified = await verifyIndex(folder, segments);
      if (verified) yield { folder: join(root, folder.path), ...verified };
    } finally {
      segments.closeAll();
    }
  }
}

async function verifyIndex(folder: IndexFolder, segments: OpenSegments): Promise<SoundIndex | FaultyIndex | undefined> {
  let manifest: Manifest | undefined;
  try {
    manifest = await folder.readManifest();
    return manifest && soundIndex(manifest, checkedViews(folder, manifest, segments));
  } catch (thrown) {
    if (!isFtiError(thrown)) throw thrown;
    const hasMovedOn = manifest && fileNames(await folder.readManifest().catch(() => manifest)) !== fileNames(manifest);
    return hasMovedOn ? verifyIndex(folder, segments) : { problem: thrown, index: manifest?.identity };
  }
}

function fileNames(manifest?: Manifest): string | undefined {
  return manifest?.segments.map(({ file }) => file).join();
}

function checkedViews(folder: IndexFolder, manifest: Manifest, segments: OpenSegments): SegmentView[] {
  const views = manifest.segments.map(({ file, bytes, deletedDocuments, deletedRows }) => {
    const { segment } = segments.open(folder.pathOf(file), bytes);
    return { segment, deletedDocuments, deletedRows };
  });
  for (const { segment } of views) segment.verify();
  return views;
}

function soundIndex({ identity, stamp, segments }: Manifest, views: SegmentView[]): SoundIndex {
  const deletedCount = sumOf(views, ({ deletedDocuments }) => (deletedDocuments ? countBits(deletedDocuments) : 0));
  return {
    index: identity,
    checkpoint: stamp.checkpoint,
    documentCount: sumOf(views, ({ segment }) => segment.documentCount) - deletedCount,
    diskBytes: sumOf(segments, ({ bytes }) => bytes),
    revisions: async (after, limit) => revisions(views, after, limit),
  };
}
