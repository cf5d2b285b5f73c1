/** Writing: batches become segments (segment/), segments are merged, and the list of them is committed. */
import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { Json } from "../../model/definition.ts";
import { FtiError, isFtiError, messageOf } from "../../model/errors.ts";
import { Semaphore } from "../../util/semaphore.ts";
import type { Updates } from "../../model/row.ts";
import { IndexFolder } from "../store/index-folder.ts";
import type { IndexIdentity, Manifest } from "../store/manifest.ts";
import type { Store } from "../store/store.ts";
import { Committer } from "./committer.ts";
import { SegmentSet, type SegmentSetContext } from "./segment-set.ts";
import type { Built, Jobs } from "./jobs.ts";
import type { MergeSize } from "./merge-policy.ts";
import { Merger } from "./merger.ts";
import { hasDeletions, type Part, withDeleted } from "./snapshot.ts";

export interface WriterContext extends SegmentSetContext {
  store: Store;
  jobs: Jobs;
  commitIntervalMs: number;
  /** Shared by all indexes, so that their syncs do not take every thread that Node has for files. */
  syncs: Semaphore;
}

function isEmpty(updates: Updates): boolean {
  return updates.length <= (Array.isArray(updates) ? 0 : "[]".length);
}

/** The one owner of an open index. It decides and keeps order; `Jobs` does the long work. */
export class IndexWriter {
  readonly segmentSet: SegmentSet;
  /** Merges finished since the index was opened. */
  mergeCount = 0;
  readonly #identity: IndexIdentity;
  readonly #context: WriterContext;
  readonly #writes = new Semaphore();
  readonly #commits = new Semaphore();
  readonly #committer: Committer;
  readonly #merger: Merger;
  /** The batches that are held back. */
  #draft?: { name: string; checkpoint: Json };
  /** Replaced whenever batches are lost. A batch that was already queued would leave a gap, so it fails too. */
  #loss?: { cause: unknown };
  /** A loss that no caller has been told of. The next batch would leave a gap as well. */
  #untoldLoss?: { cause: unknown };
  #commitTimer?: NodeJS.Timeout;
  #commitTrouble?: string;
  #mergeTrouble?: string;
  #isClosing = false;
  #isClosed = false;

