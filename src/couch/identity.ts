import type { Json } from "../model/definition.ts";
import { isCounter, type Seq, seqOf } from "./changes.ts";
import { pathOf } from "./paths.ts";
import { failureOf, isNotFound, parseReply } from "./replies.ts";
import type { CouchServer, RequestLimits } from "./server.ts";

export interface DatabaseInfo {
  updateSeq: Seq;
  /** A count that changes with every purge. */
  purges: string;
  /** When the database was made, to the second, on the servers that say. */
  created?: string;
  partitioned: boolean;
  /** Whether there are several copies, of which one may lag behind another. */
  replicated: boolean;
  /** The size of all its documents together, on the servers that say. */
  bytes?: number;
}

interface InfoReply {
  update_seq: Json;
  purge_seq?: Json;
  instance_start_time?: string;
  props?: { partitioned?: boolean };
  cluster?: { n?: number };
  sizes?: { external?: number };
}

export async function readInfo(
  server: CouchServer,
  database: string,
  limits: RequestLimits = {},
): Promise<DatabaseInfo> {
  const info = await server.readJson<InfoReply>(database, { path: pathOf(database), ...limits }, "update_seq");
  const updateSeq = seqOf(info.update_seq);
  const isClustered = !isCounter(updateSeq);
  const purgeSeq = seqOf(info.purge_seq ?? 0);
  return {
    updateSeq,
    // What follows the count names whichever copies answered, and varies without any purge.
    purges: /^\d+(?=-)/.exec(purgeSeq)?.[0] ?? purgeSeq,
    created: isClustered && info.instance_start_time !== "0" ? info.instance_start_time : undefined,
    partitioned: info.props?.partitioned === true,
    replicated: isClustered && info.cluster?.n !== 1,
    bytes: info.sizes?.external,
  };
}

export interface Purge {
  id: string;
  revs: string[];
}

/** The latest purges, of all copies together. Undefined before CouchDB 3.4. */
export async function readPurges(
  server: CouchServer,
  database: string,
  limits: RequestLimits = {},
): Promise<Purge[] | undefined> {
  const reply = await server.request({ path: pathOf(database, "_purged_infos"), ...limits });
  if (reply.status >= 500) throw failureOf(reply, server.address, database);
  if (reply.status !== 200) return undefined;
  return parseReply<{ purged_infos?: Purge[] }>(reply.body, server.address).purged_infos;
}

/** Tells a database from an earlier one of the same name. */
export interface Identity {
  text: string;
  /** False if the text may stay the same when the database is made again. */
  certain: boolean;
}

const MARK_ID = "couch-fti";

/**
 * CouchDB shows no id of a database, so we leave a random mark in `_local/couch-fti`, which is not replicated and is
 * deleted with the database. Where that cannot be written, the time of creation stands in for it.
 */
export class IdentityReader {
  readonly #server: CouchServer;
  readonly #database: string;
  #mayWrite: boolean;

  constructor(server: CouchServer, database: string, mayWrite = true) {
    this.#server = server;
    this.#database = database;
    this.#mayWrite = mayWrite;
  }

  /** A missing mark is written only if `wantsMark` is set. */
  async read(limits: RequestLimits = {}, wantsMark = false): Promise<Identity> {
    let mark = await this.#readMark(limits);
    if (mark === undefined && wantsMark && this.#mayWrite) mark = await this.#writeMark(limits);
    if (mark !== undefined) return { text: mark, certain: true };
    const { created, updateSeq } = await readInfo(this.#server, this.#database, limits);
    return { text: isCounter(updateSeq) ? "counter" : `created ${created ?? "unknown"}`, certain: false };
  }

  async #readMark(limits: RequestLimits): Promise<string | undefined> {
    const reply = await this.#server.request({ path: pathOf(this.#database, "_local", MARK_ID), ...limits });
    if (isNotFound(reply)) return undefined;
    if (reply.status !== 200) throw failureOf(reply, this.#server.address, this.#database);
    const { mark } = parseReply<{ mark?: Json }>(reply.body, this.#server.address);
    return typeof mark === "string" ? mark : undefined;
  }

  /** Reads the mark back, since another process may have written its own at the same time. */
  async #writeMark(limits: RequestLimits): Promise<string | undefined> {
    const path = pathOf(this.#database, "_local", MARK_ID);
    const body = JSON.stringify({ mark: crypto.randomUUID() });
    const { status } = await this.#server.request({ method: "PUT", path, body, ...limits });
    if (status < 300 || status === 409) return this.#readMark(limits);
    this.#mayWrite = status === 404 || status >= 500;
    return undefined;
  }
}
