import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import { loadAnalyzers } from "../../analysis/load.ts";
import { withOmissions } from "../../analysis/omissions.ts";
import { FtiError } from "../../model/errors.ts";
import { decodeUpdates } from "../../model/row.ts";
import { MB } from "../../util/units.ts";
import type { WritableFile } from "../file.ts";
import type { OpenSegments } from "../store/open-segments.ts";
import type { Store } from "../store/store.ts";
import type { BuildJob, Built, MergeJob } from "./jobs.ts";
import { SegmentBuilder } from "./segment/builder.ts";
import { mergeSegments } from "./segment/merge.ts";

/** A builder that has grown past this is dropped when its run of batches ends. */
const SMALL_BUILDER_BYTES = MB;
/** About what a deleted id costs while it is held back. */
const DELETION_BYTES = 100;

interface Draft {
  analyzers: FieldAnalyzers;
  builder: SegmentBuilder;
  deletedIds: string[];
  hasGrown: boolean;
}

/** Does `Jobs` on the calling thread. */
export class JobRunner {
  readonly #store: Store;
  readonly #segments: OpenSegments;
  readonly #writeBufferBytes: number;
  readonly #drafts = new Map<string, Draft>();
  /** An emptied draft, whose buffers the next one can use. */
  #spare?: Draft;

  constructor(store: Store, segments: OpenSegments, writeBufferBytes: number) {
    this.#store = store;
    this.#segments = segments;
    this.#writeBufferBytes = writeBufferBytes;
  }

  async build(job: BuildJob): Promise<Built | undefined> {
    const draft = job.continues ? this.#takeDraft(job.draft) : this.#newDraft(await loadAnalyzers(job.analyzer));
    for (const update of decodeUpdates(job.updates)) {
      if (update.deleted) {
        draft.builder.remove(update.id);
        draft.deletedIds.push(update.id);
      } else draft.builder.add(withOmissions(update, draft.analyzers));
    }
    const bytes = draft.builder.bytesUsed + draft.deletedIds.length * DELETION_BYTES;
    draft.hasGrown ||= bytes > SMALL_BUILDER_BYTES;
    if (job.more && bytes < this.#writeBufferBytes / (this.#drafts.size + 1)) {
      this.#drafts.set(job.draft, draft);
      return undefined;
    }
    const built = this.#finish(draft, job);
    if (job.more || !draft.hasGrown) {
      draft.builder.clear();
      this.#spare = { ...draft, deletedIds: [] };
    }
    return built;
  }

  discard(draft: string): void {
    this.#drafts.delete(draft);
  }

  merge({ views, path }: MergeJob, checkCancelled: () => void): Int32Array[] {
    checkCancelled();
    return this.#write(path, (file) => mergeSegments(this.#segments.views(views), file, checkCancelled));
  }

  #takeDraft(name: string): Draft {
    const draft = this.#drafts.get(name);
    if (!draft) throw new FtiError("storage_failed", "The batches that were held back were lost with their thread");
    this.#drafts.delete(name);
    return draft;
  }

  #newDraft(analyzers: FieldAnalyzers): Draft {
    const spare = this.#spare;
    this.#spare = undefined;
    if (spare?.analyzers === analyzers) return spare;
    return { analyzers, builder: new SegmentBuilder(analyzers), deletedIds: [], hasGrown: false };
  }

  #finish({ builder, deletedIds }: Draft, { path, older }: BuildJob): Built {
    const hasSegment = builder.documentCount > 0;
    if (hasSegment) this.#write(path, (file) => builder.write(file));
    const ids = hasSegment && older.length > 0 ? deletedIds.concat(this.#idsIn(path)) : deletedIds;
    return { hasSegment, superseded: older.map((olderPath) => this.#find(ids, olderPath)) };
  }

  /** Read back, they come in order, so that looking them up reads each older block once. */
  #idsIn(path: string): string[] {
    const ids: string[] = [];
    for (const cursor = this.#segments.open(path).segment.ids(); cursor.next();) ids.push(cursor.text());
    return ids;
  }

  #find(ids: readonly string[], path: string): number[] {
    const { segment } = this.#segments.open(path);
    const found: number[] = [];
    for (const id of ids) {
      const doc = segment.findDocument(id);
      if (doc >= 0) found.push(doc);
    }
    return found;
  }

  #write<Result>(path: string, fill: (file: WritableFile) => Result): Result {
    const file = this.#store.createFile(path);
    try {
      return fill(file);
    } finally {
      file.close();
    }
  }
}
