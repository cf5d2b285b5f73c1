import { FtiError, messageOf } from "../model/errors.ts";
import { performIn, type SandboxChild, type SandboxSupervisor } from "./children.ts";
import type { Job, Outcome, PageProgress } from "./protocol.ts";

/** A child that has been on one job for this long is held up. */
const HELD_UP_MS = 250;
/** How long any child but the first stays without work. */
const SPARE_IDLE_MS = 3000;

export interface Submission {
  signal?: AbortSignal;
  onProgress?: (progress: PageProgress) => void;
  /** The function has lately run out of time or memory. */
  troubled?: boolean;
}

interface Task extends Submission {
  job: Job;
  resolve(outcome: Outcome): void;
  reject(error: FtiError): void;
}

interface PooledChild {
  child: SandboxChild;
  task?: Task;
}

/** Hands jobs to child processes: to one while it keeps up, and to more while it is held up. */
export class Pool {
  readonly #maxChildren: number;
  readonly #idleMs: number;
  readonly #supervisor: SandboxSupervisor;
  #children: PooledChild[] = [];
  #waiting: Task[] = [];
  #dispatchTimer?: NodeJS.Timeout;
  readonly #closing = new AbortController();

  constructor(maxChildren: number, idleMs: number, supervisor: SandboxSupervisor) {
    this.#maxChildren = maxChildren;
    this.#idleMs = idleMs;
    this.#supervisor = supervisor;
  }

  /** Aborted once the pool is closed. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  async submit(job: Job, submission: Submission): Promise<Outcome> {
    const { signal } = submission;
    if (this.closed.aborted) throw shuttingDown();
    if (signal?.aborted) throw cancelled();
    const { promise, resolve, reject } = Promise.withResolvers<Outcome>();
    const task: Task = { ...submission, job, resolve, reject };
    const abandon = (): void => {
      this.#waiting = this.#waiting.filter((other) => other !== task);
      reject(cancelled());
    };
    signal?.addEventListener("abort", abandon);
    // A search waits on a scoring function, so it goes ahead of indexing.
    const position = job.type === "score" ? this.#waiting.findIndex((other) => other.job.type !== "score") : -1;
    this.#waiting.splice(position < 0 ? this.#waiting.length : position, 0, task);
    this.#dispatch();
    try {
      return await promise;
    } finally {
      signal?.removeEventListener("abort", abandon);
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#dispatchTimer);
    for (const task of this.#waiting.splice(0)) task.reject(shuttingDown());
    for (const { task } of this.#children.splice(0)) task?.reject(shuttingDown());
    await this.#supervisor.killAll();
  }

  #dispatch(): void {
    clearTimeout(this.#dispatchTimer);
    this.#children = this.#children.filter((pooled) => pooled.task || !pooled.child.isEnded);
    for (;;) {
      const position = this.#waiting.findIndex((task) => this.#mayRun(task));
      if (position < 0) return;
      const free = this.#children.find((pooled) => !pooled.task);
      if (!free && !this.#mayStartChild()) break;
      void this.#perform(this.#waiting.splice(position, 1)[0], free);
    }
    this.#dispatchTimer = setTimeout(() => this.#dispatch(), HELD_UP_MS / 5);
  }

  /** So that others get a turn, one function may use at most half of the children, and so may all troubled ones together. */
  #mayRun(task: Task): boolean {
    const alike = this.#children.filter(
      ({ task: other }) => other && ((task.troubled && other.troubled) || sourceOf(other.job) === sourceOf(task.job)),
    );
    return alike.length < Math.max(1, this.#maxChildren >> 1);
  }

  #mayStartChild(): boolean {
    const since = performance.now() - HELD_UP_MS;
    const isHeldUp = (pooled: PooledChild): boolean => pooled.task?.troubled || pooled.child.busySince <= since;
    return this.#children.length < this.#maxChildren && this.#children.every(isHeldUp);
  }

  async #perform(task: Task, free: PooledChild | undefined): Promise<void> {
    let pooled: PooledChild;
    try {
      pooled = free ?? this.#startChild();
    } catch (thrown) {
      return task.reject(new FtiError("sandbox_unavailable", `No process could be started: ${messageOf(thrown)}`));
    }
    pooled.task = task;
    task.resolve(await performIn(pooled.child, task.job, task.onProgress));
    pooled.task = undefined;
    const idleMs = pooled === this.#children[0] ? this.#idleMs : Math.min(this.#idleMs, SPARE_IDLE_MS);
    pooled.child.killIfIdle(idleMs);
    this.#dispatch();
  }

  #startChild(): PooledChild {
    const pooled = { child: this.#supervisor.start() };
    this.#children.push(pooled);
    return pooled;
  }
}

function sourceOf(job: Job): string {
  return job.type === "score" ? job.source : job.fn.source;
}

function shuttingDown(): FtiError {
  return new FtiError("shutting_down", "The server is shutting down");
}

function cancelled(): FtiError {
  return new FtiError("cancelled", "The function's result is no longer wanted");
}
