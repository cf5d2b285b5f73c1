import { messageOf } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { Decoder, TermError } from "./decoder.ts";
import type { NodeIdentity } from "./handshake.ts";
import type { Packet } from "./packets.ts";
import { PASS_THROUGH, type Peer, SIGNAL } from "./peer.ts";
import { type GenServer, Process } from "./process.ts";
import { Atom, atom, isAtom, itemsOf, Opaque, Pid, type Term, tuple } from "./terms.ts";

const NO_PROCESS = atom("noproc");
/** OTP 23 takes only 15 bits for a pid's id. */
const IDS_PER_SERIAL = 2 ** 15;

type Items = (Term | undefined)[];

/** The processes and registered names of a node, and the delivery of signals to them. */
export class ProcessTable {
  readonly #identity: Omit<NodeIdentity, "cookie">;
  readonly #log: Log;
  /** These have no pid, and last as long as the node. */
  readonly #named = new Map<string, GenServer>();
  /** By `numberOf` their pids. */
  readonly #processes = new Map<number, Process>();
  #spawned = 0;

  constructor(name: string, creation: number, log: Log) {
    this.#identity = { name, creation };
    this.#log = log;
  }

  register(name: string, server: GenServer): void {
    this.#named.set(name, server);
  }

  spawn(serverFor: (process: Process) => GenServer): Process {
    const number = ++this.#spawned;
    const { name, creation } = this.#identity;
    const pid = new Pid(name, number % IDS_PER_SERIAL, Math.floor(number / IDS_PER_SERIAL), creation);
    const process = new Process(pid, serverFor, () => this.#processes.delete(number));
    this.#processes.set(number, process);
    return process;
  }

  notePeerLost(peer: Peer): void {
    for (const process of this.#processes.values()) process.notePeerLost(peer);
  }

  /** Throws if it cannot tell whether someone waits for a reply. The connection must then be closed, which tells them. */
  receive({ bytes, isOversized }: Packet, peer: Peer): void {
    if (bytes.length === 0) return peer.tick();
    if (bytes[0] !== PASS_THROUGH) throw new TermError(`A packet is of the unknown type ${bytes[0]}`);
    if (isOversized) return refuseCall(bytes, peer, "The request is too large");
    const decoder = new Decoder(bytes, 1);
    const control = itemsOf(decoder.read());
    const isToPid = control[0] === SIGNAL.send || control[0] === SIGNAL.tracedSend;
    if (!isToPid && control[0] !== SIGNAL.sendToName && control[0] !== SIGNAL.tracedSendToName) {
      return this.#receiveSignal(control, peer);
    }
    let message: Term;
    try {
      message = decoder.read();
    } catch (thrown) {
      return refuseCall(bytes, peer, messageOf(thrown));
    }
    const to = control[isToPid ? 2 : 3];
    const process = this.#processAt(to);
    const server = to instanceof Atom ? this.#named.get(to.name) : process?.server;
    if (server) this.#deliver(message, server, process, peer);
  }

  #deliver(message: Term, server: GenServer, process: Process | undefined, peer: Peer): void {
    const [kind, first, second] = itemsOf(message);
    if (isAtom(kind, "$gen_call") && second !== undefined) void this.#call(first, second, server, process, peer);
    else if (isAtom(kind, "$gen_cast") && first !== undefined) server.cast?.(first, peer);
    else server.info?.(message, peer);
  }

  async #call(
    from: Term | undefined,
    request: Term,
    server: GenServer,
    process: Process | undefined,
    peer: Peer,
  ): Promise<void> {
    try {
      if (!server.call) return reply(from, errorOf("This process takes no calls"), peer);
      const result = await server.call(request, peer);
      if (process?.isAlive !== false) reply(from, result, peer);
    } catch (thrown) {
      this.#log.error({ err: thrown, peer: peer.name }, "A call from an Erlang node failed");
      if (process?.isAlive !== false) reply(from, errorOf(messageOf(thrown)), peer);
    }
  }

  /** Signals that this node has no use for, such as a new group leader, are ignored. */
  #receiveSignal(control: Items, peer: Peer): void {
    const kind = control[0];
    // In an unlink the id comes before the sender. In every other signal the sender comes first.
    const [from, to, ...rest] = control.slice(kind === SIGNAL.unlink ? 2 : 1);
    if (!(from instanceof Pid) || to === undefined) return;
    const process = this.#processAt(to);
    // A reference or a reason. In a traced signal it follows the token.
    const last = rest.at(-1) ?? null;
    switch (kind) {
      case SIGNAL.monitor:
        if (process && last instanceof Opaque) process.addMonitor(peer, from, last);
        else if (!(to instanceof Atom && this.#named.has(to.name))) {
          peer.signal(SIGNAL.monitorExit, to, from, last, NO_PROCESS);
        }
        break;
      case SIGNAL.demonitor:
        if (last instanceof Opaque) process?.removeMonitor(last);
        break;
      case SIGNAL.link:
        if (process) process.addLink(peer, from);
        else peer.signal(SIGNAL.linkExit, to, from, NO_PROCESS);
        break;
      case SIGNAL.unlink:
      case SIGNAL.oldUnlink:
        process?.removeLink(from);
        if (kind === SIGNAL.unlink) peer.signal(SIGNAL.unlinkAck, control[1]!, to, from);
        break;
      case SIGNAL.linkExit:
      case SIGNAL.tracedLinkExit:
        if (process?.removeLink(from)) process.exit(last);
        break;
      case SIGNAL.exit:
      case SIGNAL.tracedExit:
        if (!isAtom(last, "normal")) process?.exit(isAtom(last, "kill") ? atom("killed") : last);
    }
  }

  #processAt(pid: Term | undefined): Process | undefined {
    const isOurs = pid instanceof Pid && pid.creation === this.#identity.creation && pid.node === this.#identity.name;
    return isOurs ? this.#processes.get(numberOf(pid)) : undefined;
  }
}

function numberOf({ id, serial }: Pid): number {
  return serial * IDS_PER_SERIAL + id;
}

/** `from` is `{Pid, Tag}`. */
function reply(from: Term | undefined, result: Term, peer: Peer): void {
  const [pid, tag] = itemsOf(from);
  if (pid instanceof Pid && tag !== undefined) peer.send(pid, tuple(tag, result));
}

function errorOf(text: string): Term {
  return tuple(atom("error"), text);
}

/** A message that cannot be decoded whole still starts with its caller, if it is a call. */
function refuseCall(packet: Buffer, peer: Peer, why: string): void {
  const decoder = new Decoder(packet, 1);
  decoder.read();
  const [kind, from] = decoder.readTupleStart(2);
  if (isAtom(kind, "$gen_call")) reply(from, errorOf(why), peer);
}
