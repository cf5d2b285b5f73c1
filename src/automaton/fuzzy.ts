import { codePointsOf, DEAD, type Machine, type Range } from "./machine.ts";

const BAND = 0b11111;
const READ_UNIT = 2 ** 20;

/**
 * Texts within two edits or fewer of a term, a swap of neighbours counting as one.
 *
 * After `read` characters, only the term's prefixes of length `read - 2` to `read + 2` can still be in reach, so a row
 * of the edit-distance table is a band of five bits, bit 2 on the diagonal. A state packs, from the low bits up: the
 * rows for at most 0, 1 and 2 edits (five bits each); the half-made swaps that will end at 1 edit (one bit, on the
 * diagonal) and at 2 (three bits); and, from bit 20, `read`.
 */
export class FuzzyMachine implements Machine {
  readonly start: number;
  readonly ranges: Range[];
  readonly #length: number;
  /** The term, padded so that index `read + bit` is the character that follows that bit's prefix. */
  readonly #padded: number[];
  readonly #maxEdits: number;

  constructor(term: string, maxEdits: number) {
    const codePoints = codePointsOf(term);
    this.ranges = codePoints.map((codePoint) => [codePoint, codePoint]);
    this.#length = codePoints.length;
    this.#padded = [-1, -1, ...codePoints, -1, -1, -1, -1, -1, -1];
    this.#maxEdits = maxEdits;
    this.start = this.#pack(0, 0b00100, 0b01100, 0b11100, 0, 0);
  }

  next(state: number, codePoint: number): number {
    const read = Math.floor(state / READ_UNIT);
    let equal = 0;
    for (let bit = 0; bit < 5; bit++) if (this.#padded[read + bit] === codePoint) equal |= 1 << bit;
    const row0 = state & BAND;
    const row1 = (state >> 5) & BAND;
    const row2 = (state >> 10) & BAND;
    const swap1 = (state >> 13) & 0b00100;
    const swap2 = (state >> 15) & 0b01110;
    // In turn: a match, a replacement, an extra character, a missing one, and the end of a swap.
    const next0 = row0 & equal;
    const next1 = (row1 & equal) | row0 | (row0 >> 1) | (next0 << 1) | (swap1 & (equal << 1));
    const next2 = (row2 & equal) | row1 | (row1 >> 1) | (next1 << 1) | (swap2 & (equal << 1)) | next1;
    return this.#pack(read + 1, next0, next1, next2, row0 & (equal >> 1), row1 & (equal >> 1));
  }

  edits(state: number): number {
    const bit = this.#length - Math.floor(state / READ_UNIT) + 2;
    if (bit > 4) return -1;
    for (let edits = 0; edits <= this.#maxEdits; edits++) if ((state >> (5 * edits + bit)) & 1) return edits;
    return -1;
  }

  #pack(read: number, row0: number, row1: number, row2: number, swap1: number, swap2: number): number {
    const withinTerm = (1 << Math.min(5, this.#length - read + 3)) - 1;
    let bits = row0 & withinTerm;
    if (this.#maxEdits > 0) bits |= ((row1 & withinTerm) << 5) | (swap1 << 13);
    if (this.#maxEdits > 1) bits |= ((row2 & withinTerm) << 10) | (swap2 << 15);
    return bits === 0 ? DEAD : read * READ_UNIT + bits;
  }
}
