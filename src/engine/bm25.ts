/** BM25 as Lucene 9 computes it, with its one-byte field lengths. */

const K1 = 1.2;
const B = 0.75;
/** Lengths below this have a byte of their own; above it they keep four significant bits. */
const EXACT_LENGTHS = 24;

export function encodeLength(length: number): number {
  const excess = length - EXACT_LENGTHS;
  if (excess < 8) return length;
  const shift = 28 - Math.clz32(excess);
  return EXACT_LENGTHS + (((excess >>> shift) & 7) | ((shift + 1) << 3));
}

export const DECODED_LENGTHS = Float64Array.from({ length: 256 }, (_, byte) => {
  const code = byte - EXACT_LENGTHS;
  return code < 8 ? byte : EXACT_LENGTHS + ((code & 7) | 8) * 2 ** ((code >>> 3) - 1);
});

export function inverseDocumentFrequency(rowsWithTerm: number, rowsWithField: number): number {
  return Math.log(1 + (rowsWithField - rowsWithTerm + 0.5) / (rowsWithTerm + 0.5));
}

/** For each length byte, what one occurrence of a term is worth in a field of that length. */
export function normCacheFor(averageLength: number): Float64Array {
  const normCache = new Float64Array(256);
  for (let byte = 0; byte < 256; byte++)
    normCache[byte] = 1 / (K1 * (1 - B + (B * DECODED_LENGTHS[byte]) / averageLength));
  return normCache;
}

/** `impact` is a frequency times its worth. Rounded to single precision, so that sums do not depend on their order. */
export function bm25(weight: number, impact: number): number {
  return Math.fround((weight * impact) / (1 + impact));
}
