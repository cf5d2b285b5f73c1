export const KB = 1024;
export const MB = 1024 * KB;

/** A timer that is set for longer fires at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;
