import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { compareUtf8 } from "../../src/model/text.ts";
import { FaultyDatabase, type Flavour } from "./faulty-couch-database.ts";

export type { FaultyDatabase };

/**
 * - `cut` drops the connection halfway through the body, and `truncate` ends the body there as if it were whole.
 * - `stall` sends half and then nothing; `silence` sends nothing at all; `reset` drops the connection unanswered.
 * - `proxy` and `gateway` answer 404 as something in front of a stopped CouchDB does, in plain text and in JSON.
 * - A number is a status. A promise holds the reply, already made, until it resolves.
 */
export type Fault =
  "cut" | "truncate" | "stall" | "silence" | "reset" | "proxy" | "gateway" | number | Promise<unknown>;

export interface FaultyCouchOptions extends Partial<Flavour> {
  /** Of the user `reader`. With one, nobody else may read. */
  password?: string;
  /** A path that everything is served below. */
  prefix?: string;
}

type Reply = [status: number, body: unknown, headers?: Record<string, string>];

const NOT_FOUND: Reply = [404, { error: "not_found", reason: "missing" }];
const LOCKOUT_AT = 5;
const LONGEST_URL = 8192;

export async function startFaultyCouch(options: FaultyCouchOptions = {}): Promise<FaultyCouch> {
  const couch = new FaultyCouch(options);
  await couch.start();
  return couch;
}

/** The part of CouchDB that a sidecar reads, in memory, with faults on demand. Tests write through `create`. */
export class FaultyCouch {
  readonly databases = new Map<string, FaultyDatabase>();
  /** Each as `METHOD /raw/url`, the form that faults are matched against. */
  readonly requests: string[] = [];
  /** Refuses every write, `_local` documents included. */
  readOnly = false;
  /** As CouchDB 3.4 and later do. */
  listsPurges: boolean;
  /** As a proxy may, which knows nothing of sessions. */
  needsPasswordAlways = false;
  password?: string;
  /** The requests that match are answered from this `copy()` of their database, as on a cluster by a node that lags. */
  lagging?: { match: RegExp; copy: FaultyDatabase };
  /** Five lock the user out. */
  wrongPasswords = 0;
  passwordsHashed = 0;
  /** The longest body that was made, in bytes. */
  longestReply = 0;

