import { once } from "node:events";
import type { OutgoingHttpHeaders } from "node:http";
import { pipeline, type Writable } from "node:stream";
import type { FastifyReply, FastifyRequest } from "fastify";
import { clientGone } from "./connection.ts";
import { Indenter } from "./json.ts";
import type { HttpSettings } from "./options.ts";

/** In characters. A longer reply is sent in pieces of about this size. */
const PIECE = 256 * 1024;
/** Below this, compressing costs more time than it saves. */
const GZIP_FROM = 4096;
/** A client that takes nothing for this many milliseconds is dropped, which frees its reply. */
const STALL_LIMIT = 60_000;

/** How a JSON reply is formatted and labelled. */
export interface Presentation {
  /** `application/json`, whatever the client accepts. */
  forceJson?: boolean;
  indent?: boolean;
  /** The JSONP function. */
  callback?: string;
}

/** couchdb-lucene's rule, which lets browsers show a reply instead of saving it. */
function contentTypeFor(request: FastifyRequest, forceJson = false): string {
  const isJson = forceJson || request.headers.accept?.includes("application/json");
  return isJson ? "application/json;charset=utf-8" : "text/plain;charset=utf-8";
}

/** The request headers on which any reply depends. */
export function varyOf({ corsOrigins }: HttpSettings): string {
  return corsOrigins.length === 0 ? "Accept, Accept-Encoding" : "Accept, Accept-Encoding, Origin";
}

/**
 * The body of a reply. Text is gathered and sent whole; only a reply that grows large is streamed. Until then nothing
 * has been sent, so an error can still take its place.
 */
export class Output {
  readonly #reply: FastifyReply;
  readonly #status: number;
  readonly #headers: OutgoingHttpHeaders;
  readonly #indenter?: Indenter;
  readonly #ending: string;
  #text: string;
  #stream?: Writable;

  /** It changes `headers` and keeps them, so pass a new object. */
  constructor(reply: FastifyReply, status: number, headers: OutgoingHttpHeaders, presentation: Presentation = {}) {
    const { forceJson, indent, callback } = presentation;
    headers["content-type"] ??= contentTypeFor(reply.request, forceJson);
    headers.vary ??= varyOf(reply.server.context.settings);
    this.#reply = reply;
    this.#status = status;
    this.#headers = headers;
    this.#indenter = indent ? new Indenter() : undefined;
    this.#text = callback ? `${callback}(` : "";
    this.#ending = callback ? ")" : "";
  }

  write(text: string): void {
    this.#text += this.#indenter ? this.#indenter.indent(text) : text;
  }

  /** Whether enough text has gathered that the writer should await `flush`. */
  get full(): boolean {
    return this.#text.length >= PIECE;
  }

  /** Sends what has been written, and waits until the client is ready for more. */
  async flush(): Promise<void> {
    const signal = clientGone(this.#reply.request);
    signal.throwIfAborted();
    const stream = (this.#stream ??= this.#openStream());
    const hasRoom = stream.write(this.#text);
    this.#text = "";
    if (!hasRoom) await once(stream, "drain", { signal });
    // Yield to the event loop, or a long reply to a quick client would hold up every other request.
    await new Promise(setImmediate);
  }

  end(): void {
    const text = this.#text + this.#ending;
    this.#reply.hijack();
    if (this.#stream || (text.length >= GZIP_FROM && acceptsGzip(this.#reply.request))) {
      (this.#stream ?? this.#openStream()).end(text);
      return;
    }
    this.#headers["content-length"] = Buffer.byteLength(text);
    this.#reply.raw.writeHead(this.#status, this.#headers).end(text);
  }

  #openStream(): Writable {
    const { raw, request } = this.#reply;
    raw.setTimeout(STALL_LIMIT);
    if (!acceptsGzip(request)) return raw.writeHead(this.#status, this.#headers);
    this.#headers["content-encoding"] = "gzip";
    const gzip = process.getBuiltinModule("node:zlib").createGzip({ level: 1 });
    // The only failure is a client that has gone, which `flush` learns from its signal.
    pipeline(gzip, raw.writeHead(this.#status, this.#headers), () => {});
    return gzip;
  }
}

function acceptsGzip(request: FastifyRequest): boolean {
  return /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/i.test(request.headers["accept-encoding"] ?? "");
}
