import { type Peer, SIGNAL } from "./peer.ts";
import { atom, type Opaque, type Pid, type Term } from "./terms.ts";

/** What an Erlang `gen_server` would do with each kind of message. Messages arrive in order, but calls may overlap. */
export interface GenServer {
  /** Gives the reply. If it throws or rejects, the reply is `{error, Text}`. */
  call?(request: Term, peer: Peer): Term | Promise<Term>;
  cast?(request: Term, peer: Peer): void;
  /** Any other message. */
  info?(message: Term, peer: Peer): void;
  /** Called once, when the server's process has exited. */
  terminate?(): void;
}

const NO_CONNECTION = atom("noconnection");

interface RemotePid {
  peer: Peer;
  pid: Pid;
}

/** A process of this node. Its links and monitors all lead to other nodes. */
export class Process {
  readonly pid: Pid;
  readonly server: GenServer;
  readonly #onExit: () => void;
  /** By the key of the other pid. */
  readonly #links = new Map<string, RemotePid>();
  /** By the encoded reference. */
  readonly #monitors = new Map<string, RemotePid & { reference: Opaque }>();
  #isAlive = true;

  constructor(pid: Pid, serverFor: (process: Process) => GenServer, onExit: () => void) {
    this.pid = pid;
    this.#onExit = onExit;
    this.server = serverFor(this);
  }

  get isAlive(): boolean {
    return this.#isAlive;
  }

  /** From now on, each of the two exits when the other does, for whatever reason. `pid` must be one of `peer`'s. */
  link(peer: Peer, pid: Pid): void {
    if (!peer.isConnected) return this.exit(NO_CONNECTION);
    this.addLink(peer, pid);
    peer.signal(SIGNAL.link, this.pid, pid);
  }

  /** Callers that are still waiting get `reason` through their monitors, in place of a reply. */
  exit(reason: Term): void {
    if (!this.#isAlive) return;
    this.#isAlive = false;
    this.#onExit();
    for (const { peer, pid } of this.#links.values()) peer.signal(SIGNAL.linkExit, this.pid, pid, reason);
    for (const { peer, pid, reference } of this.#monitors.values()) {
      peer.signal(SIGNAL.monitorExit, this.pid, pid, reference, reason);
    }
    this.server.terminate?.();
  }

  addLink(peer: Peer, pid: Pid): void {
    this.#links.set(pid.key, { peer, pid });
  }

  /** False if there was no such link. */
  removeLink(pid: Pid): boolean {
    return this.#links.delete(pid.key);
  }

  addMonitor(peer: Peer, pid: Pid, reference: Opaque): void {
    this.#monitors.set(reference.encoded, { peer, pid, reference });
  }

  removeMonitor(reference: Opaque): void {
    this.#monitors.delete(reference.encoded);
  }

  /** Losing a connection counts as the exit of every process at its far end. */
  notePeerLost(lost: Peer): void {
    for (const [key, { peer }] of this.#monitors) if (peer === lost) this.#monitors.delete(key);
    if ([...this.#links.values()].some(({ peer }) => peer === lost)) this.exit(NO_CONNECTION);
  }
}
