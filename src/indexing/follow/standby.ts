import { setTimeout as sleep } from "node:timers/promises";
import { isPastEnd, readChanges, type Seq } from "../../couch/changes.ts";
import type { Progress } from "../../model/replies.ts";
import type { DatabaseState } from "./database-state.ts";
import type { IndexContext } from "./index-context.ts";

const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 500;

/** What one of our polls saw, and the uuid that the index had just after it. */
interface Observation {
  poll: number;
  head: Seq;
  purges: string;
  uuid: string;
}

/**
 * Learns from the checkpoints of another process, which writes the index, when it holds what our searches must see.
 *
 * Seqs have no order, so that is known in one of two ways. In a quiet database, no change follows the checkpoint. In a
 * busy one, the writer counts its passes to the end of the feed, and starts each after the last was stored. So of two
 * passes that end after a search arrived, the second also began after it.
 */
export class Standby {
  readonly #context: IndexContext;
  /** The latest poll that the index is known to reflect. */
  #confirmed?: Observation;
  #confirmedAt = Date.now();
  /** The polls that are not confirmed yet, by the count of passes that will confirm each. */
  readonly #awaited = new Map<number, Observation>();
  /** A checkpoint's seq that has changes after it, and how many it had. */
  #behind?: { seq: Seq; pending?: number };

  constructor(context: IndexContext) {
    this.#context = context;
  }

  get progress(): Progress {
    return { done: this.#context.index.state.documentCount, pending: this.#behind?.pending };
  }

  /** Whether the index reflects all that this poll saw. */
  covers(poll: number, { head, info }: DatabaseState): boolean {
    const confirmed = this.#confirmed;
    if (confirmed?.uuid !== this.#context.index.state.uuid) return false;
    return confirmed.poll >= poll || (confirmed.head === head && confirmed.purges === info.purges);
  }

  /** Finds out how far the writer has come. Call it just after the checkpoint was reloaded, with a poll from before that. */
  async observe(poll: number, database: DatabaseState): Promise<void> {
    const { checkpointer, index } = this.#context;
    const { seq, purges, laps: passes = 0 } = checkpointer.position;
    if (this.#awaited.size === 0) this.#confirmedAt = Date.now();
    const latest = { poll, head: database.head, purges: database.info.purges, uuid: index.state.uuid };
    this.#awaited.set(passes + 2, latest);
    if (!checkpointer.belongsTo(database)) return;

    for (const [passesNeeded, earlier] of this.#awaited) {
      const isOfThisIndex = earlier.uuid === latest.uuid;
      const hasPurges = purges === earlier.purges || purges === latest.purges;
      if (isOfThisIndex && (passesNeeded > passes || !hasPurges)) continue;
      this.#awaited.delete(passesNeeded);
      if (isOfThisIndex) this.#confirm(earlier);
    }
    if (purges === latest.purges && (await this.#isAtEnd(seq, latest.head))) {
      this.#awaited.clear();
      this.#confirm(latest);
    }
  }

  /** The longer the writer shows no progress, the less often it is looked at. */
  pause(): Promise<void> {
    return sleep(Math.min(FIRST_PAUSE_MS + (Date.now() - this.#confirmedAt) / 10, LONGEST_PAUSE_MS));
  }

  #confirm(observation: Observation): void {
    this.#confirmed = observation;
    this.#confirmedAt = Date.now();
  }

  async #isAtEnd(seq: Seq, head: Seq): Promise<boolean> {
    if (seq === head) return true;
    // A checkpoint beyond the end of the feed may be from before a restore.
    if (seq === this.#behind?.seq || isPastEnd(seq, head)) return false;
    const { poller, signal } = this.#context;
    const { rows, pending } = await readChanges(poller.server, poller.address.database, seq, 1, { signal });
    this.#behind = rows === 0 ? undefined : { seq, pending: pending === undefined ? undefined : pending + 1 };
    return rows === 0;
  }
}
