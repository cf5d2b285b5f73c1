import type { Agent, IncomingHttpHeaders, IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { FtiError, messageOf } from "../model/errors.ts";
import { http } from "../util/node-http.ts";

export interface RawRequest {
  method?: string;
  /** Below the server's prefix and already encoded (see `pathOf`), with any query string. It is sent as it is. */
  path: string;
  headers?: OutgoingHttpHeaders;
  /** JSON text. */
  body?: string;
  /** A longer reply is dropped as it arrives, with `too_large`. */
  maxBytes?: number;
  /** How long CouchDB may be silent, if not the server's own limit. */
  stallMs?: number;
  signal?: AbortSignal;
}

export interface RawReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

export interface TransportOptions {
  /** How long CouchDB may be silent before a request counts as lost. */
  stallMs: number;
  /** Further requests wait for a socket. */
  maxSockets: number;
}

interface Exchange {
  path: string;
  heardAt: number;
}

const IDLE_SOCKETS = 16;
const MOST_RESERVED_BYTES = 2 ** 27;

/** Whole replies from one HTTP server, over sockets that are kept alive. It adds no credentials. */
export class Transport {
  /** Without credentials or a final slash. */
  readonly address: string;
  readonly #url: URL;
  readonly #host: string;
  readonly #prefix: string;
  readonly #options: TransportOptions;
  readonly #agent: Agent;
  /** The requests under way, each with when it was sent or last received bytes, by `performance.now()`. */
  readonly #underWay = new Set<Exchange>();
  #closed = false;

  constructor(url: URL, options: TransportOptions) {
    this.#url = url;
    this.#host = url.hostname.replace(/^\[|\]$/g, "");
    this.#prefix = url.pathname.replace(/\/+$/, "");
    this.#options = options;
    this.address = url.origin + this.#prefix;
    const { Agent } = url.protocol === "https:" ? process.getBuiltinModule("node:https") : http;
    this.#agent = new Agent({ keepAlive: true, maxSockets: options.maxSockets, maxFreeSockets: IDLE_SOCKETS });
  }

  /** Resolves with any status. Only requests that are safe to repeat may be sent. */
  send(request: RawRequest): Promise<RawReply> {
    return new Promise((resolve, reject) => this.#attempt(request, true, resolve, reject));
  }

  /** For how many milliseconds the most silent request under way, of those at or below `path`, has received nothing. */
  silenceBelow(path: string): number {
    const below = [...this.#underWay].filter((exchange) => `${exchange.path}/`.startsWith(`${path}/`));
    return Math.max(0, ...below.map(({ heardAt }) => performance.now() - heardAt));
  }

  /** Ends the requests under way, too. */
  close(): void {
    this.#closed = true;
    this.#agent.destroy();
  }

  #attempt(request: RawRequest, mayRetry: boolean, resolve: (reply: RawReply) => void, reject: (e: Error) => void) {
    if (this.#closed) return reject(this.#explain(undefined, request));
    const stallMs = request.stallMs ?? this.#options.stallMs;
    const outgoing = http.request({
      agent: this.#agent,
      protocol: this.#url.protocol,
      host: this.#host,
      port: this.#url.port || (this.#url.protocol === "https:" ? 443 : 80),
      method: request.method ?? "GET",
      path: this.#prefix + request.path,
      headers: headersOf(request),
      timeout: stallMs,
      signal: request.signal,
    });
    const exchange = { path: request.path, heardAt: performance.now() };
    this.#underWay.add(exchange);
    let answered = false;
    const fail = (cause: unknown): void => {
      if (!this.#underWay.delete(exchange)) return;
      outgoing.destroy();
      if (!mayRetry || answered || !outgoing.reusedSocket || !isReset(cause)) {
        return reject(this.#explain(cause, request));
      }
      // The server had closed a socket that we kept, so the other kept ones are suspect too.
      this.#dropIdleSockets();
      setImmediate(() => this.#attempt(request, false, resolve, reject));
    };
    outgoing.on("error", fail);
    outgoing.on("timeout", () => fail(new Error(`it sent nothing for ${stallMs} ms`)));
    outgoing.on("response", (incoming) => {
      answered = true;
      incoming.on("data", () => (exchange.heardAt = performance.now()));
      collect(incoming, request.maxBytes ?? Infinity, fail, (body) => {
        this.#underWay.delete(exchange);
        resolve({ status: incoming.statusCode!, headers: incoming.headers, body });
      });
    });
    outgoing.end(request.body);
  }

  #dropIdleSockets(): void {
    for (const socket of Object.values(this.#agent.freeSockets).flat()) socket?.destroy();
  }

  #explain(cause: unknown, request: RawRequest): FtiError {
    if (this.#closed) return new FtiError("shutting_down", "couch-fti is shutting down");
    if (request.signal?.aborted) return new FtiError("cancelled", "The request to CouchDB was cancelled");
    return cause instanceof FtiError ? cause : unreachable(this.address, cause);
  }
}

export function unreachable(address: string, cause: unknown): FtiError {
  const what = messageOf(cause) || (cause as NodeJS.ErrnoException).code;
  return new FtiError("couchdb_unreachable", `CouchDB at ${address} cannot be reached: ${what}`, {
    hint: "Check that CouchDB is running, and the url in the ini file.",
  });
}

function headersOf({ headers, body }: RawRequest): OutgoingHttpHeaders {
  if (body === undefined) return { accept: "application/json", ...headers };
  const length = Buffer.byteLength(body);
  return { accept: "application/json", "content-type": "application/json", "content-length": length, ...headers };
}

function isReset(cause: unknown): boolean {
  const { code } = cause as NodeJS.ErrnoException;
  return code === "ECONNRESET" || code === "EPIPE";
}

function collect(
  incoming: IncomingMessage,
  maxBytes: number,
  fail: (cause: Error) => void,
  done: (body: Buffer) => void,
): void {
  const body = new GrowingBuffer(
    Math.min(Number(incoming.headers["content-length"]) || 0, maxBytes, MOST_RESERVED_BYTES),
  );
  incoming.on("data", (chunk: Buffer) => {
    if (body.length + chunk.length <= maxBytes) body.append(chunk);
    else fail(new FtiError("too_large", `CouchDB's reply is longer than ${maxBytes} bytes`));
  });
  incoming.on("error", () => fail(new Error("its reply was cut off")));
  incoming.on("end", () => done(body.bytes));
}

/** CouchDB sends a feed a row to a chunk; copying each at once lets thousands of small buffers die young. */
class GrowingBuffer {
  length = 0;
  #space: Buffer;

  /** With the length known, a large attachment is never copied in one step. */
  constructor(expectedBytes: number) {
    this.#space = Buffer.allocUnsafe(Math.max(1024, expectedBytes));
  }

  append(chunk: Buffer): void {
    const needed = this.length + chunk.length;
    if (needed > this.#space.length) {
      const larger = Buffer.allocUnsafe(Math.max(needed, this.#space.length * 2));
      this.#space.copy(larger, 0, 0, this.length);
      this.#space = larger;
    }
    this.#space.set(chunk, this.length);
    this.length = needed;
  }

  get bytes(): Buffer {
    return this.#space.subarray(0, this.length);
  }
}
