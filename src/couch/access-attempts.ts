import { FtiError } from "../model/errors.ts";

/** CouchDB locks a user out at the fifth wrong password in five minutes, so one caller may send it four. */
const MOST_FAILURES = 4;
const WINDOW_MS = 310_000;
/** How long a password rests after its first, second and third refusal: a client that repeats one leaves a try over. */
const RESTS_MS = [0, 5_000, WINDOW_MS];
/** Past this many different guesses, even the password that last worked from that address is refused. */
const MOST_GUESSES = 100;
const MOST_RECORDS = 10_000;

interface Failure {
  password: string;
  at: number;
}

interface Tries {
  /** Those still under way count too. */
  failures: Failure[];
  /** The password that last worked. */
  accepted?: string;
  /** Refused without asking CouchDB, since the failures reached their limit. */
  guesses?: Set<string>;
}

/** Keeps each caller's wrong passwords below the number at which CouchDB would lock the user out. */
export class Attempts {
  readonly #records = new Map<string, Tries>();

  /**
   * Runs `ask`, which puts a password to CouchDB, unless `who` (an address and a user name) has failed too often.
   * `password` is a digest. An `ask` that rejects with `unauthorized` counts as a failure.
   */
  async attempt<Answer>(who: string, password: string, ask: () => Promise<Answer>): Promise<Answer> {
    const now = Date.now();
    const tries = this.#triesOf(who, now);
    refuseIfSpent(tries, password, now);
    const failure = { password, at: now };
    const withdraw = (): void => void (tries.failures = tries.failures.filter((other) => other !== failure));
    tries.failures.push(failure);
    try {
      const answer = await ask();
      withdraw();
      tries.accepted = password;
      return answer;
    } catch (error) {
      if (!(error instanceof FtiError && error.error === "unauthorized")) withdraw();
      else if (tries.accepted === password) tries.accepted = undefined;
      throw error;
    }
  }

  #triesOf(who: string, now: number): Tries {
    const tries = this.#records.get(who) ?? { failures: [] };
    this.#records.delete(who);
    this.#records.set(who, tries);
    if (this.#records.size > MOST_RECORDS) this.#records.delete(this.#records.keys().next().value!);
    tries.failures = tries.failures.filter(({ at }) => at > now - WINDOW_MS);
    if (tries.failures.length === 0) tries.guesses = undefined;
    return tries;
  }
}

function refuseIfSpent(tries: Tries, password: string, now: number): void {
  const hasGuessesLeft = (tries.guesses?.size ?? 0) < MOST_GUESSES;
  if (password === tries.accepted && hasGuessesLeft) return;
  if (tries.failures.length >= MOST_FAILURES) {
    if (hasGuessesLeft) (tries.guesses ??= new Set()).add(password);
    const retryAfterSeconds = (tries.failures[0].at + WINDOW_MS - now) / 1000;
    throw new FtiError("too_many_attempts", "Too many wrong passwords for this user", { retryAfterSeconds });
  }
  const same = password === tries.accepted ? [] : tries.failures.filter((failure) => failure.password === password);
  if (same.length > 0 && now < same.at(-1)!.at + RESTS_MS[same.length - 1]) throw wrongPassword();
}

/** In CouchDB's words, which some clients look for. */
export function wrongPassword(): FtiError {
  return new FtiError("unauthorized", "Name or password is incorrect.");
}
