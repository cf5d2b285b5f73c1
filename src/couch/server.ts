/**
 * All that couch-fti assumes about CouchDB lies in this folder: its feed, its documents, its identity and its access
 * rules. `CouchServer` is one configured server, through which the other files send their requests.
 */
import { unescape } from "node:querystring";
import type { Json } from "../model/definition.ts";
import { FtiError, messageOf } from "../model/errors.ts";
import { compareUtf8 } from "../model/text.ts";
import { type AttachmentAddress, fetchAttachment } from "./attachments.ts";
import { Login, type Proof } from "./login.ts";
import { DESIGN_PREFIX, jsonParameter, pathOf } from "./paths.ts";
import { EACH, rawValues, type PathStep } from "./raw-json.ts";
import { failureOf, parseReply, unreadable } from "./replies.ts";
import { type RawReply, type RawRequest, Transport, type TransportOptions, unreachable } from "./transport.ts";

/** What nano puts before the cause of a failed connection. */
const NANO_PREAMBLE = /^error happened in your connection\. Reason: (?:Error: )?/;

/** Even at nine bytes a character, a key this long fits the shortest request line that a CouchDB accepts. */
const LONGEST_KEY_IN_URL = 100;

export type { RawReply, RawRequest };
export type CouchServerOptions = TransportOptions;

export const COUCH_DEFAULTS: CouchServerOptions = { stallMs: 20_000, maxSockets: 64 };

export interface RawDesignDocument {
  _id: string;
  [key: string]: Json;
}

/** Live documents in the server's own order of ids, which need not be that of UTF-8. */
export interface RevisionPage {
  ids: string[];
  revs: string[];
  /** Of the whole database. */
  total: number;
}

export type RequestLimits = Pick<RawRequest, "maxBytes" | "stallMs" | "signal">;

interface AllDocs {
  total_rows: number;
  rows: { id: string; value: { rev: string; deleted?: true }; doc?: RawDesignDocument | null }[];
}

/**
 * One configured CouchDB. Calls fail with `couchdb_unreachable`, `couchdb_refused`, `no_such_database` or
 * `couchdb_error`. Making one costs nothing until it is used.
 */
export class CouchServer {
  /** The URL without credentials or a final slash: safe in messages. */
  readonly address: string;
  readonly stallMs: number;
  readonly #transport: Transport;
  readonly #login?: Login;
  /** From CouchDB 3.3, `_bulk_get` asks each shard once, and beats `_all_docs`. */
  #hasQuickBulkGet?: boolean;

  /** `url` may hold percent-encoded credentials and a path prefix. */
  constructor(url: string | URL, options: Partial<CouchServerOptions> = {}) {
    const parsed = URL.parse(String(url));
    if (!parsed || !/^https?:$/.test(parsed.protocol)) {
      throw new FtiError("bad_parameter", "A CouchDB url must look like http://user:password@host:5984/");
    }
    const { stallMs = COUCH_DEFAULTS.stallMs, maxSockets = COUCH_DEFAULTS.maxSockets } = options;
    this.stallMs = stallMs;
    this.#transport = new Transport(parsed, { stallMs, maxSockets });
    this.address = this.#transport.address;
    if (parsed.username) this.#login = new Login(this.#transport, unescape(parsed.username), unescape(parsed.password));
  }

  /** Sends with our credentials, and resolves with any status. Build `path` with `pathOf` (paths.ts). */
  request(request: RawRequest): Promise<RawReply> {
    if (!this.#login) return this.#transport.send(request);
    return this.#login.authorize((proof) =>
      this.#transport.send({ ...request, headers: { ...request.headers, ...proof } }),
    );
  }

  /** Sends with the request's own headers and none of our credentials: for asking what a caller may do. */
  requestAsCaller(request: RawRequest): Promise<RawReply> {
    return this.#transport.send(request);
  }

