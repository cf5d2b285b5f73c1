import type { Socket } from "node:net";
import { encode } from "./encoder.ts";
import { atom, type Pid, type Term, Tuple } from "./terms.ts";

/** The first item of a control message, which says what kind of signal a packet is. */
export const SIGNAL = {
  link: 1,
  send: 2,
  linkExit: 3,
  oldUnlink: 4,
  sendToName: 6,
  exit: 8,
  tracedSend: 12,
  tracedLinkExit: 13,
  tracedSendToName: 16,
  tracedExit: 18,
  monitor: 19,
  demonitor: 20,
  monitorExit: 21,
  unlink: 35,
  unlinkAck: 36,
} as const;

/** Starts each packet that is no tick. A control message follows, and then the message if the signal carries one. */
export const PASS_THROUGH = 112;

const TICK = Buffer.alloc(4);
const UNUSED = atom("");

/** Another node, which has proved the cookie. What is sent after the connection has closed is dropped. */
export class Peer {
  readonly name: string;
  readonly #socket: Socket;

  constructor(name: string, socket: Socket) {
    this.name = name;
    this.#socket = socket;
    socket.on("drain", () => socket.resume());
  }

  get isConnected(): boolean {
    return !this.#socket.destroyed;
  }

  send(to: Pid, message: Term): void {
    this.#sendPacket([new Tuple([SIGNAL.send, UNUSED, to]), message]);
  }

  signal(...control: Term[]): void {
    this.#sendPacket([new Tuple(control)]);
  }

  /** Erlang sends a tick to a hidden node that has been silent, and drops it if it stays so. */
  tick(): void {
    this.#write(TICK);
  }

  disconnect(): void {
    this.#socket.destroy();
  }

  #sendPacket(terms: Term[]): void {
    const packet = encode(terms, 5);
    packet.writeUInt32BE(packet.length - 4);
    packet[4] = PASS_THROUGH;
    this.#write(packet);
  }

  /** A peer that does not read its replies is not read from either, so that they cannot pile up. */
  #write(bytes: Buffer): void {
    if (this.#socket.writable && !this.#socket.write(bytes)) this.#socket.pause();
  }
}
