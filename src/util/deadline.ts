import { FtiError } from "../model/errors.ts";
import { LONGEST_TIMER_MS } from "./units.ts";

export interface WaitLimits {
  /** Epoch milliseconds. */
  deadline: number;
  /** Asked for only if the wait is long, since a signal is costly to make. It aborts when the caller has gone. */
  signal?: () => AbortSignal;
}

/** Most waits are over sooner, and so never need the caller's signal. */
const BRIEF_WAIT_MS = 50;

/** Settles as `work` does, unless the deadline passes or the caller goes first. The work itself goes on. */
export function within<T>(work: Promise<T>, options: WaitLimits, late: () => FtiError): Promise<T> {
  return new Promise((resolve, reject) => {
    let signal: AbortSignal | undefined;
    const remaining = (): number => Math.min(options.deadline - Date.now(), LONGEST_TIMER_MS);
    const stop = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
    };
    const fail = (thrown: unknown): void => {
      stop();
      reject(thrown);
    };
    const cancel = (): void => fail(new FtiError("cancelled", "The caller has gone"));
    const waitLonger = (): void => {
      timer = setTimeout(() => fail(late()), Math.max(0, remaining()));
      signal = options.signal?.();
      if (signal?.aborted) cancel();
      else signal?.addEventListener("abort", cancel);
    };
    let timer = setTimeout(waitLonger, Math.max(0, Math.min(BRIEF_WAIT_MS, remaining())));
    work.then((value) => {
      stop();
      resolve(value);
    }, fail);
  });
}

/** Stops waiting for work that cannot itself be cancelled. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
