import { setTimeout as sleep } from "node:timers/promises";
import type { Sharing } from "../../backend/backend.ts";
import { isPastEnd, readChanges, type Seq } from "../../couch/changes.ts";
import { checkpointOf } from "./checkpoint.ts";
import type { Known, DatabasePoller } from "./database-poller.ts";
import type { PageIndexer } from "./page-indexer.ts";

/** Searches of other processes wait for the writer to notice a change, so it looks at least this often. */
const WRITER_POLL_MS = 500;
const STANDBY_POLL_MS = 2000;
/** Searches bring rounds of the watch forward, but the lease is not asked about more often than this. */
const CLAIM_EVERY_MS = 250;
const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 500;

/** What a round of the watch saw, and which index was there just after. */
interface Sight {
  round: number;
  head: Seq;
  purges: string;
  uuid: string;
}

/**
 * A follower's part in an index that several processes share. One of them writes it. The others stand by: they try for
 * the lease, and learn from the writer's checkpoints when the index holds what their own searches must see.
 *
 * Seqs cannot be compared, so that is known in one of two ways. In a quiet database, nothing follows the checkpoint. In
 * a busy one, the writer counts its laps, each a reading of the feed to its end that starts after the last was saved:
 * of two laps that end after a search arrived, the second also began after it.
 */
export class Standby {
  /** Whether this process has the lease, as far as it knows. */
  isWriter = false;

  readonly #sharing: Sharing;
  readonly #writer: PageIndexer;
  readonly #watch: DatabasePoller;
  #claimedAt = 0;
  /** The latest that the index is known to reflect. */
  #proven?: Sight;
  /** Those that are not proven yet, by the lap that will prove each. */
  readonly #awaited = new Map<number, Sight>();
  /** A checkpoint's seq that has changes after it, and how many it had. */
  #behind?: { seq: Seq; pending?: number };
  #provenAt = Date.now();

  constructor(sharing: Sharing, writer: PageIndexer, watch: DatabasePoller) {
    this.#sharing = sharing;
    this.#writer = writer;
    this.#watch = watch;
  }

  get isClaimDue(): boolean {
    return !this.isWriter && !this.#watch.failure && Date.now() - this.#claimedAt >= CLAIM_EVERY_MS;
  }

  /** Call after each round of the watch. */
  keepWatching(isIdle: boolean): void {
    if (this.isWriter && isIdle && this.#watch.failure) this.stepDown(true);
    this.#watch.nudge(this.isWriter ? WRITER_POLL_MS : STANDBY_POLL_MS);
  }

  /** After a failure the lease is asked about again. If the trouble `lasts`, another process may do better. */
  stepDown(lasts: boolean): void {
    this.isWriter = false;
    if (lasts) void this.#sharing.release();
  }

  /** For one that stands by: whether the index reflects this round of the watch. */
  covers(round: number, { head, info }: Known): boolean {
    const proven = this.#proven;
    if (proven?.uuid !== this.#writer.index.state.uuid) return false;
    return proven.round >= round || (proven.head === head && proven.purges === info.purges);
  }

  get progress(): { done: number; pending?: number } {
    return { done: this.#writer.index.state.documentCount, pending: this.#behind?.pending };
  }

  /** Tries for the lease, and takes up the place that the index has come to. */
  async claim(): Promise<boolean> {
    this.#claimedAt = Date.now();
    const isWriter = await this.#sharing.claim();
    this.#writer.resume();
    return (this.isWriter = isWriter);
  }

  /** For the writer, once it has read the feed to its end. */
  endLap(): Promise<void> {
    this.#writer.place!.laps = this.#laps + 1;
    return this.#writer.save();
  }

  /** Finds out how far the writer has come. Call it just after `claim`, with what the watch knew before that. */
  async observe(round: number, known: Known): Promise<void> {
    const { place, index } = this.#writer;
    if (this.#awaited.size === 0) this.#provenAt = Date.now();
    const sight = { round, head: known.head, purges: known.info.purges, uuid: index.state.uuid };
    this.#awaited.set(this.#laps + 2, sight);
    if (!place || !this.#writer.belongsTo(known)) return;

    for (const [lap, earlier] of this.#awaited) {
      const isOfThisIndex = earlier.uuid === sight.uuid;
      const hasPurges = place.purges === earlier.purges || place.purges === sight.purges;
      if (isOfThisIndex && (lap > this.#laps || !hasPurges)) continue;
      this.#awaited.delete(lap);
      if (isOfThisIndex) this.#prove(earlier);
    }
    if (place.purges === sight.purges && (await this.#isAtEnd(place.seq, sight.head))) {
      this.#awaited.clear();
      this.#prove(sight);
    }
  }

  /** The longer the writer shows no progress, the less often it is looked at. */
  pause(): Promise<void> {
    return sleep(Math.min(FIRST_PAUSE_MS + (Date.now() - this.#provenAt) / 10, LONGEST_PAUSE_MS));
  }

  #prove(sight: Sight): void {
    this.#proven = sight;
    this.#provenAt = Date.now();
  }

  async #isAtEnd(seq: Seq, head: Seq): Promise<boolean> {
    if (seq === head) return true;
    // A checkpoint beyond the end of the feed may be from before a restore.
    if (seq === this.#behind?.seq || isPastEnd(seq, head)) return false;
    const { server, address } = this.#watch;
    const { rows, pending } = await readChanges(server, address.database, seq, 1, { signal: this.#writer.signal });
    this.#behind = rows === 0 ? undefined : { seq, pending: pending === undefined ? undefined : pending + 1 };
    return rows === 0;
  }

  get #laps(): number {
    return checkpointOf(this.#writer.index.state)?.laps ?? 0;
  }
}
