/** One HTTP exchange with a running couch-fti. Unlike `fetch`, it sends the path as it is, and to any port. */
import type { IncomingHttpHeaders, IncomingMessage, RequestOptions } from "node:http";
import { text } from "node:stream/consumers";

export interface Reply {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/** Rejects with the code `ETIMEDOUT` unless the whole reply has come within `timeoutMs`. */
export async function exchange(options: RequestOptions, timeoutMs: number, body?: string): Promise<Reply> {
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    return await send({ ...options, signal }, body);
  } catch (thrown) {
    throw signal.aborted ? Object.assign(new Error("no reply"), { code: "ETIMEDOUT" }) : thrown;
  }
}

async function send(options: RequestOptions, body?: string): Promise<Reply> {
  const { request } = await (options.protocol === "https:" ? import("node:https") : import("node:http"));
  const reply = await new Promise<IncomingMessage>((resolve, reject) => {
    // With no agent, no connection is kept that the server might close just as it is used again.
    request({ ...options, agent: false }, resolve)
      .on("error", reject)
      .end(body);
  });
  return { status: reply.statusCode ?? 0, headers: reply.headers, body: await text(reply) };
}

export function codeOf(thrown: unknown): string {
  const { code, message } = thrown as NodeJS.ErrnoException;
  return code ?? message;
}

export function targetOf(segments: string[], parameters: URLSearchParams): string {
  const path = segments.map((segment) => encodeURIComponent(segment.toWellFormed())).join("/");
  return parameters.size > 0 ? `/${path}?${parameters}` : `/${path}`;
}
