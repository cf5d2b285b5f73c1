/**
 * The two integer encodings, both little-endian:
 * - a varint has seven bits to a byte, low bits first, and the top bit set on every byte but its last;
 * - a packed run has one byte for its width, then each value in that many bits.
 */

/** The widest value that one four-byte read holds at any bit offset. Wider ones take a whole 32 bits. */
const WIDEST_SHIFTED = 25;

export class ByteWriter {
  bytes = new Uint8Array(256);
  view = new DataView(this.bytes.buffer);
  length = 0;

  reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = new Uint8Array(Math.max(this.length + more, this.bytes.length * 2));
    larger.set(this.bytes);
    this.bytes = larger;
    this.view = new DataView(larger.buffer);
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  /** For values below 2³². */
  varint(value: number): void {
    this.reserve(5);
    for (; value > 0x7f; value >>>= 7) this.bytes[this.length++] = value | 0x80;
    this.bytes[this.length++] = value;
  }

  uint32(value: number): void {
    this.reserve(4);
    this.view.setUint32(this.length, value, true);
    this.length += 4;
  }

  float32(value: number): void {
    this.reserve(4);
    this.view.setFloat32(this.length, value, true);
    this.length += 4;
  }

  float64(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  copy(source: Uint8Array, from: number, to: number): void {
    this.reserve(to - from);
    copyBytes(source, from, to, this.bytes, this.length);
    this.length += to - from;
  }

  pack(values: Int32Array, count: number): void {
    let allBits = 0;
    for (let i = 0; i < count; i++) allBits |= values[i];
    const needed = 32 - Math.clz32(allBits);
    const width = needed > WIDEST_SHIFTED ? 32 : needed;
    this.byte(width);
    this.reserve(packedBytes(count, width) + 4);
    const { view, length: start } = this;
    let carried = 0;
    for (let i = 0, at = start, bit = 0; i < count; i++) {
      const word = carried | (values[i] << bit);
      view.setInt32(at, word, true);
      const finishedBits = (bit + width) & ~7;
      carried = finishedBits === 32 ? 0 : word >>> finishedBits;
      at += finishedBits >>> 3;
      bit = (bit + width) & 7;
    }
    this.length += packedBytes(count, width);
  }

  /** What was written; not a copy. */
  used(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }
}

function packedBytes(count: number, width: number): number {
  return Math.ceil((count * width) / 8);
}

/** Short copies are quicker by hand than through `subarray` and `set`. */
export function copyBytes(source: Uint8Array, from: number, to: number, target: Uint8Array, at: number): void {
  if (to - from > 64) target.set(source.subarray(from, to), at);
  else while (from < to) target[at++] = source[from++];
}

/** Orders two runs of bytes. */
export function compareBytes(
  a: Uint8Array,
  aFrom: number,
  aTo: number,
  b: Uint8Array,
  bFrom: number,
  bTo: number,
): number {
  for (; aFrom < aTo && bFrom < bTo; aFrom++, bFrom++) {
    if (a[aFrom] !== b[bFrom]) return a[aFrom] - b[bFrom];
  }
  return aTo - aFrom - (bTo - bFrom);
}

export class ByteReader {
  bytes: Uint8Array;
  at: number;

  constructor(bytes: Uint8Array, at = 0) {
    this.bytes = bytes;
    this.at = at;
  }

  varint(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.bytes[this.at++];
      value |= (byte & 0x7f) << shift;
      if (!(byte > 0x7f)) return value >>> 0;
    }
  }
}
