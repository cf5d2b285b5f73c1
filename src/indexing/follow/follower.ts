/**
 * This folder keeps indexes equal to their databases: one `DatabasePoller` for each database, and one `Follower` for
 * each index. "Following a database" in docs/architecture.md draws the follower's phases.
 */
import type { Index } from "../../backend/backend.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import { asFtiError, FtiError } from "../../model/errors.ts";
import type { Progress } from "../../model/replies.ts";
import { OutdatedFiles } from "../attachments/outdated-files.ts";
import { UnreadFiles } from "../attachments/unread-files.ts";
import { describeIndex } from "../definitions/definitions.ts";
import type { Origin } from "../definitions/origin.ts";
import type { Activity } from "../indexes.ts";
import type { IndexingContext } from "../options.ts";
import { MissingFiles } from "../reconcile/missing-files.ts";
import { Reconciler } from "../reconcile/reconciler.ts";
import { Refresher } from "../reconcile/refresher.ts";
import { RejectedValues } from "../reconcile/rejected-values.ts";
import { isBuiltFrom } from "../reconcile/same-database.ts";
import { CatchUp } from "./catch-up.ts";
import { checkpointOf } from "./checkpoint.ts";
import { Checkpointer } from "./checkpointer.ts";
import type { DatabasePoller } from "./database-poller.ts";
import type { DatabaseState } from "./database-state.ts";
import { Diagnosis } from "./diagnosis.ts";
import type { IndexContext } from "./index-context.ts";
import { type Leadership, leadershipOf } from "./leadership.ts";
import { PageIndexer } from "./page-indexer.ts";
import { Retry } from "./retry.ts";

/** The phases that have work to do. Each is one method below, which gives the next phase. */
type WorkingPhase = "attaching" | "reading" | "reconciling" | "maintaining" | "standing_by";
export type Phase = "idle" | "planning" | WorkingPhase | "backing_off" | "stopped";
type NextPhase = "idle" | "planning" | WorkingPhase;

/** The poll that the follower is catching up with. Later ones wait for the next planning, so that searches get their turn. */
interface Goal {
  poll: number;
  database: DatabaseState;
}

/** Work that no search waits for. It is done a little at a time, so that following goes on in between. */
interface Maintenance {
  hasWork(): boolean;
  doSome(): Promise<void>;
}

const CURRENT: Activity = { state: "current" };

/** The state machine that keeps one index up to date. */
export class Follower {
  readonly index: Index;
  readonly checkpointer: Checkpointer;
  readonly indexer: PageIndexer;
  readonly diagnosis: Diagnosis;

  readonly #context: IndexContext;
  readonly #poller: DatabasePoller;
  readonly #closing = new AbortController();
  readonly #catchUp: CatchUp;
  readonly #reconciler: Reconciler;
  readonly #leadership: Leadership;
  readonly #maintenance: Maintenance[];
  readonly #retry = new Retry(() => this.#start());
  #phase: Phase = "idle";
  /** Resolves when the follower is next idle, backing off or stopped. */
  #running?: Promise<void>;
  /** Whether the stored checkpoint has been checked against the database, since this process became the writer. */
  #isAttached = false;
  /** The index reflects all that this poll saw. */
  #coveredPoll = 0;
  #waiters?: PromiseWithResolvers<void>;

