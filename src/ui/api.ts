import type { IndexEntry } from "../http/ui/replies.ts";
import type { ErrorReply } from "../model/replies.ts";

export type QueryParameters = Record<string, string>;

interface Received<Reply> {
  body: Reply;
  headers: Headers;
}

/** A request that did not succeed. `status` is 0 if the server did not answer. */
export class RequestError extends Error {
  readonly status: number;
  readonly hint?: string;

  constructor(status: number, reason: string, hint?: string) {
    super(reason);
    this.status = status;
    this.hint = hint;
  }

  /** Whether another user might be let in. */
  get isAboutAccess(): boolean {
    return this.status === 401 || this.status === 403;
  }
}

/** `path` lies below the server's root, which is wherever the page's parent is. */
export function urlOf(path: string): string {
  return new URL(`../${path}`, location.href).href;
}

export function databasePath(server: string, db: string): string {
  return [server, db].map(encodeURIComponent).join("/");
}

/** What stands before an index's name in the URL of its search. That of its info has `_info` added. */
const SEARCH_SEGMENTS: Record<string, string | undefined> = { nouveau: "_nouveau", indexes: "_search" };

export function indexPath(server: string, db: string, { api, design, index }: IndexEntry, suffix = ""): string {
  if (api === "transform") return `${databasePath(server, db)}/_fti`;
  const segment = SEARCH_SEGMENTS[api] ? `${SEARCH_SEGMENTS[api]}${suffix}/` : "";
  return `${databasePath(server, db)}/_design/${encodeURIComponent(design)}/${segment}${encodeURIComponent(index)}`;
}

/** A request for it opens the index, without waiting for its build. */
export function infoPath(server: string, db: string, entry: IndexEntry): string {
  return indexPath(server, db, entry, "_info");
}

export async function get<Reply>(path: string, parameters: QueryParameters = {}, signal?: AbortSignal): Promise<Reply> {
  return (await getWithHeaders<Reply>(path, parameters, signal)).body;
}

export function getWithHeaders<Reply>(
  path: string,
  parameters: QueryParameters,
  signal?: AbortSignal,
): Promise<Received<Reply>> {
  return exchange(`${urlOf(path)}?${new URLSearchParams(parameters)}`, { signal });
}

export async function post<Reply>(path: string, body: object = {}, signal?: AbortSignal): Promise<Reply> {
  const headers = { "content-type": "application/json" };
  return (await exchange<Reply>(urlOf(path), { method: "POST", headers, body: JSON.stringify(body), signal })).body;
}

/** Runs one piece of work at a time: starting another aborts the last, whose failure is then of no interest. */
export class Latest {
  #controller = new AbortController();

  run(work: (signal: AbortSignal) => Promise<void>, onFailure: (failure: unknown) => void): void {
    this.cancel();
    const { signal } = this.#controller;
    work(signal).catch((failure: unknown) => signal.aborted || onFailure(failure));
  }

  cancel(): void {
    this.#controller.abort();
    this.#controller = new AbortController();
  }
}

async function exchange<Reply>(url: string, request: RequestInit): Promise<Received<Reply>> {
  let response: Response;
  let text: string;
  try {
    response = await fetch(url, { ...request, cache: "no-store" });
    text = await response.text();
  } catch {
    throw new RequestError(0, "couch-fti does not answer", "Check that it is running.");
  }
  request.signal?.throwIfAborted();
  let body: unknown;
  try {
    body = JSON.parse(text, keepDigits);
  } catch {
    throw new RequestError(response.status, `Something other than couch-fti answered, with status ${response.status}`);
  }
  if (response.ok) return { body: body as Reply, headers: response.headers };
  const { reason, hint } = body as Partial<ErrorReply>;
  throw new RequestError(response.status, reason ?? `The request failed with status ${response.status}`, hint);
}

const { rawJSON } = JSON as { rawJSON?(text: string): object };

/** A whole number that JavaScript would round becomes an object, which `JSON.stringify` prints with every digit. */
function keepDigits(_key: string, value: unknown, context?: { source?: string }): unknown {
  const isRounded = Number.isInteger(value) && !Number.isSafeInteger(value);
  return isRounded && rawJSON && context?.source ? rawJSON(context.source) : value;
}
