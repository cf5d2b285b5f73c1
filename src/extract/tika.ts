import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { request as httpsRequest } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../model/errors.ts";
import { Semaphore } from "../util/semaphore.ts";
import { MB } from "../util/units.ts";
import { isObject } from "../util/is-object.ts";
import { type Extraction, unread } from "./extraction.ts";
import { type FileFailure, tooLarge, tooSlow, UNKNOWN_TO_TIKA } from "./failure.ts";
import { identify, type TextKind } from "./identify.ts";
import type { ExtractorOptions } from "./options.ts";
import type { ParserPool } from "./parser-pool.ts";
import { fromTikaReply, PAST_TIKAS_TIMEOUT } from "./tika-reply.ts";

const PROBE_EVERY_MS = 1000;
const PROBE_TIMEOUT_MS = 3000;
const MOST_REQUESTS = 4;
const MOST_CRASHES = 3;
/** Tika's time can only be measured by the clock, so a file is given up only when it has been too slow this often. */
const MOST_TIMEOUTS = 3;
/** Room in a reply for the metadata, beside the text. */
const METADATA_BYTES = 16 * MB;
/** A longer reply would hold up searches, so a parser process reads it. */
const LONGEST_REPLY_READ_HERE = 2 ** 17;
/** With this, Tika detects the format itself. */
const UNKNOWN_TYPE = "application/octet-stream";
const MEDIA_TYPES: Record<TextKind, string> = {
  text: "text/plain",
  markdown: "text/plain",
  json: "text/plain",
  csv: "text/csv",
  html: "text/html",
  xml: "application/xml",
};

/** Tika 4 reads in worker processes. When a file ends one, it answers 503 with one of these as `status`. */
const WORKER_FAILURES = new Map<unknown, FileFailure>([
  ["TIMEOUT", PAST_TIKAS_TIMEOUT],
  ["OOM", tooLarge("needs more memory than Tika has")],
  ["UNSPECIFIED_CRASH", { error: "attachment_corrupt", reason: "keeps crashing Tika's worker" }],
]);

interface Reply {
  status: number;
  /** Undefined past the bound. */
  body: Buffer[] | undefined;
}

/** A client of Tika's server. From a failed request until `/version` answers again, files fail at once. */
export class TikaClient {
  /** The result for every file while Tika is down. */
  outage: Extraction | undefined;
  readonly #base: URL;
  readonly #options: ExtractorOptions;
  readonly #closing: AbortSignal;
  readonly #parsers: ParserPool;
  readonly #semaphore = new Semaphore(MOST_REQUESTS);
  /** The files that were under way at a crash, by hash, and how many crashes each has caused alone. */
  readonly #crashes = new Map<string, number>();
  /** How often each file has been too slow, by hash. */
  readonly #timeouts = new Map<string, number>();

