import { isUtf8 } from "node:buffer";
import { Atom, Float, FORMAT_VERSION, ImproperList, Opaque, Pid, TAG, type Term, Tuple } from "./terms.ts";

/** Deeper terms stay `Opaque`, so that neither the decoder nor code that walks its result can run out of stack. */
export const MAX_DEPTH = 64;
/** One byte can stand for a whole object, so a packet's size alone does not bound the memory that it needs. */
export const MAX_ITEMS = 8_000_000;

const MAX_SAFE = BigInt(Number.MAX_SAFE_INTEGER);

/** The bytes are no term, or one past a limit. */
export class TermError extends Error {}

/** Reads terms in Erlang's external format, one after another. It throws only `TermError`, and keeps none of `bytes`. */
export class Decoder {
  readonly #bytes: Buffer;
  #offset: number;
  #itemsLeft = MAX_ITEMS;

  constructor(bytes: Buffer, offset = 0) {
    this.#bytes = bytes;
    this.#offset = offset;
  }

  /** A whole term, which starts with the format's version. */
  read(): Term {
    this.#version();
    return this.#term(0);
  }

  /** The first `count` items of a whole term that is a tuple; none if it is not. Nothing can be read afterwards. */
  readTupleStart(count: number): Term[] {
    this.#version();
    return this.#uint8() === TAG.smallTuple ? this.#terms(Math.min(count, this.#uint8()), 1) : [];
  }

  #version(): void {
    if (this.#uint8() !== FORMAT_VERSION) throw new TermError("A term does not start with the format's version");
  }

  #term(depth: number): Term {
    if (depth > MAX_DEPTH) return this.#opaque(this.#offset);
    const tag = this.#uint8();
    switch (tag) {
      case TAG.binary:
        return this.#binary();
      case TAG.smallTuple:
        return new Tuple(this.#terms(this.#uint8(), depth + 1));
      case TAG.largeTuple:
        return new Tuple(this.#terms(this.#uint32(), depth + 1));
      case TAG.emptyList:
        return [];
      case TAG.list:
        return this.#list(depth + 1);
      case TAG.byteList:
        return Array.from(this.#bytes.subarray(this.#advance(this.#countItems(this.#uint16())), this.#offset));
      case TAG.byteInteger:
        return this.#uint8();
      case TAG.integer:
        return this.#uint32() | 0;
      case TAG.smallBigInteger:
        return this.#bigInteger();
      case TAG.float:
        return this.#float();
      case TAG.smallAtom:
      case TAG.atom:
      case TAG.smallLatin1Atom:
      case TAG.latin1Atom:
        return atomNamed(this.#atomName(tag));
      case TAG.pid:
        return new Pid(this.#atomName(this.#uint8()), this.#uint32(), this.#uint32(), this.#uint32());
      default:
        return this.#opaque(this.#offset - 1);
    }
  }

  #terms(count: number, depth: number): Term[] {
    const terms: Term[] = [];
    for (let left = this.#countItems(count); left > 0; left--) terms.push(this.#term(depth));
    return terms;
  }

  #countItems(count: number): number {
    if ((this.#itemsLeft -= count) < 0) throw new TermError(`A message has more than ${MAX_ITEMS} items`);
    return count;
  }

  #list(depth: number): Term {
    const items = this.#terms(this.#uint32(), depth);
    if (this.#bytes[this.#offset] !== TAG.emptyList) return new ImproperList(items, this.#term(depth));
    this.#offset++;
    return items;
  }

  #binary(): string | Uint8Array {
    const start = this.#advance(this.#uint32());
    const text = this.#bytes.toString("utf8", start, this.#offset);
    // Bytes that are not UTF-8 come out as the replacement character, but text may also hold one.
    if (!text.includes("\ufffd")) return text;
    const bytes = this.#bytes.subarray(start, this.#offset);
    return isUtf8(bytes) ? text : Uint8Array.from(bytes);
  }

  /** A length, a sign, and the magnitude with its lowest byte first. */
  #bigInteger(): number | bigint {
    const length = this.#uint8();
    const isNegative = this.#uint8() !== 0;
    const start = this.#advance(length);
    let magnitude = 0n;
    for (let i = length - 1; i >= 0; i--) magnitude = (magnitude << 8n) | BigInt(this.#bytes[start + i]);
    const value = isNegative ? -magnitude : magnitude;
    return magnitude <= MAX_SAFE ? Number(value) : value;
  }

  #float(): Float {
    const value = this.#bytes.readDoubleBE(this.#advance(8));
    if (!Number.isFinite(value)) throw new TermError("A float is not finite");
    return new Float(value);
  }

  #atomName(tag: number): string {
    const isSmall = tag === TAG.smallAtom || tag === TAG.smallLatin1Atom;
    if (!isSmall && tag !== TAG.atom && tag !== TAG.latin1Atom) throw new TermError("A node's name is no atom");
    const start = this.#advance(isSmall ? this.#uint8() : this.#uint16());
    const name = this.#bytes.toString(
      tag === TAG.smallAtom || tag === TAG.atom ? "utf8" : "latin1",
      start,
      this.#offset,
    );
    // An atom has at most 255 characters, each of one or two UTF-16 units.
    if (name.length > 510) throw new TermError("An atom is too long");
    return name;
  }

  /** Steps over the term at `start` in a loop, however deep it is. */
  #opaque(start: number): Opaque {
    this.#offset = start;
    for (let unread = 1; unread > 0; unread--) unread += this.#skipOwnBytes();
    return new Opaque(this.#bytes.toString("latin1", start, this.#offset));
  }

  /** Steps over a term up to the terms that it holds, and returns their number. */
  #skipOwnBytes(): number {
    const tag = this.#uint8();
    switch (tag) {
      case TAG.smallTuple:
        return this.#uint8();
      case TAG.largeTuple:
        return this.#uint32();
      case TAG.list:
        return this.#uint32() + 1;
      case TAG.map:
        return this.#uint32() * 2;
      case TAG.exportedFun:
        return 3;
      default:
        this.#advance(this.#lengthOfRest(tag));
        return 0;
    }
  }

