import { FtiError, messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { ChildHandle } from "./child-handle.ts";
import type { Job, Outcome, Progress } from "./protocol.ts";

/** A child that has been on one job for this long is held up. */
const HELD_UP_MS = 250;
const SPARE_IDLE_MS = 3000;

export interface Submission {
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
  /** The function has lately run out of time or memory. */
  troubled?: boolean;
}

interface Task extends Submission {
  job: Job;
  resolve(outcome: Outcome): void;
  reject(error: FtiError): void;
}

interface PooledChild {
  child: ChildHandle;
  task?: Task;
  idle?: NodeJS.Timeout;
}

/** Hands jobs to child processes: to one while it keeps up, and to more while it is held up. */
export class Pool {
  readonly #most: number;
  readonly #idleMs: number;
  readonly #log?: Log;
  readonly #living = new Set<ChildHandle>();
  #slots: PooledChild[] = [];
  #waiting: Task[] = [];
  #lookAgain?: NodeJS.Timeout;
  readonly #closing = new AbortController();

  constructor(most: number, idleMs: number, log?: Log) {
    this.#most = most;
    this.#idleMs = idleMs;
    this.#log = log;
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
    const place = job.type === "score" ? this.#waiting.findIndex((other) => other.job.type !== "score") : -1;
    this.#waiting.splice(place < 0 ? this.#waiting.length : place, 0, task);
    this.#dispatch();
    try {
      return await promise;
    } finally {
      signal?.removeEventListener("abort", abandon);
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    clearTimeout(this.#lookAgain);
    for (const task of this.#waiting.splice(0)) task.reject(shuttingDown());
    for (const { task, idle } of this.#slots.splice(0)) {
      task?.reject(shuttingDown());
      clearTimeout(idle);
    }
    for (const child of this.#living) child.kill();
    await Promise.all([...this.#living].map((child) => child.exited));
  }

  #dispatch(): void {
    clearTimeout(this.#lookAgain);
    this.#slots = this.#slots.filter((slot) => slot.task || !slot.child.ended);
    for (;;) {
      const place = this.#waiting.findIndex((task) => this.#mayStart(task));
      if (place < 0) return;
      const free = this.#slots.find((slot) => !slot.task);
      if (!free && !this.#mayGrow()) break;
      void this.#perform(this.#waiting.splice(place, 1)[0], free);
    }
    this.#lookAgain = setTimeout(() => this.#dispatch(), HELD_UP_MS / 5);
  }

  /** Half of the pool is the most that one function gets, however many databases use it, or troubled ones together. */
  #mayStart(task: Task): boolean {
    const alike = this.#slots.filter(
      ({ task: other }) => other && ((task.troubled && other.troubled) || sourceOf(other.job) === sourceOf(task.job)),
    );
    return alike.length < Math.max(1, this.#most >> 1);
  }

  #mayGrow(): boolean {
    const since = performance.now() - HELD_UP_MS;
    const isHeldUp = (slot: PooledChild): boolean => slot.task?.troubled || slot.child.busySince <= since;
    return this.#slots.length < this.#most && this.#slots.every(isHeldUp);
  }

  async #perform(task: Task, free: PooledChild | undefined): Promise<void> {
    let slot: PooledChild;
    try {
      slot = free ?? this.#grow();
    } catch (thrown) {
      return task.reject(new FtiError("sandbox_unavailable", `No process could be started: ${messageOf(thrown)}`));
    }
    clearTimeout(slot.idle);
    slot.task = task;
    task.resolve(await slot.child.perform(task.job, task.onProgress));
    slot.task = undefined;
    const idleMs = slot === this.#slots[0] ? this.#idleMs : Math.min(this.#idleMs, SPARE_IDLE_MS);
    slot.idle = setTimeout(() => slot.child.kill(), idleMs).unref();
    this.#dispatch();
  }

  #grow(): PooledChild {
    const slot = { child: new ChildHandle(this.#log) };
    this.#living.add(slot.child);
    void slot.child.exited.then(() => this.#living.delete(slot.child));
    this.#slots.push(slot);
    return slot;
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
