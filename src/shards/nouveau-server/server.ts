/**
 * couch-fti as CouchDB's Nouveau server: CouchDB sends each shard's rows and searches here, as JSON over HTTP.
 * Up to 3.5.0 it speaks HTTP/1.1, and later only HTTP/2; one port serves both.
 */
import {
  createServer as createHttp1Server,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type ServerResponse,
} from "node:http";
import { createServer as createHttp2Server, type ServerHttp2Stream } from "node:http2";
import { createServer as createTcpServer, type Server, type Socket } from "node:net";
import type { Readable } from "node:stream";
import { createServer as createTlsServer } from "node:tls";
import type { NouveauShards } from "./shards.ts";
import type { Log } from "../../model/log.ts";
import { MB } from "../../util/units.ts";
import { messageOf } from "../../model/errors.ts";
import { unpack } from "../../http/body.ts";
import { LIMITS } from "../../http/options.ts";
import { RequestPipeline } from "./pipeline.ts";
import { refusal, respond, type WireReply } from "./protocol.ts";

export interface NouveauServerOptions {
  /** They stay the caller's to close. */
  shards: NouveauShards;
  log: Log;
  /** As PEM. With `ca`, only clients with a certificate that it has signed are let in. */
  tls?: { cert: Buffer; key: Buffer; passphrase?: string; ca?: Buffer };
}

export interface NouveauServer {
  /** Not yet listening. */
  listener: Server;
  /** Drops every connection. CouchDB asks where each index stands before it writes again. */
  close(): Promise<void>;
}

/** Above a batch of 20 documents of the 8 MB that CouchDB allows by default. */
const MAX_BODY_BYTES = 256 * MB;
const HTTP2_PREFACE = Buffer.from("PRI * HTTP/2.0\r\n");
const FIRST_BYTES_MS = 60_000;
const SOCKET_OPTIONS = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
const WRITTEN: WireReply = { status: 200, json: '{"ok":true}' };

