/** Charges the search that this thread is running for work that is done far below it, mostly that of filling caches. */

/** It is told of work before that is done, in the units of `Budget`, and may throw to prevent it. */
export interface CacheMeter {
  spend(work: number): void;
  spendOnCache(work: number): void;
}

let meter: CacheMeter | undefined;

export function setCacheMeter(current: CacheMeter | undefined): void {
  meter = current;
}

export function spendInKernel(work: number): void {
  meter?.spend(work);
}

export function spendOnCache(work: number): void {
  meter?.spendOnCache(work);
}
