import type { Index } from "../../backend/backend.ts";
import { type Seq, START } from "../../couch/changes.ts";
import type { Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { Updates } from "../../model/row.ts";
import type { WrittenIndex } from "../definitions/definitions.ts";
import type { Origin } from "../definitions/origin.ts";
import { type Checkpoint, checkpointOf, everyNameOf, isSameName, type Position } from "./checkpoint.ts";
import type { DatabaseState } from "./database-state.ts";

/** Where a batch leaves the index in the feed. */
export interface FeedProgress {
  seq: Seq;
  /** Whether that was the end of the feed. */
  drained: boolean;
}

/** During a build, what has been indexed is shown to searches this often. */
const SHOW_EVERY_MS = 3000;
const MOST_FORMER_NAMES = 20;
/** It matches no database, so an index without a checkpoint is always started over. */
const NOT_BEGUN: Position = { identity: "", seq: START, building: true, purges: "", comparedAt: 0 };

/**
 * Owns the position of one index, and is the only one to write to it, so that every batch is stored with the position
 * that it leads to. A change of the position alone is stored with the next batch, or by `save`.
 */
export class Checkpointer {
  readonly index: Index;
  readonly #origin: Origin;
  readonly #currentNames: () => WrittenIndex[] | undefined;
  #position = NOT_BEGUN;
  /** Of the index that `#position` describes. The backend gives a damaged index a new one when it empties it. */
  #uuid = "";
  #hasHiddenBatches = false;
  #shownAt = 0;
  /** The last pair that was found equal, which spares every search the comparison. */
  #equalNames?: { saved: Checkpoint; current: WrittenIndex[] };

  /** `currentNames` gives the definitions that lead to the index now, or undefined while CouchDB has not said. */
  constructor(index: Index, origin: Origin, currentNames: () => WrittenIndex[] | undefined) {
    this.index = index;
    this.#origin = origin;
    this.#currentNames = currentNames;
    this.reload();
  }

  get position(): Readonly<Position> {
    return this.#position;
  }

  /** Whether the backend may be holding batches back, so that searches see less than `position` says. */
  get hasHiddenBatches(): boolean {
    return this.#hasHiddenBatches;
  }

  /** What searches reflect. */
  get visibleSeq(): Seq {
    return (this.#hasHiddenBatches ? checkpointOf(this.index.state) : this.#position)?.seq ?? START;
  }

  /** Whether searches see an index that has yet to reach the end of the feed for the first time. */
  get isBuilding(): boolean {
    const checkpoint = checkpointOf(this.index.state);
    return !checkpoint || checkpoint.building === true;
  }

  /** Whether the index holds what `position` says. */
  get isIntact(): boolean {
    return this.#position !== NOT_BEGUN && this.#uuid === this.index.state.uuid;
  }

  /** Whether the stored checkpoint tells wrongly who uses the index, which `save` puts right. */
  get hasOutdatedNames(): boolean {
    const saved = checkpointOf(this.index.state);
    const current = this.#currentNames();
    if (!saved || !current || (saved === this.#equalNames?.saved && current === this.#equalNames.current)) return false;
    if (saved.unusedSince !== undefined || JSON.stringify(saved.names) !== JSON.stringify(current)) return true;
    this.#equalNames = { saved, current };
    return false;
  }

  belongsTo(database: DatabaseState): boolean {
    return this.#position.identity === database.identity.text && this.isIntact;
  }

  /** Goes back to what searches see: after a failure, or when another process may have written. */
  reload(): void {
    const checkpoint = checkpointOf(this.index.state);
    this.#position = checkpoint ?? NOT_BEGUN;
    this.#uuid = this.index.state.uuid;
    this.#hasHiddenBatches = false;
  }

  /** Empties the index, to be built from this database. */
  async startOver({ identity, info }: DatabaseState): Promise<void> {
    this.#position = NOT_BEGUN;
    const { checkpoint, documentCount } = this.index.state;
    if (checkpoint !== null || documentCount > 0 || this.#hasHiddenBatches) await this.index.reset();
    this.reload();
    this.#shownAt = Date.now();
    const database = { identity: identity.text, created: info.created, purges: info.purges };
    this.#position = { ...NOT_BEGUN, ...database, comparedAt: Date.now(), missingFiles: false, omitsValues: true };
  }

  /** Keeps the index for a database that has lost its mark. A comparison is then owed. */
  adopt({ identity, info }: DatabaseState): void {
    this.#change({ identity: identity.text, created: info.created, comparedAt: 0 });
  }

  /** For a stretch of the feed that holds nothing to index. */
  skipTo(seq: Seq): void {
    this.#change({ seq });
  }

  markPurgesApplied(purges: string): void {
    this.#change({ purges });
  }

  markComparisonOwed(): void {
    this.#change({ comparedAt: 0 });
  }

  markCompared(): void {
    this.#change({ comparedAt: Date.now() });
  }

  countPass(): void {
    this.#change({ laps: (this.#position.laps ?? 0) + 1 });
  }

  /** Records work that is left for later, so that a restart does not lose it. */
  remember(work: Pick<Position, "unconfirmed" | "missingFiles" | "readers" | "rereading" | "omitsValues">): void {
    this.#change(work);
  }

  /** Stores the position, and shows whatever was held back. */
  save(progress?: FeedProgress): Promise<void> {
    return this.write([], { progress, more: false });
  }

  /** Without `progress` the index stays where it is in the feed. With `more`, another batch follows at once. */
  async write(updates: Updates, { progress, more }: { progress?: FeedProgress; more: boolean }): Promise<void> {
    if (!this.isIntact) throw emptied();
    const mayHide = more && Date.now() - this.#shownAt < SHOW_EVERY_MS;
    const step = progress && { seq: progress.seq, ...(progress.drained && { building: undefined }) };
    const checkpoint = this.#checkpointAt({ ...this.#position, ...step });
    this.#hasHiddenBatches ||= mayHide;
    await this.index.apply({ updates, checkpoint: checkpoint as unknown as Json, more: mayHide });
    if (!this.isIntact) {
      // The batch may have landed in an index that had just been emptied, and would pass it off as complete.
      await this.index.reset();
      throw emptied();
    }
    if (step) this.#change(step);
    this.#hasHiddenBatches = mayHide;
    if (!mayHide) this.#shownAt = Date.now();
  }

  #change(change: Partial<Position>): void {
    if (this.#position !== NOT_BEGUN) this.#position = { ...this.#position, ...change };
  }

  #checkpointAt(position: Position): Checkpoint {
    const saved = checkpointOf(this.index.state);
    const names = this.#currentNames() ?? saved?.names ?? [];
    const formerNames = (saved ? everyNameOf(saved) : [])
      .filter((former) => !names.some((name) => isSameName(name, former)))
      .slice(0, MOST_FORMER_NAMES);
    const origin = this.#origin;
    return { ...position, format: 1, names, formerNames, origin, unusedSince: undefined, savedAt: Date.now() };
  }
}

function emptied(): FtiError {
  return new FtiError("index_corrupt", "The index was found damaged, and is being built again");
}
