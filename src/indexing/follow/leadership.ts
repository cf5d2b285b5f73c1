import type { Sharing } from "../../backend/backend.ts";
import type { Seq } from "../../couch/changes.ts";
import type { CatchUp } from "./catch-up.ts";
import type { IndexContext } from "./index-context.ts";
import { Standby } from "./standby.ts";

/** Decides whether this process writes an index, and does what the writer owes to the others. */
export interface Leadership {
  /** Present while another process writes the index. */
  readonly standby: Standby | undefined;
  /** Whether it is time to try `claim` again. */
  readonly isClaimDue: boolean;
  /** True if this process may write. */
  claim(): Promise<boolean>;
  /** For the writer: brings the index at least as far as `head`. */
  catchUp(head: Seq): Promise<void>;
  /** For the writer, once the index is up to date. */
  announceCaughtUp(): Promise<void> | undefined;
  afterPoll(isIdle: boolean): void;
  afterFailure(isLasting: boolean): void;
}

export function leadershipOf(context: IndexContext, catchUp: CatchUp): Leadership {
  const { sharing } = context.index;
  if (sharing) return new LeaderLease(sharing, context, catchUp);
  // Nobody else can open the index, so this process always writes it.
  return {
    standby: undefined,
    isClaimDue: false,
    claim: async () => true,
    catchUp: (head) => catchUp.reach(head),
    announceCaughtUp: () => undefined,
    afterPoll() {},
    afterFailure() {},
  };
}

/** Searches of other processes wait for the writer to notice a change, so it polls at least this often. */
const WRITER_POLL_MS = 500;
const STANDBY_POLL_MS = 2000;
/** Searches bring polls forward, but the lease is not asked for more often than this. */
const CLAIM_EVERY_MS = 250;

/** For an index that several processes share. The one that holds the backend's lease writes, and the others stand by. */
class LeaderLease implements Leadership {
  readonly #sharing: Sharing;
  readonly #context: IndexContext;
  readonly #catchUp: CatchUp;
  readonly #standby: Standby;
  /** As far as this process knows. */
  #holdsLease = false;
  #claimedAt = 0;

  constructor(sharing: Sharing, context: IndexContext, catchUp: CatchUp) {
    this.#sharing = sharing;
    this.#context = context;
    this.#catchUp = catchUp;
    this.#standby = new Standby(context);
  }

  get standby(): Standby | undefined {
    return this.#holdsLease ? undefined : this.#standby;
  }

  get isClaimDue(): boolean {
    return !this.#holdsLease && !this.#context.poller.failure && Date.now() - this.#claimedAt >= CLAIM_EVERY_MS;
  }

  /** Either way, the position is then the one that the last writer stored. */
  async claim(): Promise<boolean> {
    this.#claimedAt = Date.now();
    const holdsLease = await this.#sharing.claim();
    this.#context.checkpointer.reload();
    return (this.#holdsLease = holdsLease);
  }

  /** Standbys count on each pass having asked CouchDB after the last was stored, which a page of the poller's may not have. */
  catchUp(): Promise<void> {
    return this.#catchUp.readToEnd();
  }

  announceCaughtUp(): Promise<void> {
    const { checkpointer } = this.#context;
    checkpointer.countPass();
    return checkpointer.save();
  }

  afterPoll(isIdle: boolean): void {
    const { poller } = this.#context;
    if (this.#holdsLease && isIdle && poller.failure) this.afterFailure(true);
    poller.pollSoon(this.#holdsLease ? WRITER_POLL_MS : STANDBY_POLL_MS);
  }

  /** The lease may have been lost, so it is claimed again. If the trouble lasts, another process may do better. */
  afterFailure(isLasting: boolean): void {
    this.#holdsLease = false;
    if (isLasting) void this.#sharing.release();
  }
}
