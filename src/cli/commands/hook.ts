/** CouchDB 1.x's external process: one JSON request per line in, and one JSON reply per line out. */
import type { Readable } from "node:stream";
import { TRANSFORM_INDEX, transformForm } from "../../dialects/fulltext/forms.ts";
import { hostName, pathPrefix, port } from "../../config/values.ts";
import { ERROR_STATUS, type ErrorName } from "../../model/errors.ts";
import { EXIT, UsageError, wholeFlag, type Command, type Invocation } from "../command.ts";
import { print } from "../terminal/output.ts";
import { codeOf, exchange, targetOf } from "../request.ts";

interface Remote {
  host: string;
  port: number;
  prefix: string;
  key: string;
  timeoutMs: number;
}

interface HookRequest {
  method?: string;
  /** The method, before CouchDB 0.11. */
  verb?: string;
  /** Decoded: the database, the handler's name, and the rest. */
  path: string[];
  query?: Record<string, unknown>;
  headers?: Record<string, string>;
  /** The text "undefined" if there is none. */
  body?: string;
  form?: Record<string, string>;
  peer?: string;
}

/** CouchDB refuses a reply with any other key. */
interface HookReply {
  code: number;
  headers: Record<string, string>;
  body: string;
}

/** Well above couch-fti's default `timeout`, and below the `os_process_timeout` after which CouchDB kills the hook. */
const DEFAULT_TIMEOUT_MS = 40_000;

const REQUEST_HEADERS = new Set([
  "accept",
  "authorization",
  "content-type",
  "cookie",
  "if-none-match",
  "origin",
  "sec-fetch-site",
]);
/** CouchDB 1.x adds headers of its own unless it finds them in just this letter case. */
const REPLY_HEADERS = [
  "Allow",
  "Cache-Control",
  "Content-Type",
  "Couch-FTI-Index",
  "Couch-FTI-Warning",
  "ETag",
  "Retry-After",
  "Vary",
  "WWW-Authenticate",
  "X-Content-Type-Options",
];

export const hook: Command = async (invocation) => {
  const remote = remoteOf(invocation);
  for await (const line of linesOf(process.stdin)) {
    if (line.trim() !== "") print(JSON.stringify(await relay(line, remote)));
  }
  return EXIT.ok;
};

function remoteOf(invocation: Invocation): Remote {
  const { values } = invocation;
  const wrong = (flag: string, expected: string): never => {
    throw new UsageError(`--${flag} must be ${expected}`);
  };
  return {
    host: hostName.parse(values["remote-host"] ?? "localhost") ?? wrong("remote-host", hostName.expected),
    port: port.parse(values["remote-port"] ?? "5985") ?? wrong("remote-port", port.expected),
    prefix: pathPrefix.parse(values.prefix ?? "") ?? wrong("prefix", pathPrefix.expected),
    key: values["local-key"] ?? "local",
    timeoutMs: wholeFlag(invocation, "timeout", DEFAULT_TIMEOUT_MS, 1),
  };
}

/** `readline` would also split at U+2028, which JSON leaves unescaped. */
async function* linesOf(input: Readable): AsyncGenerator<string> {
  let unfinished = "";
  for await (const chunk of input.setEncoding("utf8")) {
    const lines = (chunk as string).split("\n");
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? "";
    yield* lines;
  }
  yield unfinished;
}

async function relay(line: string, remote: Remote): Promise<HookReply> {
  const request = requestOf(line);
  if (!request) return failure("bad_request", "The hook expects a JSON object with a path, as CouchDB sends it");
  const { host, port } = remote;
  const method = request.method ?? request.verb ?? "GET";
  try {
    const options = { host, port, method, path: pathOf(request, remote), headers: headersOf(request) };
    const reply = await exchange(options, remote.timeoutMs, method === "POST" ? bodyOf(request) : undefined);
    const kept = REPLY_HEADERS.map((name) => [name, reply.headers[name.toLowerCase()]]).filter(([, value]) => value);
    return { code: reply.status, headers: Object.fromEntries(kept), body: reply.body };
  } catch (thrown) {
    if (thrown instanceof TypeError)
      return failure("bad_request", `The request cannot be passed on: ${thrown.message}`);
    if (codeOf(thrown) === "ETIMEDOUT")
      return failure("timeout", `couch-fti did not answer on port ${port} of ${host} within ${remote.timeoutMs} ms`);
    return failure("backend_unavailable", `couch-fti does not answer on port ${port} of ${host} (${codeOf(thrown)})`);
  }
}

function requestOf(line: string): HookRequest | undefined {
  try {
    const request = JSON.parse(line) as HookRequest;
    return request.path.length >= 2 && request.path.every((part) => typeof part === "string") ? request : undefined;
  } catch {
    return undefined;
  }
}

function pathOf({ path: [database, , ...rest], query }: HookRequest, { prefix, key }: Remote): string {
  // CouchDB has decoded the JSON in a few parameters, such as `key`.
  const parameters = Object.entries(query ?? {}).map(([name, value]): [string, string] => [
    name,
    typeof value === "string" ? value : JSON.stringify(value),
  ]);
  return prefix + targetOf(segmentsOf(key, database, rest), new URLSearchParams(parameters));
}

/** `rest` is what follows `/{db}/_fti`. */
function segmentsOf(key: string, database: string, rest: string[]): string[] {
  if (/^_(?:design|cleanup)/.test(rest[0] ?? "")) return [key, database, ...rest];
  if (rest.length >= 2) return [key, database, "_design", ...rest];
  return transformForm.searchPath({ server: key, database, ...TRANSFORM_INDEX }).concat(rest);
}

function headersOf({ headers, peer }: HookRequest): Record<string, string> {
  const kept = Object.entries(headers ?? {}).filter(([name]) => REQUEST_HEADERS.has(name.toLowerCase()));
  return { ...Object.fromEntries(kept), ...(peer && { "x-forwarded-for": peer }) };
}

function bodyOf({ body, form }: HookRequest): string {
  return body && body !== "undefined" ? body : String(new URLSearchParams(form ?? {}));
}

function failure(error: ErrorName, reason: string): HookReply {
  const code = ERROR_STATUS[error];
  return { code, headers: { "Content-Type": "application/json" }, body: JSON.stringify({ error, reason, code }) };
}
