/** epmd, Erlang's port mapper, tells the nodes that ask on which port each node of its machine listens. */
import { connect, createServer, type Server, type Socket } from "node:net";
import type { Log } from "../../model/log.ts";
import { backoff } from "../../util/backoff.ts";
import { systemReason } from "../../util/system-error.ts";
import { PROTOCOL_VERSION } from "./handshake.ts";
import { PacketReader, shortPacket, uint16, uint32 } from "./packets.ts";

const REQUEST = { register: 120, lookUp: 122, listNames: 110 } as const;
const RESPONSE = { lookUp: 119 } as const;
const HIDDEN_NODE = 72;
const TCP = 0;
const SILENCE_MS = 10_000;
const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 1000;

export interface EpmdEntry {
  /** The part of the node's name before the `@`. */
  name: string;
  port: number;
}

/** epmd lists a node for as long as the connection that registered it lasts, so this connects again whenever it ends. */
export class EpmdRegistration {
  /** Why the node is not registered now. */
  trouble?: string = "epmd has not answered yet";
  readonly #entry: EpmdEntry;
  readonly #epmdPort: number;
  readonly #log: Log;
  readonly #firstTry = Promise.withResolvers<void>();
  #socket?: Socket;
  #retry?: NodeJS.Timeout;
  #failures = 0;
  #isClosed = false;

  constructor(entry: EpmdEntry, epmdPort: number, log: Log) {
    this.#entry = entry;
    this.#epmdPort = epmdPort;
    this.#log = log;
    this.#register();
  }

  /** Resolves when the first try has succeeded or failed. */
  get firstTry(): Promise<void> {
    return this.#firstTry.promise;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#retry);
    this.#socket?.destroy();
  }

  #register(): void {
    const epmd = `epmd on port ${this.#epmdPort}`;
    let trouble = `${epmd} has closed the connection`;
    let response = Buffer.alloc(0);
    // epmd takes registrations only from the loopback address.
    const socket = (this.#socket = connect({ host: "127.0.0.1", port: this.#epmdPort, timeout: SILENCE_MS }));
    const giveUp = (why: string): void => {
      trouble = why;
      socket.destroy();
    };
    socket.write(shortPacket(Buffer.of(REQUEST.register), describe(this.#entry)));
    // The response is a tag, and then 0 for success.
    socket.on("data", (chunk: Buffer) => {
      if (response.length >= 2) return;
      response = Buffer.concat([response, chunk]);
      if (response.length < 2) return;
      socket.setTimeout(0);
      if (response[1] === 0) this.#noteSuccess();
      else giveUp(`${epmd} already has a node named ${this.#entry.name}, which must be stopped`);
    });
    socket.on("timeout", () => giveUp(`${epmd} does not answer`));
    socket.on("error", (cause) => giveUp(`${epmd} cannot be reached: ${systemReason(cause)}`));
    socket.on("close", () => this.#noteFailure(trouble));
  }

  #noteSuccess(): void {
    if (this.#failures > 0) this.#log.info({}, "Registered with epmd");
    this.trouble = undefined;
    this.#failures = 0;
    this.#firstTry.resolve();
  }

  #noteFailure(trouble: string): void {
    this.#firstTry.resolve();
    if (this.#isClosed) return;
    if (trouble !== this.trouble) this.#log.warn({}, `Waiting to register: ${trouble}`);
    this.trouble = trouble;
    this.#retry = setTimeout(() => this.#register(), backoff(++this.#failures, FIRST_RETRY_MS, LONGEST_RETRY_MS));
  }
}

/**
 * Stands in for epmd on a machine without Erlang. It knows the one node, and takes no registrations: other nodes would
 * drop out of sight each time this program stopped. It is not yet listening.
 */
export function createOwnEpmd(entry: EpmdEntry): Server {
  return createServer((socket) => {
    const packets = new PacketReader();
    const deadline = setTimeout(() => socket.destroy(), SILENCE_MS).unref();
    socket.unref();
    socket.on("error", () => socket.destroy()).once("close", () => clearTimeout(deadline));
    socket.on("data", function readRequest(chunk: Buffer) {
      packets.push(chunk);
      const request = packets.next();
      if (request) socket.off("data", readRequest).end(responseTo(request.bytes, entry, socket.localPort ?? 0));
    });
  });
}

function responseTo(request: Buffer, entry: EpmdEntry, epmdPort: number): Buffer {
  if (request[0] === REQUEST.listNames) {
    return Buffer.concat([uint32(epmdPort), Buffer.from(`name ${entry.name} at port ${entry.port}\n`)]);
  }
  if (request[0] !== REQUEST.lookUp) return Buffer.alloc(0);
  const isKnown = request.toString("utf8", 1) === entry.name;
  return isKnown ? Buffer.concat([Buffer.of(RESPONSE.lookUp, 0), describe(entry)]) : Buffer.of(RESPONSE.lookUp, 1);
}

/** port:2 type:1 protocol:1 highest version:2 lowest version:2 length:2 name length:2 extra */
function describe({ name, port }: EpmdEntry): Buffer {
  const version = uint16(PROTOCOL_VERSION);
  const kind = Buffer.of(HIDDEN_NODE, TCP);
  return Buffer.concat([uint16(port), kind, version, version, shortPacket(Buffer.from(name)), shortPacket()]);
}
