import { Atom, Float, FORMAT_VERSION, ImproperList, Opaque, Pid, TAG, type Term, Tuple } from "./terms.ts";

/** Most messages fit in it. It is shared, since encoding never waits. */
const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/**
 * Whole terms in Erlang's external format, one after another, after `headroom` bytes that are the caller's to fill.
 * Throws `RangeError` for a number that Erlang does not have.
 */
export function encode(terms: readonly Term[], headroom = 0): Buffer {
  const encoder = new Encoder(headroom);
  for (const term of terms) encoder.write(term);
  return encoder.finish();
}

class Encoder {
  #bytes = scratch;
  #length: number;

  constructor(headroom: number) {
    this.#length = headroom;
  }

  write(term: Term): void {
    this.#uint8(FORMAT_VERSION);
    this.#term(term);
  }

  finish(): Buffer {
    const written = this.#bytes.subarray(0, this.#length);
    return this.#bytes === scratch ? Buffer.from(written) : written;
  }

  #term(term: Term): void {
    if (typeof term === "string") this.#text(term);
    else if (term instanceof Tuple) this.#tuple(term.items);
    else if (Array.isArray(term)) this.#list(term, undefined);
    else if (term instanceof Atom) this.#atom(term.name);
    else if (term instanceof Float) this.#float(term.value);
    else if (typeof term === "number") this.#integer(term);
    else if (typeof term === "bigint") this.#bigInteger(term);
    else if (typeof term === "boolean" || term === null) this.#atom(String(term));
    else if (term instanceof Pid) this.#pid(term);
    else if (term instanceof Opaque) this.#opaque(term.encoded);
    else if (term instanceof ImproperList) this.#list(term.items, term.tail);
    else this.#binary(term);
  }

  #text(text: string): void {
    // The length is written once it is known. Counting bytes first is worth it only to spare a long text the slack.
    this.#reserve(5 + (text.length < 4096 ? text.length * 3 : Buffer.byteLength(text)));
    const length = this.#bytes.write(text, this.#length + 5);
    this.#uint8(TAG.binary);
    this.#uint32(length);
    this.#length += length;
  }

  #binary(bytes: Uint8Array): void {
    this.#uint8(TAG.binary);
    this.#uint32(bytes.length);
    this.#copy(bytes);
  }

  #tuple(items: readonly Term[]): void {
    const isSmall = items.length <= 0xff;
    this.#uint8(isSmall ? TAG.smallTuple : TAG.largeTuple);
    if (isSmall) this.#uint8(items.length);
    else this.#uint32(items.length);
    for (const item of items) this.#term(item);
  }

  #list(items: readonly Term[], tail: Term | undefined): void {
    if (items.length > 0 || tail !== undefined) {
      this.#uint8(TAG.list);
      this.#uint32(items.length);
      for (const item of items) this.#term(item);
    }
    if (tail === undefined) this.#uint8(TAG.emptyList);
    else this.#term(tail);
  }

  #atom(name: string): void {
    const length = Buffer.byteLength(name);
    this.#uint8(length <= 0xff ? TAG.smallAtom : TAG.atom);
    if (length > 0xff) this.#uint8(length >>> 8);
    this.#uint8(length & 0xff);
    this.#reserve(length);
    this.#length += this.#bytes.write(name, this.#length);
  }

  #float(value: number): void {
    if (!Number.isFinite(value)) throw new RangeError(`Erlang has no float ${value}`);
    this.#uint8(TAG.float);
    this.#reserve(8);
    this.#length = this.#bytes.writeDoubleBE(value, this.#length);
  }

  #integer(value: number): void {
    if ((value | 0) !== value) return this.#bigInteger(BigInt(value));
    const isByte = value >= 0 && value <= 0xff;
    this.#uint8(isByte ? TAG.byteInteger : TAG.integer);
    if (isByte) this.#uint8(value);
    else this.#uint32(value >>> 0);
  }

  #bigInteger(value: bigint): void {
    const magnitude: number[] = [];
    for (let rest = value < 0n ? -value : value; rest > 0n; rest >>= 8n) magnitude.push(Number(rest & 0xffn));
    if (magnitude.length > 0xff) throw new RangeError("An integer has more than 255 bytes");
    this.#copy([TAG.smallBigInteger, magnitude.length, value < 0n ? 1 : 0, ...magnitude]);
  }

  #pid({ node, id, serial, creation }: Pid): void {
    this.#uint8(TAG.pid);
    this.#atom(node);
    this.#uint32(id);
    this.#uint32(serial);
    this.#uint32(creation);
  }

  #opaque(encoded: string): void {
    this.#reserve(encoded.length);
    this.#length += this.#bytes.write(encoded, this.#length, "latin1");
  }

  #copy(bytes: ArrayLike<number>): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  #uint8(value: number): void {
    this.#reserve(1);
    this.#bytes[this.#length++] = value;
  }

  #uint32(value: number): void {
    this.#reserve(4);
    this.#length = this.#bytes.writeUInt32BE(value, this.#length);
  }

  #reserve(length: number): void {
    if (this.#length + length <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(this.#length + length, this.#bytes.length * 2));
    this.#bytes.copy(larger, 0, 0, this.#length);
    this.#bytes = larger;
  }
}
