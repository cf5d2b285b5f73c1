/** Bit sets are plain Int32Arrays, so that they can live in shared memory. */

export function bitSetWords(bits: number): number {
  return (bits + 31) >>> 5;
}

export function hasBit(set: Int32Array, bit: number): boolean {
  return (set[bit >>> 5] & (1 << bit)) !== 0;
}

export function setBit(set: Int32Array, bit: number): void {
  set[bit >>> 5] |= 1 << bit;
}

export function countWordBits(word: number): number {
  const pairs = (word - ((word >>> 1) & 0x55555555)) | 0;
  const nibbles = (pairs & 0x33333333) + ((pairs >>> 2) & 0x33333333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export function countBits(set: Int32Array): number {
  let count = 0;
  for (let i = 0; i < set.length; i++) count += countWordBits(set[i]);
  return count;
}