/** Throws if the certificate or the key cannot be used. */
export function createNouveauServer(options: NouveauServerOptions): NouveauServer {
  const { tls, log } = options;
  const http1 = http1Server(options);
  const http2 = http2Server(options);
  const serve = (socket: Socket, isHttp2: boolean): void => {
    socket.allowHalfOpen = !isHttp2;
    (isHttp2 ? http2 : http1).emit("connection", socket);
  };
  const listener: Server = tls
    ? createTlsServer(
        { ...SOCKET_OPTIONS, ...tls, requestCert: tls.ca !== undefined, ALPNProtocols: ["h2", "http/1.1"] },
        (socket) => serve(socket, socket.alpnProtocol === "h2"),
      ).on("tlsClientError", ({ message }) => log.warn({ reason: message }, "A TLS handshake on nouveau_port failed"))
    : createTcpServer(SOCKET_OPTIONS, (socket) => detectHttpVersion(socket, serve));

  const sockets = new Set<Socket>();
  listener.on("connection", (socket) => {
    sockets.add(socket);
    socket.on("error", () => socket.destroy()).once("close", () => sockets.delete(socket));
  });
  return {
    listener,
    async close() {
      const closed = new Promise((resolve) => listener.close(resolve));
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

/** Reads until the first bytes show whether they are HTTP/2's preface, and puts them back. */
function detectHttpVersion(socket: Socket, serve: (socket: Socket, isHttp2: boolean) => void): void {
  let seen = Buffer.alloc(0);
  const drop = (): void => void socket.destroy();
  const look = (bytes: Buffer): void => {
    seen = Buffer.concat([seen, bytes]);
    const compared = Math.min(seen.length, HTTP2_PREFACE.length);
    const fits = HTTP2_PREFACE.compare(seen, 0, compared, 0, compared) === 0;
    if (fits && compared < HTTP2_PREFACE.length) return;
    socket.off("data", look).off("timeout", drop).setTimeout(0).pause().unshift(seen);
    serve(socket, fits);
    if (!fits) socket.resume();
  };
  socket.on("data", look).on("timeout", drop).setTimeout(FIRST_BYTES_MS);
}

function http1Server(options: NouveauServerOptions): Server {
  const pipelines = new WeakMap<Socket, RequestPipeline>();
  const onRequest = (request: IncomingMessage, response: ServerResponse): void => {
    const { socket, method, url, headers } = request;
    let pipeline = pipelines.get(socket);
    if (!pipeline) pipelines.set(socket, (pipeline = new RequestPipeline(socket)));
    pipeline.add(readBody(request, headers), async (body) => {
      const reply = typeof body === "string" ? await respond(options, method!, url!, body) : body;
      response.sendDate = false;
      if (reply) response.writeHead(reply.status, headersOf(reply)).end(reply.json);
      else response.writeHead(204).end();
    });
  };
  // Idle connections stay, since CouchDB waits a second before it repeats a request that met a closing one.
  const settings = { keepAliveTimeout: 0, maxHeaderSize: LIMITS.headerBytes, requireHostHeader: false };
  const server = createHttp1Server(settings, onRequest).on("clientError", (cause, socket) => {
    const { json } = refusal(400, `The request is not valid HTTP (${cause.message})`);
    const head = `HTTP/1.1 400 Bad Request\r\nconnection: close\r\ncontent-length: ${Buffer.byteLength(json)}`;
    socket.end(`${head}\r\ncontent-type: application/json\r\n\r\n${json}`, () => socket.destroy());
  });
  // Node has no documented way to keep replying to a client that has sent its requests and shut its side. CouchDB does
  // not shut its side, so only scripts would notice if Node dropped this property.
  return Object.assign(server, { httpAllowHalfOpen: true });
}

function http2Server(options: NouveauServerOptions): Server {
  const onStream = async (stream: ServerHttp2Stream, headers: IncomingHttpHeaders): Promise<void> => {
    // A stream fails only when its client has gone.
    stream.on("error", () => {});
    const body = await readBody(stream, headers);
    const [method, path] = [headers[":method"], headers[":path"]].map(String);
    const reply = (typeof body === "string" ? await respond(options, method, path, body) : body) ?? WRITTEN;
    if (stream.destroyed || stream.closed) return;
    stream.respond({ ":status": reply.status, ...headersOf(reply) });
    if (stream.writable) stream.end(reply.json);
  };
  const settings = { initialWindowSize: MB, maxHeaderListSize: LIMITS.headerBytes };
  return createHttp2Server({ settings, maxSessionMemory: MAX_BODY_BYTES / MB }).on("stream", onStream);
}

function headersOf({ json }: WireReply): Record<string, string | number> {
  return { "content-type": "application/json", "content-length": Buffer.byteLength(json) };
}

/** The body as text, or the refusal of a request whose body is not worth keeping. It never settles if the client goes. */
function readBody(request: Readable, headers: IncomingHttpHeaders): Promise<string | WireReply> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let bytes = 0;
    const refuse = (reply: WireReply): void => {
      request.off("data", keep).resume();
      chunks.length = 0;
      resolve(reply);
    };
    const refuseAsLarge = (): void => refuse(refusal(400, `The body is over ${MAX_BODY_BYTES} bytes`));
    const keep = (chunk: Buffer): void => {
      if ((bytes += chunk.length) > MAX_BODY_BYTES) refuseAsLarge();
      else chunks.push(chunk);
    };
    if (isFromBrowser(headers))
      return refuse(refusal(403, "This port is for CouchDB alone, which sends no User-Agent"));
    if (Number(headers["content-length"]) > MAX_BODY_BYTES) return refuseAsLarge();
    request.on("data", keep).on("end", () => {
      resolve(textOf(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks), headers["content-encoding"]));
    });
  });
}

async function textOf(body: Buffer, contentEncoding: string | undefined): Promise<string | WireReply> {
  try {
    return (await unpack(body, contentEncoding, MAX_BODY_BYTES)).toString();
  } catch (thrown) {
    return refusal(400, messageOf(thrown));
  }
}

/** The port checks no credentials, so no web page may reach it. CouchDB sends none of these headers. */
function isFromBrowser(headers: IncomingHttpHeaders): boolean {
  return (headers["user-agent"] ?? headers.origin ?? headers["sec-fetch-site"]) !== undefined;
}
