/**
 * The accepting side of version 6 of the handshake, which OTP speaks from 23 on. The cookie never crosses the wire:
 *
 *     peer:  'N' flags:8 creation:4 length:2 name
 *     we:    "sok"
 *     we:    'N' flags:8 challenge:4 creation:4 length:2 name
 *     peer:  'r' challenge:4 md5(cookie, our challenge):16
 *     we:    'a' md5(cookie, its challenge):16
 */
import { createHash, randomInt, timingSafeEqual } from "node:crypto";
import { type Packet, shortPacket, uint16, uint32 } from "./packets.ts";

export const PROTOCOL_VERSION = 6;

/** What this node can do. Leaving out `published` makes it a hidden node, which is no member of the peer's cluster. */
const CAPABILITIES = {
  // OTP 25 refuses a node without these.
  extendedReferences: 0x4n,
  funTags: 0x10n,
  newFunTags: 0x80n,
  extendedPidsAndPorts: 0x100n,
  exportedFunTag: 0x200n,
  bitStrings: 0x400n,
  newFloats: 0x800n,
  utf8Atoms: 0x1_0000n,
  mapTag: 0x2_0000n,
  bigCreation: 0x4_0000n,
  handshake23: 0x100_0000n,
  // OTP 26 also needs these.
  unlinkId: 0x200_0000n,
  v4NodeContainers: 0x4_0000_0000n,
  // It stands for all those of OTP 25, and is documented as mandatory from OTP 27 on.
  mandatory25Digest: 0x400_0000n,
  // With these a caller learns that the process it called does not exist.
  monitors: 0x8n,
  monitorsByName: 0x20n,
};

const FLAGS = Object.values(CAPABILITIES).reduce((all, flag) => all | flag);

export interface NodeIdentity {
  /** `name@host`. */
  name: string;
  cookie: string;
  creation: number;
}

class HandshakeError extends Error {}

/** One connection's handshake. It reads only fixed fields, and decodes no term. */
export class Handshake {
  /** What the peer calls itself. It means nothing until `isProved`. */
  peerName?: string;
  isProved = false;
  readonly #identity: NodeIdentity;
  readonly #challenge = randomInt(2 ** 32);

  constructor(identity: NodeIdentity) {
    this.#identity = identity;
  }

  /** Returns what to send back. After a `HandshakeError` the connection must be closed. */
  receive({ bytes, isOversized }: Packet): Buffer {
    if (isOversized) throw new HandshakeError("it does not speak Erlang's distribution protocol over plain TCP");
    return this.peerName === undefined ? this.#receiveName(bytes) : this.#receiveProof(bytes);
  }

  #receiveName(bytes: Buffer): Buffer {
    const kind = bytes.toString("latin1", 0, 1);
    if (kind === "n") throw new HandshakeError("it runs a version of Erlang older than OTP 23");
    if (kind !== "N" || bytes.length < 15 || bytes.length < 15 + bytes.readUInt16BE(13)) {
      throw new HandshakeError("it did not begin with its name");
    }
    this.peerName = bytes.toString("utf8", 15, 15 + bytes.readUInt16BE(13));
    const name = Buffer.from(this.#identity.name);
    const flags = Buffer.alloc(8);
    flags.writeBigUInt64BE(FLAGS);
    const numbers = [uint32(this.#challenge), uint32(this.#identity.creation), uint16(name.length)];
    return Buffer.concat([shortPacket(Buffer.from("sok")), shortPacket(Buffer.from("N"), flags, ...numbers, name)]);
  }

  #receiveProof(bytes: Buffer): Buffer {
    if (bytes.length !== 21 || bytes.toString("latin1", 0, 1) !== "r") {
      throw new HandshakeError("it did not answer the challenge");
    }
    if (!timingSafeEqual(bytes.subarray(5), this.#digest(this.#challenge))) {
      throw new HandshakeError("its cookie is not the same as ours");
    }
    this.isProved = true;
    return shortPacket(Buffer.from("a"), this.#digest(bytes.readUInt32BE(1)));
  }

  #digest(challenge: number): Buffer {
    return createHash("md5").update(`${this.#identity.cookie}${challenge}`, "latin1").digest();
  }
}