  readonly #flavour: Flavour;
  readonly #prefix: string;
  readonly #sessions = new Set<string>();
  readonly #server = createServer(
    { maxHeaderSize: 2 ** 20 },
    (request, response) => void this.#serve(request, response),
  );
  #faults: { match: RegExp; fault: Fault; times: number }[] = [];
  #port = 0;

  constructor({ seqs = "opaque", compareIds = compareUtf8, password, prefix = "" }: FaultyCouchOptions) {
    this.#flavour = { seqs, compareIds };
    this.#prefix = prefix;
    this.listsPurges = seqs === "opaque";
    this.password = password;
  }

  /** With the credentials, if there are any. */
  get url(): string {
    const credentials = this.password ? `reader:${encodeURIComponent(this.password)}@` : "";
    return `http://${credentials}127.0.0.1:${this.#port}${this.#prefix}`;
  }

  /** Takes the place of any database of that name. */
  create(name: string, docs: Record<string, any>[] = []): FaultyDatabase {
    const database = new FaultyDatabase(this.#flavour);
    database.save(...docs);
    this.databases.set(name, database);
    return database;
  }

  /** For the next `times` requests that match. */
  inject(match: RegExp, fault: Fault, times = 1): void {
    this.#faults.push({ match, fault, times });
  }

  /** How many injected faults have yet to strike. */
  get faultsLeft(): number {
    return this.#faults.reduce((sum, { times }) => sum + times, 0);
  }

  clearFaults(): void {
    this.#faults = [];
  }

  expireSessions(): void {
    this.#sessions.clear();
  }

  count(match: RegExp): number {
    return this.requests.filter((request) => match.test(request)).length;
  }

  /** After `stop`, on the same port and with the same data. */
  async start(): Promise<void> {
    await once(this.#server.listen(this.#port, "127.0.0.1"), "listening");
    this.#port = (this.#server.address() as AddressInfo).port;
  }

  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.#server.closeAllConnections();
    await closed;
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const sent = await text(request).catch(() => "");
    const line = `${request.method} ${request.url}`;
    this.requests.push(line);
    const planned = this.#faults.find(({ match, times }) => times > 0 && match.test(line));
    if (planned) planned.times--;
    const fault = planned?.fault;
    if (fault === "silence") return;
    if (fault === "reset") return void request.socket.destroy();
    if (fault === "proxy") return void response.writeHead(404).end("404 page not found\n");
    if (fault === "gateway") return void response.writeHead(404).end('{"error":"not_found","reason":"no route"}');
    if (request.url!.length > LONGEST_URL) return void response.writeHead(400, { connection: "close" }).end();

    const injected: Reply | false = typeof fault === "number" && [fault, { error: "injected", reason: "a fault" }];
    const [status, value, headers] = injected || this.#answer(request, sent && JSON.parse(sent));
    const body = Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value));
    this.longestReply = Math.max(this.longestReply, body.length);
    await fault;
    // CouchDB sends an attachment's type as it was saved.
    if (/[\r\n]/.test(headers?.["content-type"] ?? "")) {
      const head = `HTTP/1.1 200 OK\r\nContent-Type: ${headers!["content-type"]}\r\nContent-Length: ${body.length}`;
      return void request.socket.end(`${head}\r\n\r\n${body}`);
    }
    response.writeHead(status, { "content-type": "application/json", ...headers });
    const half = body.subarray(0, body.length >> 1);
    if (fault === "cut") response.write(half, () => request.socket.destroy());
    else if (fault === "stall") response.write(half);
    else response.end(fault === "truncate" ? half : body);
  }

  #answer(request: IncomingMessage, sent: any): Reply {
    const [path, query] = request.url!.split("?");
    if (!path.startsWith(`${this.#prefix}/`)) return NOT_FOUND;
    const segments = path.slice(this.#prefix.length + 1).split("/");
    const [name, ...rest] = segments.map((segment) => decodeURIComponent(segment.replaceAll("+", " ")));
    const refusal = this.#authenticate(request);
    if (refusal) return refusal;
    if (name === "") return [200, { couchdb: "Welcome" }];
    if (name === "_session") return this.#session(request);
    if (name === "_all_dbs") return [200, [...this.databases.keys()].sort()];
    const isLagging = this.lagging?.match.test(`${request.method} ${request.url}`);
    const database = isLagging ? this.lagging!.copy : this.databases.get(name);
    if (!database) return [404, { error: "not_found", reason: "Database does not exist." }];
    return this.#answerFor(database, request.method!, rest, new URLSearchParams(query), sent);
  }

  #authenticate({ headers }: IncomingMessage): Reply | undefined {
    if (this.password === undefined) return undefined;
    if (!headers.authorization) {
      if (this.#sessions.has(headers.cookie!) && !this.needsPasswordAlways) return undefined;
      return [401, { error: "unauthorized", reason: "You are not authorized to access this db." }];
    }
    if (this.wrongPasswords >= LOCKOUT_AT)
      return [403, { error: "forbidden", reason: "Account is temporarily locked" }];
    this.passwordsHashed++;
    if (headers.authorization === `Basic ${Buffer.from(`reader:${this.password}`).toString("base64")}`)
      return undefined;
    this.wrongPasswords++;
    return [401, { error: "unauthorized", reason: "Name or password is incorrect." }];
  }

  #session({ method }: IncomingMessage): Reply {
    if (method !== "POST") return [200, { ok: true, userCtx: { name: this.password ? "reader" : null, roles: [] } }];
    const cookie = `AuthSession=${randomBytes(8).toString("hex")}`;
    this.#sessions.add(cookie);
    return [200, { ok: true }, { "set-cookie": `${cookie}; Path=/; HttpOnly` }];
  }

  #answerFor(database: FaultyDatabase, method: string, path: string[], query: URLSearchParams, sent: any): Reply {
    const limit = Number(query.get("limit") ?? Infinity);
    switch (path[0]) {
      case undefined:
        return [200, database.info()];
      case "_security":
        return [200, {}];
      case "_changes": {
        if (query.get("filter") === "_design") return [200, database.designChanges()];
        const page = database.changes(query.get("since") ?? "0", limit);
        return page ? [200, page] : [400, { error: "bad_request", reason: "Malformed sequence" }];
      }
      case "_all_docs":
        return [200, this.#allDocs(database, query, limit, sent?.keys)];
      case "_purged_infos":
        return this.listsPurges ? [200, { purged_infos: database.purged }] : [400, { error: "illegal_docid" }];
      case "_local":
        return this.#local(database, method, path[1], sent);
      default:
        return this.#documentOrAttachment(database, path[0] === "_design" ? 2 : 1, path, query.get("rev"));
    }
  }

  #allDocs(database: FaultyDatabase, query: URLSearchParams, limit: number, keys?: string[]): object {
    const { compareIds } = this.#flavour;
    const [start, end] = ["startkey", "endkey"].map((key) => JSON.parse(query.get(key) ?? "null"));
    const live = database.liveIds();
    const isInRange = (id) => (start === null || compareIds(id, start) >= 0) && (!end || compareIds(id, end) <= 0);
    const skip = Number(query.get("skip"));
    const rows = (keys ?? live.filter(isInRange).slice(skip, skip + limit)).map((id) => {
      const entry = database.entries.get(id);
      if (!entry) return { key: id, error: "not_found" };
      const value = { rev: entry.rev, ...(!entry.body && { deleted: true }) };
      const doc = database.document(id, query.has("attachments")) ?? null;
      return { id, key: id, value, ...(query.has("include_docs") && { doc }) };
    });
    return { total_rows: live.length, rows };
  }

  #local(database: FaultyDatabase, method: string, id: string, sent: object): Reply {
    if (method === "GET") return database.locals.has(id) ? [200, database.locals.get(id)] : NOT_FOUND;
    if (this.readOnly) return [403, { error: "forbidden", reason: "Read only" }];
    if (database.locals.has(id)) return [409, { error: "conflict" }];
    database.locals.set(id, sent);
    return [201, { ok: true }];
  }

  #documentOrAttachment(database: FaultyDatabase, idLength: number, path: string[], rev: string | null): Reply {
    const id = path.slice(0, idLength).join("/");
    const entry = database.entries.get(id);
    if (!entry?.body || (rev !== null && rev !== entry.rev)) return NOT_FOUND;
    if (path.length === idLength) return [200, database.document(id)];
    const file = entry.body._attachments?.[path.slice(idLength).join("/")];
    return file ? [200, Buffer.from(file.data), { "content-type": file.content_type }] : NOT_FOUND;
  }
}
