/** One HTTP exchange with a running couch-fti. Unlike `fetch`, it sends the path as it is, and to any port. */
import type { IncomingHttpHeaders, RequestOptions } from "node:http";
import { text } from "node:stream/consumers";

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/** Rejects with the code `ETIMEDOUT` if the server is silent for `timeoutMs`, before its reply or within it. */
export async function exchange(options: RequestOptions, timeoutMs: number, body?: string): Promise<HttpReply> {
  const { request } = await (options.protocol === "https:" ? import("node:https") : import("node:http"));
  return new Promise((resolve, reject) => {
    // With no agent, no connection is kept that the server might close just as it is used again.
    const sent = request({ ...options, agent: false, timeout: timeoutMs }, (reply) => {
      const { statusCode: status = 0, headers } = reply;
      text(reply).then((received) => resolve({ status, headers, body: received }), reject);
    });
    sent.on("timeout", () => {
      reject(Object.assign(new Error("no reply"), { code: "ETIMEDOUT" }));
      sent.destroy();
    });
    sent.on("error", reject).end(body);
  });
}

export function codeOf(thrown: unknown): string {
  const { code, message } = thrown as NodeJS.ErrnoException;
  return code ?? message;
}

export function targetOf(segments: string[], parameters: URLSearchParams): string {
  const path = segments.map((segment) => encodeURIComponent(segment.toWellFormed())).join("/");
  return parameters.size > 0 ? `/${path}?${parameters}` : `/${path}`;
}
