/**
 * `curl 'http://…?q=café'` sends the URL's bytes as they are. couchdb-lucene and CouchDB read them as UTF-8, but Node's
 * parser refuses them and has no option to allow them. So a refused request is percent-encoded and handed to the server
 * again, as a connection of its own. Other requests pay nothing for this.
 */
import type { RequestListener, Server } from "node:http";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";

interface ParseError extends Error {
  code?: string;
  /** The piece of the stream in which parsing stopped, and where. It is a Buffer, which Fastify's types deny. */
  rawPacket?: unknown;
  bytesParsed?: number;
}

const NEWLINE = 0x0a;
const retried = new WeakSet<Socket>();

/** Whether the request has been taken over. If not, the caller must refuse it. */
export function retryRawUrl(server: Server, cause: ParseError, socket: Socket): boolean {
  // The first parser stays attached, and objects to all that follows.
  if (retried.has(socket)) return true;
  if (!beginsWithRawUrl(cause) || !socket.writable || isAnswering(socket)) return false;
  retried.add(socket);
  if (!server.listeners("request").includes(closeAfterRetry)) server.prependListener("request", closeAfterRetry);
  server.emit("connection", new EncodingConnection(socket, cause.rawPacket as Buffer));
  return true;
}

/** Node keeps only the packet in which parsing failed, so a request that began in an earlier one cannot be retried. */
function beginsWithRawUrl({ code, rawPacket, bytesParsed }: ParseError): boolean {
  if (code !== "HPE_INVALID_URL" || !Buffer.isBuffer(rawPacket)) return false;
  return /^[A-Z]+ [!-~]+[\x80-\xff]$/.test(rawPacket.toString("latin1", 0, (bytesParsed ?? 0) + 1));
}

/**
 * Whether an earlier request on this connection is still being answered, in which case a retry's reply would overtake it.
 * The property is private to Node, but the public way is to note every request, which would cost every request. If it
 * goes, "while an earlier request is being answered" in test/http/old-clients.test.ts fails.
 */
function isAnswering(socket: Socket): boolean {
  return Boolean(Reflect.get(socket, "_httpMessage"));
}

/** Only one request line is encoded, so the client's next request needs a new connection. */
const closeAfterRetry: RequestListener = (request, response) => {
  if (request.socket instanceof EncodingConnection) response.setHeader("connection", "close");
};

/** A socket's stream, with the bytes above ASCII in its first line percent-encoded. */
class EncodingConnection extends Duplex {
  readonly remoteAddress: string | undefined;
  readonly #socket: Socket;
  #isInFirstLine = true;

  constructor(socket: Socket, received: Buffer) {
    super();
    this.remoteAddress = socket.remoteAddress;
    this.#socket = socket.setTimeout(0);
    socket.on("data", (bytes: Buffer) => this.#receive(bytes));
    socket.on("end", () => this.push(null));
    socket.on("close", () => this.destroy());
    this.#receive(received);
  }

  setTimeout(milliseconds: number): this {
    this.#socket.setTimeout(milliseconds);
    return this;
  }

  override _read(): void {
    this.#socket.resume();
  }

  override _write(bytes: Buffer, _encoding: string, done: (error?: Error | null) => void): void {
    this.#socket.write(bytes, done);
  }

  override _final(done: () => void): void {
    this.#socket.destroySoon();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#socket.destroy();
    done(error);
  }

  #receive(bytes: Buffer): void {
    if (!this.push(this.#isInFirstLine ? this.#encoded(bytes) : bytes)) this.#socket.pause();
  }

  #encoded(bytes: Buffer): Buffer {
    const newline = bytes.indexOf(NEWLINE);
    this.#isInFirstLine = newline < 0;
    const end = newline < 0 ? bytes.length : newline;
    const line = bytes
      .toString("latin1", 0, end)
      .replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
    return Buffer.concat([Buffer.from(line), bytes.subarray(end)]);
  }
}