  private constructor(identity: IndexIdentity, context: WriterContext) {
    this.#identity = identity;
    this.#context = context;
    this.segmentSet = new SegmentSet(IndexFolder.of(context.store, identity), context);
    this.#committer = new Committer(this.segmentSet, identity);
    this.#merger = new Merger({
      segmentSet: this.segmentSet,
      jobs: context.jobs,
      writes: this.#writes,
      onMerged: (size) => this.#noteMerge(size),
      onFailed: (thrown) => this.#noteFailedMerge(thrown),
    });
  }

  /** Opens the last commit. Without one that can be used, the index starts from empty. */
  static async open(identity: IndexIdentity, context: WriterContext): Promise<IndexWriter> {
    const writer = new IndexWriter(identity, context);
    await writer.#recover();
    writer.segmentSet.onChange = () => writer.#scheduleCommit();
    writer.#merger.startDue();
    return writer;
  }

  /** Why the last commit or merge failed, until one succeeds. */
  get trouble(): string | undefined {
    return this.#commitTrouble ?? (this.#merger.hasSetbacks ? this.#mergeTrouble : undefined);
  }

  apply(updates: Updates, checkpoint: Json, more = false): Promise<void> {
    const earlierLoss = this.#loss;
    return this.#writes.run(() => {
      const loss = this.#loss === earlierLoss ? this.#untoldLoss : this.#loss;
      if (!loss) return this.#apply(updates, checkpoint, more);
      if (this.#untoldLoss) this.#loss = { cause: loss.cause };
      this.#untoldLoss = undefined;
      throw loss.cause;
    });
  }

  /** Covers the writes that were asked for before it. */
  async commit(): Promise<void> {
    await this.#writes.run(() => {});
    await this.#commit();
  }

  async reset(): Promise<void> {
    await this.#writes.run(() => {
      this.#dropDraft();
      this.#untoldLoss = undefined;
      this.#merger.cancel();
      this.segmentSet.empty();
    });
    await this.#commit();
  }

  async compact(goal: "optimize" | "expunge"): Promise<void> {
    await this.#writes.run(() => {});
    await this.#merger.demand((parts) => {
      if (this.#isClosing) throw new FtiError("cancelled", "The index was closed before it could be merged");
      const canImprove = parts.length > 1 || parts.some(({ segment }) => segment.file.isInOlderFormat);
      return goal === "optimize" && canImprove ? parts : parts.filter(hasDeletions);
    });
    await this.#commit();
  }

  /** If `thrown` reports damage to one of the index's files, empties the index, so that it is built again. */
  noteFailure(thrown: unknown): void {
    if (!isFtiError(thrown, "index_corrupt") || !this.segmentSet.dependsOn(thrown.details.path)) return;
    this.#logDamage(thrown);
    this.#loss = this.#untoldLoss = { cause: thrown };
    this.#merger.cancel();
    this.segmentSet.empty();
    void this.#writes.run(() => this.#dropDraft());
    if (!this.#isClosing) this.#commit().catch(() => {});
  }

  /** Commits what it can; a failure is logged, and costs only work. No snapshot may be held any longer. */
  async close(): Promise<void> {
    this.#isClosing = true;
    clearTimeout(this.#commitTimer);
    await this.#merger.stop();
    await this.#flushAndCommit();
    await this.#commits.run(() => (this.#isClosed = true));
    await this.segmentSet.close();
  }

  async #recover(): Promise<void> {
    const { folder } = this.segmentSet;
    const manifest = await this.#loadLastCommit();
    if (manifest) this.#committer.markCommitted();
    else await this.#context.syncs.run(() => this.#committer.commit());
    await folder.sweep(manifest).catch((thrown: unknown) => {
      this.#context.log.warn({ reason: messageOf(thrown) }, "Unused files were left behind");
    });
  }

  async #loadLastCommit(): Promise<Manifest | undefined> {
    try {
      const manifest = await this.segmentSet.folder.readManifest();
      if (!manifest) return undefined;
      if (!isDeepStrictEqual(manifest.identity.analyzer, JSON.parse(JSON.stringify(this.#identity.analyzer)))) {
        this.#context.log.info({}, "The index has a new analyzer, and will be built again");
        return undefined;
      }
      this.segmentSet.load(manifest);
      return manifest;
    } catch (thrown) {
      if (!isFtiError(thrown, "index_corrupt")) throw thrown;
      this.#logDamage(thrown);
      return undefined;
    }
  }

  #logDamage(damage: FtiError): void {
    this.#context.log.error({ reason: damage.message }, "The index is damaged, and will be built again");
  }

  async #apply(updates: Updates, checkpoint: Json, more: boolean): Promise<void> {
    if (isEmpty(updates) && !this.#draft) return this.segmentSet.moveCheckpoint(checkpoint);
    const isBulk = more || this.#draft !== undefined;
    const searched = this.segmentSet.snapshot.hold();
    try {
      await this.segmentSet.withNewSegment(async (path, open) => {
        const earlierLoss = this.#loss;
        const built = await this.#build(updates, checkpoint, more, path);
        if (this.#loss !== earlierLoss) throw this.#loss!.cause;
        if (built) this.#publish(built, checkpoint, open);
      });
    } catch (thrown) {
      this.noteFailure(thrown);
      this.#dropDraft();
      this.#loss = { cause: thrown };
      this.#untoldLoss = undefined;
      throw thrown;
    } finally {
      searched.release();
    }
    this.#scheduleCommit();
    this.#merger.noteWrite({ isBulk, more });
  }

  #build(updates: Updates, checkpoint: Json, more: boolean, path: string): Promise<Built | undefined> {
    const continues = this.#draft !== undefined;
    this.#draft = { name: this.#draft?.name ?? randomUUID(), checkpoint };
    const older = this.segmentSet.snapshot.parts.map(({ file }) => file.path);
    const { analyzer } = this.#identity;
    return this.#context.jobs.build({ draft: this.#draft.name, continues, analyzer, updates, more, path, older });
  }

  #publish({ hasSegment, superseded }: Built, checkpoint: Json, open: () => Part): void {
    this.#draft = undefined;
    const before = this.segmentSet.snapshot.parts;
    const parts = before.map((part, i) => withDeleted(part, superseded[i]));
    if (hasSegment) parts.push(open());
    if (parts.every((part, i) => part === before[i])) this.segmentSet.moveCheckpoint(checkpoint);
    else this.segmentSet.publish(parts, { checkpoint, affectsResults: true });
  }

  #dropDraft(): void {
    if (this.#draft) this.#context.jobs.discard(this.#draft.name);
    this.#draft = undefined;
  }

  #scheduleCommit(): void {
    if (this.#commitTimer || this.#isClosing) return;
    this.#commitTimer = setTimeout(() => {
      this.#commitTimer = undefined;
      void this.#flushAndCommit();
    }, this.#context.commitIntervalMs).unref();
  }

  /** What is held back goes too, so that a stalled build neither keeps its memory nor hides its progress. */
  async #flushAndCommit(): Promise<void> {
    await this.#writes.run(async () => {
      try {
        if (this.#draft && !this.#untoldLoss) await this.#apply([], this.#draft.checkpoint, false);
      } catch (cause) {
        this.#untoldLoss = { cause };
        this.#context.log.error({ reason: messageOf(cause) }, "Batches that were held back could not be written");
      }
    });
    await this.#commit().catch(() => {});
  }

  /** A failure is logged and tried again later, so callers in the background may ignore it. */
  #commit(): Promise<void> {
    return this.#commits.run(async () => {
      if (this.#committer.isUpToDate) return;
      if (this.#isClosed) throw new FtiError("shutting_down", "The index has been closed");
      try {
        const isDoubtful = ({ file }: Part): boolean => file.durability === "doubtful";
        if (this.segmentSet.snapshot.parts.some(isDoubtful)) await this.#merger.demand((all) => all.filter(isDoubtful));
        await this.#context.syncs.run(() => this.#committer.commit());
        this.#commitTrouble = undefined;
      } catch (thrown) {
        this.#commitTrouble = messageOf(thrown);
        this.#context.log.error({ reason: this.#commitTrouble }, "The index could not be committed");
        this.#scheduleCommit();
        this.noteFailure(thrown);
        throw thrown;
      }
      await this.segmentSet.removalsDone();
    });
  }

  #noteMerge(size: MergeSize): void {
    this.mergeCount++;
    // The inputs stay on disk until a commit no longer names them.
    if (size === "large" && !this.#isClosing) this.#commit().catch(() => {});
  }

  #noteFailedMerge(thrown: unknown): void {
    this.#mergeTrouble = messageOf(thrown);
    this.#context.log.error({ reason: this.#mergeTrouble }, "A merge failed");
    this.noteFailure(thrown);
  }
}
