import type { IncomingHttpHeaders, OutgoingHttpHeaders } from "node:http";
import type { Socket } from "node:net";
import type { FastifyReply } from "fastify";
import { type ErrorName, FtiError, isFtiError, messageOf } from "../model/errors.ts";
import type { ErrorReply } from "../model/replies.ts";
import type { AppContext } from "./context.ts";
import { LIMITS } from "./options.ts";
import { Output } from "./output.ts";
import { withoutQuery } from "./urls.ts";
import { http } from "../util/node-http.ts";

/** A reason quotes the caller's text, which can be megabytes long. */
const LONGEST_REASON = 2000;

/**
 * Answers with the error, whoever threw it. A reply that has begun is cut off, so that it cannot pass for whole.
 * A dialect with its own `names` for errors always answers as `application/json`.
 */
export function sendError(
  context: AppContext,
  reply: FastifyReply,
  thrown: unknown,
  names?: Partial<Record<ErrorName, string>>,
): void {
  const { request, raw } = reply;
  const error = request.raw.socket.destroyed ? new FtiError("cancelled", "The client has gone") : asFtiError(thrown);
  context.metrics.countError(error.error);
  if (error.error === "internal")
    context.log.error({ err: thrown, path: withoutQuery(request.url) }, "A request failed");
  if (raw.headersSent) {
    reply.hijack();
    raw.destroy();
    return;
  }
  const forceJson = names !== undefined || /[?&]force_json=(?:true|1)(?:&|$)/i.test(request.url);
  const output = new Output(reply, error.status, headersFor(error, reply), { forceJson });
  output.write(JSON.stringify({ ...errorReply(error), error: names?.[error.error] ?? error.error }));
  output.end();
}

/** Answers a request that Node could not read. */
export function refuseConnection(cause: Error & { code?: string }, socket: Socket): void {
  if (socket.writable && cause.code !== "ECONNRESET") {
    const error = unreadableRequest(cause);
    const body = JSON.stringify(errorReply(error));
    socket.write(
      `HTTP/1.1 ${error.status} ${http.STATUS_CODES[error.status]}\r\nconnection: close\r\n` +
        `content-type: application/json\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`,
    );
  }
  socket.destroy();
}

function unreadableRequest(cause: Error & { code?: string }): FtiError {
  if (cause.code === "ERR_HTTP_REQUEST_TIMEOUT") return new FtiError("request_timeout", "The request came too slowly");
  if (cause.code === "HPE_HEADER_OVERFLOW") {
    const reason = `The URL and headers are over ${LIMITS.headerBytes} bytes`;
    return new FtiError("headers_too_large", reason, { hint: "Send a long query in the body of a POST" });
  }
  return new FtiError("bad_request", `The request is not valid HTTP (${cause.message})`, {
    hint: "In a URL, percent-encode spaces and all that is not ASCII, as `curl -G --data-urlencode` does",
  });
}

function asFtiError(thrown: unknown): FtiError {
  if (isFtiError(thrown)) return thrown;
  // Fastify marks its own refusals with a status.
  const status = (thrown as { statusCode?: number } | undefined)?.statusCode ?? 500;
  if (status === 413) return new FtiError("too_large", `The body is over ${LIMITS.bodyBytes} bytes`);
  if (status === 415) return new FtiError("unsupported_media_type", "The Content-Type header cannot be read");
  return new FtiError(status < 500 ? "bad_request" : "internal", messageOf(thrown));
}

function errorReply({ error, message, status, details }: FtiError): ErrorReply {
  if (error === "internal") return { error, reason: "An unexpected fault; the server's log has it", code: status };
  return {
    error,
    reason: clip(message),
    code: status,
    hint: details.hint && clip(details.hint),
    progress: details.progress,
  };
}

export function clip(text: string): string {
  if (text.length <= LONGEST_REASON) return text;
  return `${text.slice(0, LONGEST_REASON - 200)}…${text.slice(-199)}`.toWellFormed();
}

function headersFor(error: FtiError, reply: FastifyReply): OutgoingHttpHeaders {
  const headers = {
    ...reply.getHeaders(),
    "cache-control": "must-revalidate,no-cache,no-store",
  } as OutgoingHttpHeaders;
  const retryAfter = error.details.retryAfterSeconds ?? (error.status === 503 ? 1 : undefined);
  if (retryAfter !== undefined) headers["retry-after"] = String(Math.max(1, Math.ceil(retryAfter)));
  // Some clients send their password only when challenged. A script's request gets none, or the browser shows a dialog.
  if (error.status === 401 && !isFromScript(reply.request.headers)) {
    headers["www-authenticate"] = 'Basic realm="couch-fti", charset="UTF-8"';
  }
  return headers;
}

/** Browsers send `Sec-Fetch-Dest` only over HTTPS. Without it, an `Origin` or a `Referer` is taken to mean a script. */
function isFromScript(headers: IncomingHttpHeaders): boolean {
  const destination = headers["sec-fetch-dest"];
  return destination === undefined ? Boolean(headers.origin ?? headers.referer) : destination === "empty";
}
