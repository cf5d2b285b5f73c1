import type { FtiError } from "../../model/errors.ts";
import { backoff } from "../../util/backoff.ts";

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 10_000;
/** A waiting search brings the next attempt forward to this long after the last. */
const HURRIED_PAUSE_MS = 250;
/** Searches wait through fewer failures in a row than this. */
const LASTING_FAILURES = 3;

/** The failures in a row of one follower, and the timer for its next attempt. */
export class Retry {
  /** The latest, until an attempt succeeds. */
  error?: FtiError;
  /** When the next attempt is due, in epoch milliseconds. */
  dueAt = 0;

  readonly #attempt: () => void;
  #count = 0;
  #failedAt = 0;
  #timer?: NodeJS.Timeout;

  constructor(attempt: () => void) {
    this.#attempt = attempt;
  }

  get isLasting(): boolean {
    return this.#count >= LASTING_FAILURES;
  }

  schedule(error: FtiError): void {
    this.error = error;
    this.#failedAt = Date.now();
    this.#setTimer(Date.now() + backoff(++this.#count, FIRST_PAUSE_MS, LONGEST_PAUSE_MS));
  }

  hurry(): void {
    this.#setTimer(Math.min(this.dueAt, this.#failedAt + HURRIED_PAUSE_MS));
  }

  clear(): void {
    this.error = undefined;
    this.#count = 0;
    clearTimeout(this.#timer);
  }

  #setTimer(dueAt: number): void {
    this.dueAt = dueAt;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#attempt, Math.max(0, dueAt - Date.now())).unref();
  }
}