  /** The body of a successful reply about `database`. */
  async read(database: string, request: RawRequest): Promise<Buffer> {
    const reply = await this.request(request);
    if (reply.status !== 200) throw failureOf(reply, this.address, database);
    this.#hasQuickBulkGet ??= /^CouchDB\/(3\.([3-9]|\d\d)|[4-9])/.test(String(reply.headers.server));
    return reply.body;
  }

  /** The same, parsed. The reply must have the key `expected`. */
  async readJson<Reply extends object>(database: string, request: RawRequest, expected: keyof Reply): Promise<Reply> {
    const reply = parseReply<Reply>(await this.read(database, request), this.address);
    if (!(expected in reply)) throw unreadable(this.address, "a reply");
    return reply;
  }

  /** CouchDB's own JSON text of each document, in the order of `ids`; undefined where it is missing or deleted. */
  async documents(
    database: string,
    ids: readonly string[],
    limits: RequestLimits = {},
  ): Promise<(string | undefined)[]> {
    if (ids.length === 0) return [];
    if (!this.#hasQuickBulkGet) return this.#winners(database, ids, limits);
    const body = JSON.stringify({ docs: ids.map((id) => ({ id })) });
    const reply = await this.read(database, { method: "POST", path: pathOf(database, "_bulk_get"), body, ...limits });
    // It gives every leaf of a document, deleted ones too. Only a lone live leaf is surely the winner.
    const texts = this.#valuesIn(reply, ["results", EACH, "docs"], ids.length).map(loneLiveLeaf);
    const unsure = ids.filter((_, i) => texts[i] === undefined);
    if (unsure.length === 0) return texts;
    const winners = (await this.#winners(database, unsure, limits)).values();
    return texts.map((text) => text ?? winners.next().value);
  }

  /** Every database's name. CouchDB 3 tells only its admins. */
  async databases(): Promise<string[]> {
    const { default: nano } = await import("nano");
    const ask = async (headers?: Proof): Promise<RawReply> => {
      // nano's types lack two of its options: `parseUrl`, without which a path prefix is taken for a database, and `signal`.
      const settings = { url: this.address, headers, parseUrl: false };
      const request = { path: "_all_dbs", signal: AbortSignal.timeout(this.stallMs) };
      try {
        return asReply(200, await nano(settings).request(request));
      } catch (thrown) {
        const { statusCode, error, reason } = thrown as { statusCode?: number; [key: string]: unknown };
        if (statusCode === undefined) throw unreachable(this.address, messageOf(thrown).replace(NANO_PREAMBLE, ""));
        return asReply(statusCode, { error, reason });
      }
    };
    const reply = await (this.#login ? this.#login.authorize(ask) : ask());
    if (reply.status !== 200) throw failureOf(reply, this.address);
    const names = parseReply(reply.body, this.address);
    if (!Array.isArray(names)) throw unreadable(this.address, "a list of databases");
    return names as string[];
  }

  async designDocuments(database: string, limits: RequestLimits = {}): Promise<RawDesignDocument[]> {
    const range = `startkey=${jsonParameter(DESIGN_PREFIX)}&endkey=${jsonParameter("_design0")}`;
    const path = `${pathOf(database, "_all_docs")}?${range}&include_docs=true`;
    const { rows } = await this.readJson<AllDocs>(database, { path, ...limits }, "rows");
    return rows.flatMap(({ id, doc }) => (doc && id.startsWith(DESIGN_PREFIX) ? [doc] : []));
  }

  /** Up to `limit` live documents, beyond the id `after`. A shorter page is the last. */
  async revisions(
    database: string,
    after: string | undefined,
    limit: number,
    limits: RequestLimits = {},
  ): Promise<RevisionPage> {
    // An id may be too long for a URL. The listing then starts at its first characters, and reads on until it has passed the id.
    const start = after?.slice(0, LONGEST_KEY_IN_URL).replace(/[\ud800-\udbff]$/, "");
    // `skip=1` would pass over another document if `after` has gone meanwhile.
    const isBeyond = ({ id }: { id: string }): boolean =>
      start === after ? id !== after : !id.startsWith(start!) || compareUtf8(id, after!) > 0;
    const asked = start === undefined ? limit : limit + 1;
    const range = `limit=${asked}${start === undefined ? "" : `&startkey=${jsonParameter(start)}`}`;
    let rows: AllDocs["rows"] = [];
    for (let skip = 0; ; skip += asked) {
      const path = `${pathOf(database, "_all_docs")}?${range}${skip > 0 ? `&skip=${skip}` : ""}`;
      const reply = await this.readJson<AllDocs>(database, { path, ...limits }, "rows");
      rows = rows.concat(reply.rows.filter(isBeyond)).slice(0, limit);
      if (rows.length < limit && reply.rows.length >= asked) continue;
      return { ids: rows.map((row) => row.id), revs: rows.map((row) => row.value.rev), total: reply.total_rows };
    }
  }

  /** The revisions of those of these documents that are live. */
  async revisionsOf(
    database: string,
    ids: readonly string[],
    limits: RequestLimits = {},
  ): Promise<Map<string, string>> {
    const request = { method: "POST", path: pathOf(database, "_all_docs"), body: JSON.stringify({ keys: ids }) };
    const { rows } = await this.readJson<AllDocs>(database, { ...request, ...limits }, "rows");
    return new Map(rows.flatMap(({ id, value }) => (value && !value.deleted ? [[id, value.rev]] : [])));
  }

  /** See `fetchAttachment`. */
  attachment(database: string, file: AttachmentAddress, limits: RequestLimits = {}): Promise<Buffer | undefined> {
    return fetchAttachment(this, database, file, limits);
  }

  /** For how many milliseconds a request about `database` has now been waiting for CouchDB to send anything. */
  silenceOf(database: string): number {
    return this.#transport.silenceBelow(pathOf(database));
  }

  /** Rejects with `couchdb_refused` unless our credentials, if we have any, are still good. */
  async checkCredentials(): Promise<void> {
    await this.#login?.authorize(async (proof) => {
      const reply = await this.#transport.send({ path: "/_session", headers: proof });
      if (reply.status !== 200 || !proof.cookie) return reply;
      // CouchDB takes a session that has ended, as all do when the password changes, for an anonymous caller.
      const { userCtx } = parseReply<{ userCtx?: { name?: Json } }>(reply.body, this.address);
      return userCtx?.name === null ? { ...reply, status: 401 } : reply;
    });
  }

  /** Ends the requests under way, too. */
  close(): void {
    this.#transport.close();
  }

  async #winners(database: string, ids: readonly string[], limits: RequestLimits): Promise<(string | undefined)[]> {
    const path = `${pathOf(database, "_all_docs")}?include_docs=true`;
    const reply = await this.read(database, { method: "POST", path, body: JSON.stringify({ keys: ids }), ...limits });
    return this.#valuesIn(reply, ["rows", EACH, "doc"], ids.length).map((text) => (text === "null" ? undefined : text));
  }

  #valuesIn(reply: Buffer, path: readonly PathStep[], count: number): (string | undefined)[] {
    try {
      const texts = rawValues(reply.toString(), path);
      if (texts.length === count) return texts;
    } catch {
      // Reported below.
    }
    throw unreadable(this.address, "a list of documents");
  }
}

function loneLiveLeaf(leaves: string | undefined): string | undefined {
  if (leaves === undefined || leaves.includes('"_deleted"')) return undefined;
  const texts = rawValues(leaves, [EACH, "ok"]);
  return texts.length === 1 ? texts[0] : undefined;
}

function asReply(status: number, value: unknown): RawReply {
  return { status, headers: {}, body: Buffer.from(JSON.stringify(value ?? null)) };
}