  constructor(
    index: Index,
    definition: IndexDefinition,
    origin: Origin,
    poller: DatabasePoller,
    parts: IndexingContext,
  ) {
    const { digest } = definition;
    const { address } = poller;
    const named = poller.database?.catalog.sharing(digest)[0] ?? checkpointOf(index.state)?.names[0];
    const name = named ? describeIndex(named) : digest;
    const checkpointer = new Checkpointer(index, origin, () => poller.database?.catalog.sharing(digest));
    const label = `${address.server}/${address.database}/${name}`;
    const log = parts.log.child({ ...address, index: name, digest });
    const context = { ...parts, index, definition, label, checkpointer, poller, log, signal: this.#closing.signal };
    this.index = index;
    this.checkpointer = checkpointer;
    this.indexer = new PageIndexer(context);
    this.diagnosis = new Diagnosis(context);
    this.#context = context;
    this.#poller = poller;
    this.#catchUp = new CatchUp(context, this.indexer, {
      onPageShown: () => (this.#retry.clear(), this.diagnosis.update()),
      onStrayCheckpoint: () => this.#reconciler.suspectRestore(),
    });
    const refresher = new Refresher(context, this.indexer);
    this.#reconciler = new Reconciler(context, refresher, this.#catchUp);
    this.#leadership = leadershipOf(context, this.#catchUp);
    this.#maintenance = [
      { hasWork: () => checkpointer.hasOutdatedNames, doSome: () => checkpointer.save() },
      refresher,
      this.#reconciler,
      new RejectedValues(context, refresher),
      new MissingFiles(context, refresher, this.indexer),
      new UnreadFiles(refresher, parts.extractor),
      new OutdatedFiles(context, refresher),
    ];
  }

  get phase(): Phase {
    return this.#phase;
  }

  get isWorking(): boolean {
    return this.#running !== undefined;
  }

  get activity(): Activity {
    const { failure, nextPollAt, database } = this.#poller;
    if (this.#retry.error) return failed(this.#retry.error, this.#retry.dueAt);
    if (failure) return failed(failure, Number.isFinite(nextPollAt) ? nextPollAt : Date.now());
    if (this.#catchUp.progress) return { state: "indexing", ...this.#catchUp.progress };
    return database && this.#coveredPoll > 0 ? CURRENT : { state: "indexing", done: 0 };
  }

  get progress(): Progress {
    return this.#catchUp.progress ?? { done: this.index.state.documentCount };
  }

  /** Whether searches see everything that this poll saw. */
  covers(poll: number): boolean {
    const { database } = this.#poller;
    const { checkpointer } = this;
    if (!database || !checkpointer.belongsTo(database)) return false;
    const { standby } = this.#leadership;
    if (standby) return standby.covers(poll, database);
    if (!this.#isAttached) return false;
    if (this.#coveredPoll >= poll) return true;
    const { seq, building } = checkpointer.position;
    const isAtHead = seq === database.head && !building && !checkpointer.hasHiddenBatches;
    return isAtHead && !this.#reconciler.hasUrgentWork(database);
  }

  /** Resolves when it is worth asking `covers` again. Rejects when following keeps failing. */
  whenAdvanced(): Promise<void> {
    if (this.#phase === "backing_off") this.#retry.hurry();
    const { promise } = (this.#waiters ??= Promise.withResolvers());
    this.wake();
    return promise;
  }

  /** Empties an index of an earlier database. Call it before anyone can search the index. */
  async prepare(): Promise<void> {
    const { database } = this.#poller;
    if (database && (await this.#leadership.claim())) await this.#attach(database);
  }

  /** Call after each poll. With nothing to do, it costs no promise. */
  wake(): void {
    this.#leadership.afterPoll(!this.isWorking);
    if (this.#phase !== "idle") return;
    const { pollCount } = this.#poller;
    if (this.covers(pollCount)) {
      this.#coveredPoll = pollCount;
      if (!this.#hasBackgroundWork()) return this.#resolveWaiters();
    }
    this.#start();
  }

  /** Stops following, and shows what was indexed so far. The index stays open. */
  async stop(): Promise<void> {
    this.#closing.abort(new FtiError("cancelled", "The index is being closed"));
    this.#retry.clear();
    await this.#running;
    this.#phase = "stopped";
    this.#resolveWaiters();
  }

  #start(): void {
    if (this.#closing.signal.aborted) return;
    this.#phase = "planning";
    this.#running = Promise.resolve().then(() => this.#run());
  }

  async #run(): Promise<void> {
    try {
      await this.#runPhases();
      if (this.checkpointer.hasHiddenBatches) await this.checkpointer.save();
      this.#retry.clear();
    } catch (thrown) {
      await this.#backOff(asFtiError(thrown));
      this.#running = undefined;
      return;
    }
    this.#running = undefined;
    this.#phase = "idle";
    // A poll may have ended since the last planning.
    if (this.#poller.database && !this.covers(this.#poller.pollCount)) this.#start();
    else this.#resolveWaiters();
  }

  async #runPhases(): Promise<void> {
    let next: NextPhase = "planning";
    while (next === "planning" && this.#poller.database && !this.#closing.signal.aborted) {
      const goal = { poll: this.#poller.pollCount, database: this.#poller.database };
      next = this.#plan(goal);
      while (next !== "planning" && next !== "idle") next = await this.#enter(next, goal);
    }
  }

  #enter(phase: WorkingPhase, goal: Goal): Promise<NextPhase> {
    this.#phase = phase;
    switch (phase) {
      case "attaching":
        return this.#attach(goal.database);
      case "reading":
        return this.#read(goal);
      case "reconciling":
        return this.#reconcile(goal);
      case "maintaining":
        return this.#maintain();
      case "standing_by":
        return this.#standBy(goal);
    }
  }

  #plan({ poll, database }: Goal): NextPhase {
    if (this.#leadership.standby) return "standing_by";
    if (!this.#isAttached || !this.checkpointer.belongsTo(database)) return "attaching";
    if (!this.covers(poll)) return "reading";
    this.#markCovered(poll);
    return this.#hasBackgroundWork() ? "maintaining" : "idle";
  }

  /** Decides whether the index was built from this database, and empties it if not. */
  async #attach(database: DatabaseState): Promise<NextPhase> {
    const { checkpointer, log } = this.#context;
    const isResumed = checkpointer.belongsTo(database);
    if (isResumed) this.#reconciler.begin(database, "resumed");
    else {
      this.#coveredPoll = 0;
      this.#catchUp.progress = undefined;
      const { server, address } = this.#poller;
      const source = { server, name: address.database, ...database };
      if (checkpointer.isIntact && (await isBuiltFrom(this.index, checkpointer.position, source))) {
        log.info({}, "The database has lost its mark in _local/couch-fti; the index is kept, and compared with it");
        checkpointer.adopt(database);
        this.#reconciler.begin(database, "adopted");
      } else {
        if (checkpointer.isIntact) log.info({}, "The database is a new one");
        await checkpointer.startOver(database);
        checkpointer.remember({ readers: this.#context.extractor.readersVersion });
        this.#reconciler.begin(database, "new");
      }
    }
    this.#catchUp.isResuming = isResumed;
    if (checkpointer.isBuilding) this.diagnosis.noteBuildStarted();
    await this.diagnosis.update();
    this.#isAttached = true;
    return "planning";
  }

  async #read({ database }: Goal): Promise<NextPhase> {
    await this.#leadership.catchUp(database.head);
    return this.#catchUp.isFollowing ? "reconciling" : "planning";
  }

  /** Applies what the feed does not show, as far as a fresh search would be wrong without it. */
  async #reconcile({ poll, database }: Goal): Promise<NextPhase> {
    const latest = this.#poller.database ?? database;
    if (this.#reconciler.hasUrgentWork(latest)) await this.#reconciler.doUrgentWork(latest);
    await this.#leadership.announceCaughtUp();
    await this.diagnosis.update();
    this.#markCovered(poll);
    // A busy database is never covered for long, so its maintenance gets a turn here.
    return this.#hasBackgroundWork() ? "maintaining" : "planning";
  }

  async #maintain(): Promise<NextPhase> {
    await this.#maintenance.find((task) => task.hasWork())?.doSome();
    await this.diagnosis.update();
    return "planning";
  }

  /** Tries to become the writer, and otherwise finds out whether the writer has reached the goal. */
  async #standBy({ poll, database: polled }: Goal): Promise<NextPhase> {
    // The poller goes on changing its own object.
    const database = { ...polled };
    await this.#leadership.claim();
    const { standby } = this.#leadership;
    if (!standby) {
      this.#coveredPoll = 0;
      return "planning";
    }
    this.#isAttached = false;
    if (!this.covers(poll)) await standby.observe(poll, database);
    await this.diagnosis.update();
    this.#retry.clear();
    if (this.covers(poll)) {
      this.#markCovered(poll);
      return "idle";
    }
    this.#catchUp.progress = standby.progress;
    // Searches that wait for an earlier poll may be covered even so.
    this.#resolveWaiters();
    await standby.pause();
    return "planning";
  }

  /** Keeps what can be kept, goes back to what the index really holds, and plans the next attempt. */
  async #backOff(error: FtiError): Promise<void> {
    const { checkpointer, log, signal } = this.#context;
    const isBackendSound = error.error.startsWith("couchdb_") || error.error === "cancelled";
    if (checkpointer.hasHiddenBatches && isBackendSound) await checkpointer.save().catch(() => {});
    checkpointer.reload();
    this.#coveredPoll = 0;
    this.#reconciler.interrupt();
    this.#phase = "backing_off";
    if (signal.aborted) return;

    if (error.error !== this.#retry.error?.error) {
      log.warn(
        { error: error.error, reason: error.message, err: error.cause },
        "Indexing failed, and will be tried again",
      );
    }
    this.#retry.schedule(error);
    this.#leadership.afterFailure(this.#retry.isLasting);
    if (!this.#retry.isLasting) return;
    this.#waiters?.reject(error);
    this.#waiters = undefined;
  }

  #hasBackgroundWork(): boolean {
    if (this.#leadership.standby) return this.#leadership.isClaimDue;
    return !this.#poller.failure && this.#maintenance.some((task) => task.hasWork());
  }

  #markCovered(poll: number): void {
    this.#coveredPoll = poll;
    this.#catchUp.isResuming = false;
    this.#catchUp.progress = undefined;
    this.#resolveWaiters();
  }

  #resolveWaiters(): void {
    this.#waiters?.resolve();
    this.#waiters = undefined;
  }
}

function failed({ error, message }: FtiError, retryAt: number): Activity {
  return { state: "failed", error, reason: message, retryAt };
}