  /** Reads the head of a term that holds no others, and returns how many bytes are left of it. */
  #lengthOfRest(tag: number): number {
    switch (tag) {
      case TAG.emptyList:
        return 0;
      case TAG.byteInteger:
        return 1;
      case TAG.integer:
        return 4;
      case TAG.float:
        return 8;
      case TAG.smallAtom:
      case TAG.smallLatin1Atom:
        return this.#uint8();
      case TAG.atom:
      case TAG.latin1Atom:
      case TAG.byteList:
        return this.#uint16();
      case TAG.binary:
        return this.#uint32();
      case TAG.smallBigInteger:
        return this.#uint8() + 1;
      case TAG.largeBigInteger:
      case TAG.bitString:
        return this.#uint32() + 1;
      case TAG.fun:
        // Its size counts the four bytes of the size.
        return Math.max(0, this.#uint32() - 4);
      case TAG.reference: {
        const words = this.#uint16();
        this.#atomName(this.#uint8());
        return 4 + 4 * words;
      }
      case TAG.pid:
      case TAG.port:
      case TAG.widePort:
        this.#atomName(this.#uint8());
        return tag === TAG.port ? 8 : 12;
      default:
        throw new TermError(`A term has the unknown tag ${tag}`);
    }
  }

  #uint8(): number {
    return this.#bytes[this.#advance(1)];
  }

  #uint16(): number {
    return this.#bytes.readUInt16BE(this.#advance(2));
  }

  #uint32(): number {
    return this.#bytes.readUInt32BE(this.#advance(4));
  }

  /** Returns where the bytes that it steps over begin. */
  #advance(length: number): number {
    const start = this.#offset;
    if (length > this.#bytes.length - start) throw new TermError("A term is cut short");
    this.#offset += length;
    return start;
  }
}

function atomNamed(name: string): Term {
  if (name === "true" || name === "false") return name === "true";
  return name === "null" ? null : new Atom(name);
}
