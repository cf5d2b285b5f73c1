/** Charges the search that this thread is running for the work of filling caches, which is done far below it. */

/** It is told of work before that is done, in the units of `Budget`, and may throw to prevent it. */
export interface CacheMeter {
  spendOnCache(work: number): void;
}

let meter: CacheMeter | undefined;

export function setCacheMeter(current: CacheMeter | undefined): void {
  meter = current;
}

export function spendOnCache(work: number): void {
  meter?.spendOnCache(work);
}
