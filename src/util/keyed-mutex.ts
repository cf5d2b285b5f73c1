/** Runs one piece of work at a time for each key, in the order of the calls. */
export class KeyedMutex {
  readonly #last = new Map<string, Promise<unknown>>();

  get isEmpty(): boolean {
    return this.#last.size === 0;
  }

  run<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = (this.#last.get(key) ?? Promise.resolve()).then(work);
    const forget = (): void => void (this.#last.get(key) === ended && this.#last.delete(key));
    const ended: Promise<void> = result.then(forget, forget);
    this.#last.set(key, ended);
    return result;
  }

  async allEnded(): Promise<void> {
    while (this.#last.size > 0) await Promise.all(this.#last.values());
  }
}
