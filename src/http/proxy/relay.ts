import http, { type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import { unescape } from "node:querystring";
import { pipeline } from "node:stream/promises";
import type { FastifyReply, FastifyRequest } from "fastify";
import { callerOf, type Caller } from "../../couch/access-caller.ts";
import { unreachable } from "../../couch/transport.ts";
import { FtiError } from "../../model/errors.ts";
import { unpack } from "../body.ts";
import { callerOfRequest } from "../request-context.ts";
import { clientGone } from "../connection.ts";
import type { Upstream } from "../context.ts";
import { withoutQuery } from "../urls.ts";

/** These describe one connection, not the message. */
const HOP_HEADERS = /^(?:connection|keep-alive|te|trailer|upgrade|expect|proxy-.*)$/i;
/** Never relayed: with proxy authentication on, CouchDB would take the caller's word for who they are. */
const PROXY_AUTHENTICATION = /^x-auth-couchdb-/i;
/** Shorter than servers keep an idle connection, since a streamed request cannot be sent again. */
const IDLE_SOCKET_MS = 2000;
const LONGEST_SIGN_IN = 64 * 1024;

/** Streams requests to one CouchDB and its replies back, with the caller's credentials and never with ours. */
export class Relay {
  readonly #upstream: Upstream;
  readonly #base: URL;
  readonly #prefix: string;
  readonly #agent: http.Agent;

  constructor(upstream: Upstream) {
    this.#upstream = upstream;
    this.#base = new URL(upstream.couch.address);
    this.#prefix = this.#base.pathname.replace(/\/$/, "");
    const { Agent } = this.#base.protocol === "https:" ? process.getBuiltinModule("node:https") : http;
    this.#agent = new Agent({ keepAlive: true, timeout: IDLE_SOCKET_MS });
  }

  async forward(url: string, reply: FastifyReply): Promise<void> {
    const { request, raw } = reply;
    this.#checkPath(url);
    const caller = callerOfRequest(request);
    await this.#upstream.access.verifyPassword(caller);
    const body = isSignIn(request, url) ? await this.#verifySignIn(request) : undefined;
    const response = await this.#send(url, request, caller, body);
    raw.writeHead(response.statusCode!, this.#headersForClient(response, request));
    // A live feed's client waits for the headers before the first change.
    if (response.headers["content-length"] === undefined) raw.flushHeaders();
    reply.hijack();
    // If either side breaks off, the other is cut off too, and there is nothing more to say.
    await pipeline(response, raw).catch(() => {});
  }

  close(): void {
    this.#agent.destroy();
  }

  /** Below a path prefix, `..` could lead to some other service on CouchDB's host. */
  #checkPath(url: string): void {
    const climbs = this.#prefix !== "" && /[/\\]\.\.(?:[/\\;]|$)/.test(unescape(withoutQuery(url)));
    if (climbs || !url.startsWith("/")) throw new FtiError("bad_request", "The path does not lie within CouchDB");
  }

  /** The password in a sign-in counts towards CouchDB's lockout like any other. Resolves with the body. */
  async #verifySignIn(request: FastifyRequest): Promise<Buffer> {
    const body = await readSignIn(request);
    const unpacked = await unpack(body, request.headers["content-encoding"], LONGEST_SIGN_IN);
    const pair = credentialsIn(unpacked.toString(), request.headers["content-type"] ?? "");
    if (pair === undefined) return body;
    const authorization = `Basic ${Buffer.from(pair).toString("base64")}`;
    await this.#upstream.access.verifyPassword(callerOf({ authorization }, request.ip));
    return body;
  }

  #send(url: string, request: FastifyRequest, caller: Caller, body?: Buffer): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      const outgoing = http.request(this.#base, {
        agent: this.#agent,
        method: request.method,
        path: this.#prefix + url,
        headers: headersForCouch(request, caller),
        signal: clientGone(request),
      });
      outgoing.on("response", resolve);
      outgoing.on("error", (cause) => reject(unreachable(this.#upstream.couch.address, cause)));
      outgoing.on("socket", (socket) => outgoing.reusedSocket || ignoreWriteErrors(socket));
      // If CouchDB answers early, the rest of the body is drained, since some clients read no reply until they have sent it all.
      outgoing.on("close", () => request.raw.unpipe(outgoing).resume());
      if (body) outgoing.end(body);
      else request.raw.pipe(outgoing);
    });
  }

  /** As a flat list of names and values, which keeps their case and every cookie. */
  #headersForClient({ rawHeaders }: IncomingMessage, request: FastifyRequest): string[] {
    const headers: string[] = [];
    for (let i = 0; i < rawHeaders.length; i += 2) {
      const [name, value] = [rawHeaders[i], rawHeaders[i + 1]];
      if (HOP_HEADERS.test(name) || /^transfer-encoding$/i.test(name)) continue;
      headers.push(name, /^(?:content-)?location$/i.test(name) ? this.#locationForClient(value, request) : value);
    }
    return headers;
  }

  #locationForClient(location: string, request: FastifyRequest): string {
    const { address } = this.#upstream.couch;
    const origin = request.host ? `${request.protocol}://${request.host}` : "";
    if (location.startsWith(`${address}/`)) return origin + location.slice(address.length);
    return location.startsWith(`${this.#prefix}/`) ? location.slice(this.#prefix.length) : location;
  }
}

/**
 * CouchDB refuses an upload by answering and hanging up. A failed write would destroy the socket with that answer still
 * unread, and the client would get a 502. So write errors are ignored, and reading finds the answer or the broken connection.
 * Node has no option for this, hence the patch; "hangs up in the middle of an upload" in passthrough.test.ts fails without it.
 */
function ignoreWriteErrors(socket: Socket): void {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, () => done());
  socket._writev = (chunks, done) => writev!.call(socket, chunks, () => done());
}

function headersForCouch(request: FastifyRequest, caller: Caller): OutgoingHttpHeaders {
  const { host, ...rest } = request.headers;
  const kept = Object.entries(rest).filter(([name]) => !HOP_HEADERS.test(name) && !PROXY_AUTHENTICATION.test(name));
  const headers: OutgoingHttpHeaders = Object.fromEntries(kept);
  // CouchDB makes its redirects and checks a form's referrer by this.
  if (host) headers["x-forwarded-host"] ??= host;
  headers["x-forwarded-for"] = caller.headers["x-forwarded-for"];
  if (caller.login) headers.authorization = caller.headers.authorization;
  return headers;
}

function isSignIn(request: FastifyRequest, url: string): boolean {
  return request.method === "POST" && /^\/+_session(?:\/|$)/.test(unescape(withoutQuery(url)));
}

async function readSignIn(request: FastifyRequest): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of request.raw.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    length += chunk.length;
    if (length > LONGEST_SIGN_IN) throw new FtiError("too_large", `A sign-in is at most ${LONGEST_SIGN_IN} bytes long`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** `name:password`, if the body has both. */
function credentialsIn(body: string, contentType: string): string | undefined {
  try {
    const fields = contentType.includes("json") ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body));
    const { name = fields.username, password } = fields;
    return typeof name === "string" && typeof password === "string" ? `${name}:${password}` : undefined;
  } catch {
    return undefined;
  }
}
