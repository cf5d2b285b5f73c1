import { FtiError } from "../model/errors.ts";
import { MB } from "../util/units.ts";
import { Attempts, wrongPassword } from "./access-attempts.ts";
import type { Caller } from "./access-caller.ts";
import { AccessCache } from "./access-cache.ts";
import { pathOf } from "./paths.ts";
import { complaintOf, failureOf, unreadable } from "./replies.ts";
import type { CouchServer, RawReply } from "./server.ts";

/** What a caller has to be. A `visitor` is anyone whom CouchDB does not turn away, and a `user` has signed in. */
export type RequiredAccess =
  | { level: "visitor" | "user" | "serverAdmin"; database?: undefined }
  | { level: "reader" | "databaseAdmin"; database: string };

interface Session {
  name: string | null;
  roles: unknown[];
}

/** `_users` and `_replicator` show a member only their own documents, but an index holds everyone's. */
const SYSTEM_DATABASE = /^_|\/_(?:users|replicator)$/;
const LONGEST_REPLY = 16 * MB;

/** Asks one CouchDB what callers may do, with their credentials and never with ours. Whatever is not a clear yes is a no. */
export class Access {
  readonly #server: CouchServer;
  readonly #grants = new AccessCache<void>();
  readonly #sessions = new AccessCache<Session>();
  readonly #attempts = new Attempts();

  constructor(server: CouchServer) {
    this.#server = server;
  }

  /**
   * Undefined if the caller was granted this moments ago. Otherwise it asks, and rejects with `unauthorized`,
   * `forbidden`, `too_many_attempts`, `no_such_database` or whatever kept CouchDB from answering.
   */
  check(caller: Caller, need: RequiredAccess): Promise<void> | undefined {
    const key = `${caller.digest} ${need.level} ${need.database}`;
    return this.#grants.has(key) ? undefined : this.#grants.recall(key, () => this.#decide(caller, need));
  }

  /** Tries the caller's password, if they sent one, in a way that cannot lock the user out. */
  async verifyPassword(caller: Caller): Promise<void> {
    if (caller.login) await this.#session(caller);
  }

  /** Null for someone who has not signed in. */
  async nameOf(caller: Caller): Promise<string | null> {
    return (await this.#session(caller)).name;
  }

  async #decide(caller: Caller, { level, database }: RequiredAccess): Promise<void> {
    await this.verifyPassword(caller);
    if (database === undefined) return this.#requireOnServer(caller, level, "this");
    const subject = `the database ${JSON.stringify(database)}`;
    if (SYSTEM_DATABASE.test(database)) return this.#requireOnServer(caller, "serverAdmin", subject);

    const security = await this.#security(caller, database);
    if (level === "reader") return;
    const session = await this.#session(caller);
    if (!isServerAdmin(session) && !isNamedIn(security.admins, session)) {
      throw refusal(session, `You are not an admin of ${subject}`);
    }
  }

  async #requireOnServer(caller: Caller, level: RequiredAccess["level"], subject: string): Promise<void> {
    const session = await this.#session(caller);
    if (level === "visitor" || isServerAdmin(session)) return;
    if (level !== "user") throw refusal(session, `Only a server admin may use ${subject}`);
    if (session.name === null) throw refusal(session, `Sign in to use ${subject}`);
  }

  #session(caller: Caller): Promise<Session> {
    const ask = (): Promise<Session> => this.#askSession(caller);
    const { login } = caller;
    return this.#sessions.recall(
      caller.digest,
      login ? () => this.#attempts.attempt(login.who, login.password, ask) : ask,
    );
  }

  async #askSession(caller: Caller): Promise<Session> {
    const reply = await this.#get(caller, "/_session");
    if (reply.status === 401 && caller.login) throw wrongPassword();
    const { userCtx } = this.#bodyOf(reply) as { userCtx?: Partial<Session> };
    if (!Array.isArray(userCtx?.roles)) throw unreadable(this.#server.address, "a session");
    return { name: typeof userCtx.name === "string" ? userCtx.name : null, roles: userCtx.roles };
  }

  /** Only those who may read the database are given its security object. */
  async #security(caller: Caller, database: string): Promise<Record<string, unknown>> {
    const reply = await this.#get(caller, pathOf(database, "_security"));
    if (reply.status !== 400 && reply.status !== 404) return this.#bodyOf(reply, database);
    // A server with no security objects, such as PouchDB, shows by the database's own URL whether it may be read.
    const info = this.#bodyOf(await this.#get(caller, pathOf(database)), database);
    if (!("db_name" in info)) throw unreadable(this.#server.address, "a database's details");
    return {};
  }

  async #get(caller: Caller, path: string): Promise<RawReply> {
    const reply = await this.#server.requestAsCaller({ path, headers: caller.headers, maxBytes: LONGEST_REPLY });
    if (caller.headers.cookie)
      caller.renewedCookie ??= reply.headers["set-cookie"]?.find((cookie) => cookie.startsWith("AuthSession="));
    return reply;
  }

  #bodyOf(reply: RawReply, database?: string): Record<string, unknown> {
    if (reply.status !== 200) throw this.#failureOf(reply, database);
    try {
      const body: unknown = JSON.parse(reply.body.toString());
      if (body?.constructor === Object) return body as Record<string, unknown>;
    } catch {
      // Something else has answered, such as a proxy's sign-in page.
    }
    throw unreadable(this.#server.address, "a reply about access");
  }

  #failureOf(reply: RawReply, database?: string): FtiError {
    const { error, reason } = complaintOf(reply);
    // A malformed cookie or token gets a 400.
    const isRefusal = [401, 403].includes(reply.status) || (reply.status === 400 && error !== "illegal_database_name");
    if (!isRefusal) return failureOf(reply, this.#server.address, database);
    const subject = database === undefined ? "you" : `you the database ${JSON.stringify(database)}`;
    return new FtiError(
      reply.status === 403 ? "forbidden" : "unauthorized",
      `CouchDB refuses ${subject}${reason && `: ${reason}`}`,
    );
  }
}

function isServerAdmin({ roles }: Session): boolean {
  return roles.includes("_admin");
}

function isNamedIn(group: unknown, session: Session): boolean {
  const { names, roles } = (group ?? {}) as Record<string, unknown>;
  if (session.name !== null && Array.isArray(names) && names.includes(session.name)) return true;
  return Array.isArray(roles) && session.roles.some((role) => roles.includes(role));
}

function refusal(session: Session, reason: string): FtiError {
  return new FtiError(session.name === null ? "unauthorized" : "forbidden", reason);
}
