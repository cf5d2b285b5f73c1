import { FtiError } from "../../model/errors.ts";
import { Segment } from "../codec/segment.ts";
import { TableCache } from "../codec/table-cache.ts";
import type { ReadableFile } from "../file.ts";
import type { SegmentView } from "../view.ts";
import type { Closable, Store } from "./store.ts";

/** A `SegmentView` as it crosses threads. */
export interface PortableView extends Omit<SegmentView, "segment"> {
  path: string;
}

export interface OpenSegment {
  segment: Segment;
  file: ReadableFile & Closable;
}

/** The segments that one thread has open, by path, and the cache of tables that they share. */
export class OpenSegments {
  readonly #store: Store;
  readonly #cache: TableCache;
  readonly #open = new Map<string, OpenSegment>();

  constructor(store: Store, tableBytes: number) {
    this.#store = store;
    this.#cache = new TableCache(tableBytes);
  }

  /** `bytes` is the size that a manifest gives. */
  open(path: string, bytes?: number): OpenSegment {
    let opened = this.#open.get(path);
    if (opened) return opened;
    const file = this.#store.openFile(path);
    try {
      if (bytes !== undefined && file.size !== bytes) {
        throw new FtiError("index_corrupt", `${path} has ${file.size} bytes instead of ${bytes}`, { path });
      }
      opened = { segment: new Segment(file, this.#cache), file };
    } catch (thrown) {
      file.close();
      throw thrown;
    }
    this.#open.set(path, opened);
    return opened;
  }

  views(portable: readonly PortableView[]): SegmentView[] {
    return portable.map(({ path, deletedDocuments, deletedRows }) => ({
      segment: this.open(path).segment,
      deletedDocuments,
      deletedRows,
    }));
  }

  close(path: string): void {
    const opened = this.#open.get(path);
    this.#open.delete(path);
    opened?.segment.forget();
    opened?.file.close();
  }

  closeAll(): void {
    for (const path of this.#open.keys()) this.close(path);
  }
}
