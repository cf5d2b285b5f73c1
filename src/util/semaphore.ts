/**
 * Lets tasks run, in the order in which they came, while their weights fit within a capacity. A task that is too heavy
 * runs alone.
 */
export class Semaphore {
  readonly #capacity: number;
  readonly #waiting = new Set<{ weight: number; enter: () => void }>();
  #load = 0;

  constructor(capacity = 1) {
    this.#capacity = capacity;
  }

  get isFull(): boolean {
    return this.#load >= this.#capacity;
  }

  /** Runs a task of weight 1. `signal` ends the wait, not the task. */
  run<Result>(task: () => Result | Promise<Result>, signal?: AbortSignal): Promise<Result> {
    return this.runWeighing(1, task, signal);
  }

  /** `weight` is a whole number. */
  async runWeighing<Result>(
    weight: number,
    task: () => Result | Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result> {
    if (this.#waiting.size === 0 && this.#fits(weight)) this.#load += weight;
    else await this.#turn(weight, signal);
    try {
      return await task();
    } finally {
      this.#load -= weight;
      this.#admit();
    }
  }

  #fits(weight: number): boolean {
    return this.#load === 0 || this.#load + weight <= this.#capacity;
  }

  #admit(): void {
    for (const waiter of this.#waiting) {
      if (!this.#fits(waiter.weight)) return;
      this.#waiting.delete(waiter);
      this.#load += waiter.weight;
      waiter.enter();
    }
  }

  #turn(weight: number, signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    return new Promise((resolve, reject) => {
      const enter = (): void => {
        signal?.removeEventListener("abort", leave);
        resolve();
      };
      const waiter = { weight, enter };
      const leave = (): void => {
        this.#waiting.delete(waiter);
        reject(signal!.reason);
        this.#admit();
      };
      this.#waiting.add(waiter);
      signal?.addEventListener("abort", leave, { once: true });
    });
  }
}
