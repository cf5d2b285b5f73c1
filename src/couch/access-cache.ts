/** How long CouchDB's yes holds, from when it was asked. */
const REMEMBER_MS = 2000;
export const MOST_REMEMBERED = 10_000;

interface Entry<Answer> {
  answer: Promise<Answer>;
  /** Undefined until CouchDB has answered. */
  until?: number;
}

/** Recent answers. Callers with the same key share one request; a refusal or a failure is forgotten at once. */
export class AccessCache<Answer> {
  readonly #entries = new Map<string, Entry<Answer>>();

  /** Whether an answer has come and still holds. */
  has(key: string): boolean {
    return performance.now() < (this.#entries.get(key)?.until ?? 0);
  }

  recall(key: string, ask: () => Promise<Answer>): Promise<Answer> {
    const now = performance.now();
    const known = this.#entries.get(key);
    if (known && now < (known.until ?? Infinity)) return known.answer;

    const entry: Entry<Answer> = { answer: ask() };
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    if (this.#entries.size > MOST_REMEMBERED) this.#entries.delete(this.#entries.keys().next().value!);
    entry.answer.then(
      () => (entry.until = now + REMEMBER_MS),
      () => (entry.until = 0),
    );
    return entry.answer;
  }
}
