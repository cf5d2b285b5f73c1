/** Erlang's protocols put a length before each packet: two bytes for epmd and the handshake, and four after that. */

export interface Framing {
  lengthBytes: 2 | 4;
  maxBytes: number;
  /** How much is kept of a larger packet. */
  headBytes: number;
}

/** For epmd and the handshake. The longest of their packets is one with a node's name. */
const SHORT_FRAMING: Framing = { lengthBytes: 2, maxBytes: 1100, headBytes: 0 };

export interface Packet {
  bytes: Buffer;
  /** The packet is over the limit, and `bytes` is only its start. */
  isOversized: boolean;
}

/** Cuts a stream into packets. The rest of an oversized one is dropped as it arrives, and the stream goes on. */
export class PacketReader {
  /** It may change between two packets, and then holds for the bytes that are already here too. */
  framing = SHORT_FRAMING;
  #chunks: Buffer[] = [];
  #buffered = 0;
  /** Of the packet whose length has been read. */
  #length?: number;
  #bytesToDrop = 0;

  push(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
  }

  /** Undefined until more has been pushed. */
  next(): Packet | undefined {
    const { lengthBytes, maxBytes, headBytes } = this.framing;
    while (this.#bytesToDrop > 0 && this.#buffered > 0) {
      this.#bytesToDrop -= this.#take(Math.min(this.#bytesToDrop, this.#chunks[0].length)).length;
    }
    if (this.#length === undefined) {
      if (this.#buffered < lengthBytes) return undefined;
      this.#length = this.#take(lengthBytes).readUIntBE(0, lengthBytes);
    }
    const isOversized = this.#length > maxBytes;
    const kept = isOversized ? Math.min(headBytes, this.#length) : this.#length;
    if (this.#buffered < kept) return undefined;
    this.#bytesToDrop = this.#length - kept;
    this.#length = undefined;
    return { bytes: this.#take(kept), isOversized };
  }

  #take(length: number): Buffer {
    if (this.#chunks.length === 0 || this.#chunks[0].length < length) this.#chunks = [Buffer.concat(this.#chunks)];
    const [first] = this.#chunks;
    if (first.length === length) this.#chunks.shift();
    else this.#chunks[0] = first.subarray(length);
    this.#buffered -= length;
    return first.subarray(0, length);
  }
}

/** A packet with a length of two bytes. */
export function shortPacket(...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  return Buffer.concat([uint16(body.length), body]);
}

export function uint16(value: number): Buffer {
  return Buffer.of(value >>> 8, value);
}

export function uint32(value: number): Buffer {
  return Buffer.of(value >>> 24, value >>> 16, value >>> 8, value);
}
