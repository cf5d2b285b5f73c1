/**
 * A hidden Erlang node, on which other nodes can call servers written in TypeScript. It accepts connections and makes
 * none. This folder is only the transport, and knows nothing of search or of CouchDB.
 */
import { randomInt } from "node:crypto";
import { createServer, type Server, type Socket } from "node:net";
import { messageOf } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { MB } from "../../util/units.ts";
import { Handshake, type NodeIdentity } from "./handshake.ts";
import { type Packet, PacketReader } from "./packets.ts";
import { Peer } from "./peer.ts";
import { ProcessTable } from "./process-table.ts";
import { atom } from "./terms.ts";

export interface ErlangNodeOptions {
  /** `name@host`, exactly as peers spell it. */
  name: string;
  cookie: string;
  log: Log;
  /** A larger call is answered with an error. */
  maxPacketBytes?: number;
  /** How long a connection has to prove the cookie. */
  handshakeMs?: number;
}

const DEFAULTS = { maxPacketBytes: 256 * MB, handshakeMs: 10_000 };
/** Past this, the connection that has waited longest is closed, so strangers can neither use up files nor keep a peer out. */
export const MAX_UNPROVED = 64;
/** Enough of an oversized packet to tell who waits for its reply. */
const HEAD_BYTES = 4096;
/** Keep-alive finds a peer whose machine has gone, whatever interval that peer has chosen for its ticks. */
const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
/** A refused peer tries again for each message that it has to send, so a repeated refusal is logged only this often. */
const REFUSAL_LOG_MS = 60_000;

export class ErlangNode {
  /** Not yet listening. Peers find its port through epmd. */
  readonly listener: Server;
  readonly processes: ProcessTable;
  readonly #identity: NodeIdentity;
  readonly #limits: typeof DEFAULTS;
  readonly #log: Log;
  /** The connections that have yet to prove the cookie, oldest first. */
  readonly #unproved = new Set<Socket>();
  /** By name. */
  readonly #peers = new Map<string, Peer>();
  /** By the reason. */
  readonly #refusalsLoggedAt = new Map<string, number>();

  constructor({ name, cookie, log, ...limits }: ErlangNodeOptions) {
    // The creations below 4 are those of old versions of Erlang.
    this.#identity = { name, cookie, creation: randomInt(4, 2 ** 32) };
    this.#limits = { ...DEFAULTS, ...limits };
    this.#log = log;
    this.listener = createServer(SOCKET_OPTIONS, (socket) => this.#accept(socket));
    this.processes = new ProcessTable(name, this.#identity.creation, log);
    // This is what `net_adm:ping` asks, with `{is_auth, Node}`.
    this.processes.register("net_kernel", { call: () => atom("yes") });
  }

  get peerNames(): string[] {
    return [...this.#peers.keys()];
  }

  /** Drops every connection, which ends the calls that peers are waiting on. */
  async close(): Promise<void> {
    const closed = new Promise((resolve) => this.listener.close(resolve));
    for (const peer of this.#peers.values()) this.#dropPeer(peer);
    for (const socket of this.#unproved) socket.destroy();
    await closed;
  }

  #accept(socket: Socket): void {
    const packets = new PacketReader();
    const handshake = new Handshake(this.#identity);
    const deadline = setTimeout(() => socket.destroy(), this.#limits.handshakeMs);
    let peer: Peer | undefined;

    const receive = (packet: Packet): void => {
      if (peer) return this.processes.receive(packet, peer);
      socket.write(handshake.receive(packet));
      if (!handshake.isProved) return;
      clearTimeout(deadline);
      this.#unproved.delete(socket);
      packets.framing = { lengthBytes: 4, maxBytes: this.#limits.maxPacketBytes, headBytes: HEAD_BYTES };
      peer = this.#addPeer(handshake.peerName!, socket);
    };
    socket.on("data", (chunk: Buffer) => {
      packets.push(chunk);
      try {
        for (let packet; !socket.destroyed && (packet = packets.next());) receive(packet);
      } catch (thrown) {
        if (peer) this.#log.error({ peer: peer.name, err: thrown }, "An Erlang node sent what cannot be read");
        else this.#logRefusal(messageOf(thrown), handshake, socket);
        socket.destroy();
      }
    });
    socket.on("end", () => {
      if (peer || handshake.peerName === undefined) return;
      this.#logRefusal(`it left, as nodes do that expect another name than ${this.#identity.name}`, handshake, socket);
    });
    socket.on("error", () => socket.destroy());
    socket.once("close", () => {
      clearTimeout(deadline);
      this.#unproved.delete(socket);
      if (peer && this.#dropPeer(peer)) this.#log.info({ peer: peer.name }, "An Erlang node has disconnected");
    });
    this.#unproved.add(socket);
    if (this.#unproved.size <= MAX_UNPROVED) return;
    const [oldest] = this.#unproved;
    this.#unproved.delete(oldest);
    oldest.destroy();
  }

  /** A node has one connection to another, so an earlier one under its name is dead, though TCP may not know it yet. */
  #addPeer(name: string, socket: Socket): Peer {
    const earlier = this.#peers.get(name);
    if (earlier) this.#dropPeer(earlier);
    const peer = new Peer(name, socket);
    this.#peers.set(name, peer);
    this.#log.info({ peer: name }, "An Erlang node has connected");
    return peer;
  }

  /** False if it was dropped before. */
  #dropPeer(peer: Peer): boolean {
    if (this.#peers.get(peer.name) !== peer) return false;
    this.#peers.delete(peer.name);
    peer.disconnect();
    this.processes.notePeerLost(peer);
    return true;
  }

  #logRefusal(reason: string, { peerName }: Handshake, { remoteAddress }: Socket): void {
    if (Date.now() - (this.#refusalsLoggedAt.get(reason) ?? 0) < REFUSAL_LOG_MS) return;
    this.#refusalsLoggedAt.set(reason, Date.now());
    this.#log.warn({ peer: peerName, address: remoteAddress }, `An Erlang node could not connect: ${reason}`);
  }
}