  constructor(url: string, options: ExtractorOptions, parsers: ParserPool, closing: AbortSignal) {
    this.#base = new URL(url);
    if (!this.#base.pathname.endsWith("/")) this.#base.pathname += "/";
    this.#options = options;
    this.#parsers = parsers;
    this.#closing = closing;
  }

  /** A file that was under way when Tika crashed goes alone the next time, so that the blame falls on the right one. */
  async read(bytes: Uint8Array, contentType: string | undefined, hash: string): Promise<Extraction> {
    const alone = this.#crashes.has(hash);
    const put = (isAlone: boolean): Promise<Extraction> =>
      this.#semaphore.runWeighing(isAlone ? MOST_REQUESTS : 1, () => this.#put(bytes, contentType, hash, isAlone));
    let extraction = await put(alone);
    // A worker may have been worn out by other files, or shared with them.
    if (!alone && isWorkerCrash(extraction.failure)) extraction = await put(true);
    this.#closing.throwIfAborted();
    const { failure } = extraction;
    if (failure?.error === "tika_unavailable") return extraction;
    this.#crashes.delete(hash);
    const timeouts = failure?.error === "attachment_too_slow" ? (this.#timeouts.get(hash) ?? 0) + 1 : 0;
    if (failure && timeouts > 0 && timeouts < MOST_TIMEOUTS) {
      this.#timeouts.set(hash, timeouts);
      return { ...extraction, failure: { ...failure, transient: true } };
    }
    this.#timeouts.delete(hash);
    return extraction;
  }

  async #put(bytes: Uint8Array, contentType: string | undefined, hash: string, alone: boolean): Promise<Extraction> {
    if (this.outage) return this.outage;
    const { maxTextLength, timeoutMs, tikaReadsAll } = this.#options;
    const headers = {
      Accept: "application/json",
      // The built-in readers leave nothing to Tika that is text.
      "Content-Type": tikaReadsAll ? typeForTika(bytes, contentType) : UNKNOWN_TYPE,
      // Tika 4 ignores these three.
      writeLimit: maxTextLength,
      throwOnWriteLimitReached: "false",
      // Without it, the words of a rotated page come apart.
      "X-Tika-PDFdetectAngles": "true",
    };
    const stop = new AbortController();
    const timer = setTimeout(() => stop.abort(), timeoutMs);
    void this.#abortIfSilent(stop);
    let reply: Reply;
    try {
      reply = await this.#send("rmeta/text", stop.signal, headers, bytes);
    } catch (thrown) {
      if (!stop.signal.aborted) return await this.#lostConnection(thrown, hash, alone);
      return this.outage ?? ((await this.#answers()) ? unread(tooSlow(timeoutMs)) : this.#goDown("no answer"));
    } finally {
      clearTimeout(timer);
      stop.abort();
    }
    return (await this.#interpret(reply)) ?? this.#failed(`status ${reply.status}, without Tika's JSON`);
  }

  /** Undefined if the reply says nothing about the file. */
  async #interpret({ status, body }: Reply): Promise<Extraction | undefined> {
    if (status === 413 || body === undefined) return unread(tooLarge("is too large for Tika"));
    if (status === 415 || status === 204) return unread(UNKNOWN_TO_TIKA);
    if (status === 422)
      return unread({ error: "attachment_corrupt", reason: "is damaged or encrypted, according to Tika" });
    const workerFailure = status === 503 && WORKER_FAILURES.get(statusIn(body));
    if (workerFailure) return unread(workerFailure);
    if (status !== 200) return undefined;
    const isLong = body.reduce((sum, chunk) => sum + chunk.length, 0) > LONGEST_REPLY_READ_HERE;
    if (isLong) return this.#parsers.read(body, { isTikaReply: true });
    return fromTikaReply(Buffer.concat(body), this.#options.maxTextLength);
  }

  /** While Tika still answers, only this file waits, so that it cannot keep the others from being read. */
  async #failed(cause: string): Promise<Extraction> {
    return (await this.#answers()) ? this.#unavailable(cause) : this.#goDown(cause);
  }

  /** Tika restarts when a file exhausts it. Trying such a file for ever would keep Tika from reading the others. */
  async #lostConnection(thrown: unknown, hash: string, wasAlone: boolean): Promise<Extraction> {
    const { code = messageOf(thrown) } = thrown as NodeJS.ErrnoException;
    const outage = await this.#failed(code);
    if (!this.outage || code !== "ECONNRESET") return outage;
    const crashes = (this.#crashes.get(hash) ?? 0) + Number(wasAlone);
    this.#crashes.set(hash, crashes);
    return crashes < MOST_CRASHES
      ? outage
      : unread({ error: "attachment_corrupt", reason: `stopped Tika ${crashes} times` });
  }

  /** Tells a Tika that hangs from a file that is slow, long before the time limit. */
  async #abortIfSilent(stop: AbortController): Promise<void> {
    while (await sleep(PROBE_EVERY_MS, true, { signal: stop.signal }).catch(() => false)) {
      if ((await this.#answers()) || stop.signal.aborted) continue;
      this.#goDown("no answer");
      stop.abort();
    }
  }

  #unavailable(cause: string): Extraction {
    const reason = `will be read when Tika at ${this.#base.origin} is back (${cause})`;
    return unread({ error: "tika_unavailable", reason, transient: true });
  }

  #goDown(cause: string): Extraction {
    if (this.outage) return this.outage;
    this.outage = this.#unavailable(cause);
    if (!this.#closing.aborted) {
      this.#options.log?.warn({ tika: this.#base.origin, cause }, "Tika is unavailable");
      void this.#awaitReturn();
    }
    return this.outage;
  }

  async #awaitReturn(): Promise<void> {
    do {
      await sleep(PROBE_EVERY_MS, undefined, { ref: false });
      if (this.#closing.aborted) return;
    } while (!(await this.#answers()));
    this.outage = undefined;
    this.#options.log?.info({ tika: this.#base.origin }, "Tika answers again");
  }

  async #answers(): Promise<boolean> {
    const stop = new AbortController();
    const timer = setTimeout(() => stop.abort(), PROBE_TIMEOUT_MS);
    const reply = await this.#send("version", stop.signal).catch(() => undefined);
    clearTimeout(timer);
    return reply !== undefined && reply.status < 500;
  }

  /** Each request has its own connection, so a reset is never just an idle socket that Tika had closed. */
  async #send(path: string, stop: AbortSignal, headers?: OutgoingHttpHeaders, body?: Uint8Array): Promise<Reply> {
    const request = this.#base.protocol === "https:" ? httpsRequest : httpRequest;
    const signal = AbortSignal.any([stop, this.#closing]);
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const options = { method: body ? "PUT" : "GET", headers, signal, agent: false };
      request(new URL(path, this.#base), options, resolve).on("error", reject).end(body);
    });
    const status = response.statusCode ?? 0;
    const chunks: Buffer[] = [];
    // JSON spends at most six bytes on a character. Tika 4 sends text past our limit, which is then cut.
    let room = Math.max(6 * this.#options.maxTextLength, this.#options.maxBytes) + METADATA_BYTES;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      room -= chunk.length;
      if (room < 0) return { status, body: undefined };
      chunks.push(chunk);
    }
    return { status, body: chunks };
  }
}

function statusIn(body: Buffer[]): unknown {
  try {
    const reply: unknown = JSON.parse(Buffer.concat(body).toString());
    return isObject(reply) ? reply.status : undefined;
  } catch {
    return undefined;
  }
}

function isWorkerCrash(failure: FileFailure | undefined): boolean {
  return failure !== PAST_TIKAS_TIMEOUT && [...WORKER_FAILURES.values()].includes(failure!);
}

/** Tika believes a declared type or charset even when it is wrong, so it is told only what the file itself shows. */
function typeForTika(bytes: Uint8Array, declared: string | undefined): string {
  const format = identify(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), declared);
  if (!("charset" in format)) return UNKNOWN_TYPE;
  return MEDIA_TYPES[format.kind] + (format.isCharsetGuessed ? "" : `; charset=${format.charset}`);
}
