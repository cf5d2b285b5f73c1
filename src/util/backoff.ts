/** The pause before the next try. It doubles with each failure in a row, with jitter so that many callers do not retry at one instant. */
export function backoff(failures: number, firstMs: number, mostMs: number): number {
  return Math.min(firstMs * 2 ** (failures - 1), mostMs) * (0.75 + Math.random() / 4);
}
