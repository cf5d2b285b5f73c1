import type { Stamp } from "../../engine/store/manifest.ts";
import type { IndexWriter } from "../../engine/write/index-writer.ts";
import { sumOf } from "../../engine/write/snapshot.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { ExactNumber } from "../../model/number.ts";
import type { Query } from "../../model/query.ts";
import type { Hits, Rewritten, SearchRequest, Suggestion, SuggestRequest } from "../../model/search.ts";
import type { Batch, FailedDocument, Index, IndexName, IndexState, SearchTask } from "../backend.ts";
import type { ReadScheduler } from "./read-scheduler.ts";
import type { Read, ReadKind, ReadResult } from "./reads.ts";

/** A read of more hits or entries than these is large, and stays off the main thread. */
const MOST_HITS = 250;
const MOST_ENTRIES = 1000;
/** For the listings whose callers give no deadline. */
const LISTING_MS = 120_000;

let nextKey = 1;

/** An open index: an `IndexWriter`, and reads of its snapshots. */
export class EmbeddedIndex implements Index {
  readonly name: IndexName;
  readonly #analyzer: AnalyzerSpec;
  readonly #writer: IndexWriter;
  readonly #reads: ReadScheduler;
  /** How search threads know this opening of the index. */
  readonly #key = nextKey++;
  readonly #onClosed: () => void;
  #readsUnderWay = 0;
  #onReadsEnded?: () => void;
  #shown?: { stamp: Stamp; state: IndexState };
  #closed?: Promise<void>;

  constructor(
    name: IndexName,
    analyzer: AnalyzerSpec,
    writer: IndexWriter,
    reads: ReadScheduler,
    onClosed: () => void,
  ) {
    this.name = name;
    this.#analyzer = analyzer;
    this.#writer = writer;
    this.#reads = reads;
    this.#onClosed = onClosed;
  }

  static async search(indexes: readonly EmbeddedIndex[], request: SearchRequest, signal?: AbortSignal): Promise<Hits> {
    const read: Read<"search"> = { kind: "search", argument: request, deadline: request.deadline };
    const versions = indexes.map((index) => index.#writer.segmentSet.stamp.version);
    const found = await EmbeddedIndex.#read(indexes, read, request.skip + request.limit > MOST_HITS, signal);
    return Object.assign(found, { versions });
  }

  /** Set from the call of `close`. */
  get closed(): Promise<void> | undefined {
    return this.#closed;
  }

  get state(): IndexState {
    const { segmentSet, mergeCount, trouble } = this.#writer;
    const shown = this.#shown;
    if (shown?.stamp === segmentSet.stamp && shown.state.mergeCount === mergeCount && shown.state.trouble === trouble) {
      return shown.state;
    }
    const { parts, schema } = segmentSet.snapshot;
    const state: IndexState = {
      ...segmentSet.stamp,
      schema,
      documentCount: sumOf(parts, (part) => part.documentCount),
      rowCount: sumOf(parts, (part) => part.rowCount),
      deletedRowCount: sumOf(parts, (part) => part.segment.rowCount - part.rowCount),
      failureCount: sumOf(parts, (part) => part.failureCount),
      segmentCount: parts.length,
      mergeCount,
      diskBytes: sumOf(parts, (part) => part.file.bytes),
      trouble,
    };
    this.#shown = { stamp: segmentSet.stamp, state };
    return state;
  }

  async apply({ updates, checkpoint, more }: Batch): Promise<void> {
    return this.#openWriter.apply(updates, checkpoint, more);
  }

  async commit(): Promise<void> {
    return this.#openWriter.commit();
  }

  async reset(): Promise<void> {
    return this.#openWriter.reset();
  }

  async compact(goal: "optimize" | "expunge"): Promise<void> {
    return this.#openWriter.compact(goal);
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close().finally(this.#onClosed));
  }

  failures(page: { skip: number; limit: number; error?: string }): Promise<{ total: number; rows: FailedDocument[] }> {
    const read = { kind: "failures", argument: page, deadline: Date.now() + LISTING_MS } as const;
    return EmbeddedIndex.#read([this], read, this.state.failureCount > MOST_ENTRIES);
  }

  revisions(after: string | undefined, limit: number): Promise<{ ids: string[]; tags: number[] }> {
    const read = { kind: "revisions", argument: { after, limit }, deadline: Date.now() + LISTING_MS } as const;
    return EmbeddedIndex.#read([this], read, Math.min(limit, this.state.documentCount) > MOST_ENTRIES);
  }

  distinctValues(field: string, most: number, deadline: number): Promise<(ExactNumber | string)[]> {
    return EmbeddedIndex.#read([this], { kind: "distinctValues", argument: { field, most }, deadline });
  }

  suggest(request: SuggestRequest): Promise<Suggestion[]> {
    return EmbeddedIndex.#read([this], { kind: "suggest", argument: request, deadline: request.deadline });
  }

  rewrite(query: Query, deadline: number): Promise<Rewritten> {
    return EmbeddedIndex.#read([this], { kind: "rewrite", argument: query, deadline });
  }

  runTask<Result extends object>(task: SearchTask, signal?: AbortSignal): Promise<Result> {
    const read = { kind: "task", argument: task, deadline: task.deadline } as const;
    return EmbeddedIndex.#read([this], read, false, signal) as Promise<Result>;
  }

  get #openWriter(): IndexWriter {
    if (this.#closed) throw new FtiError("shutting_down", "The index has been closed");
    return this.#writer;
  }

  async #close(): Promise<void> {
    if (this.#readsUnderWay > 0) await new Promise<void>((resolve) => (this.#onReadsEnded = resolve));
    this.#reads.forgetIndex(this.#key);
    await this.#writer.close();
  }

  /** Reads the indexes as they are at this call, wherever and whenever it gets its turn. */
  static async #read<Kind extends ReadKind>(
    indexes: readonly EmbeddedIndex[],
    read: Read<Kind>,
    isLarge = false,
    signal?: AbortSignal,
  ): Promise<ReadResult<Kind>> {
    const held = indexes.map((index) => ({
      key: index.#key,
      analyzer: index.#analyzer,
      snapshot: index.#openWriter.segmentSet.snapshot,
    }));
    for (const { snapshot } of held) snapshot.hold();
    for (const index of indexes) index.#readsUnderWay++;
    try {
      return await indexes[0].#reads.run({ read, indexes: held }, isLarge, signal);
    } catch (thrown) {
      for (const index of indexes) index.#writer.noteFailure(thrown);
      throw thrown;
    } finally {
      for (const { snapshot } of held) snapshot.release();
      for (const index of indexes) if (--index.#readsUnderWay === 0) index.#onReadsEnded?.();
    }
  }
}
