import type { OutgoingHttpHeaders } from "node:http";
import type { FastifyReply, FastifyRequest } from "fastify";
import { callerOf, type Caller } from "../couch/access-caller.ts";
import type { RequiredAccess } from "../couch/access.ts";
import type { IndexAddress, OpenIndex } from "../indexing/indexes.ts";
import { within } from "../util/deadline.ts";
import { FtiError, isFtiError } from "../model/errors.ts";
import type { Standing } from "../model/replies.ts";
import { clientGone } from "./connection.ts";
import { defaultServer, upstreamOf, type AppContext } from "./context.ts";
import { Output, type Presentation } from "./output.ts";
import { badParameter, Parameters } from "./parameters.ts";

export const READ_METHODS = ["GET", "HEAD"];
export const QUERY_METHODS = ["GET", "HEAD", "POST"];
/** These routes ignore the body, in which CouchDB's clients send `null`, `""` or whatever their library insists on. */
export const MAINTENANCE_METHODS = ["POST"];

/** Keeps a tiny `timeout` setting from turning the wait for a build into a busy loop. */
const SHORTEST_WAIT_MS = 250;
const CALLBACK = /^[A-Za-z_$][\w$]*(?:\.[A-Za-z_$][\w$]*)*$/;
const LONGEST_CALLBACK = 256;

/** One request, with what every route needs of it: parameters, a deadline, the access check, indexes and the reply. */
export class RequestContext {
  readonly app: AppContext;
  readonly request: FastifyRequest;
  readonly reply: FastifyReply;
  readonly parameters: Parameters;
  readonly presentation: Presentation;
  /** Epoch milliseconds. */
  deadline: number;

  /** Refuses any method but `methods`. Unless it `readsBody`, `parameters` holds only those of the query string. */
  constructor(reply: FastifyReply, methods: readonly string[], { readsBody = methods !== MAINTENANCE_METHODS } = {}) {
    const { request } = reply;
    if (!methods.includes(request.method)) {
      reply.header("allow", methods.join(", "));
      throw new FtiError("method_not_allowed", `This URL takes ${methods.join(", ")}, not ${request.method}`);
    }
    this.app = request.server.context;
    this.request = request;
    this.reply = reply;
    this.parameters = Parameters.of(request, readsBody);
    const { timeout } = this.app.settings;
    this.deadline = Date.now() + Math.min(timeout, this.parameters.count("timeout", timeout, Number.MAX_SAFE_INTEGER));
    this.presentation = {
      forceJson: this.parameters.flag("force_json"),
      indent: this.parameters.flag("debug"),
      callback: this.#callback(),
    };
  }

  /** With `auth = couchdb`, refuses a caller who does not meet every need. It gives a promise only if CouchDB must be asked. */
  admit(server: string, needs: readonly RequiredAccess[]): Promise<void> | undefined {
    if (this.app.settings.auth === "none") return undefined;
    const { access } = upstreamOf(this.app, server);
    const caller = callerOfRequest(this.request);
    const checks = needs.flatMap((need) => access.check(caller, need) ?? []);
    if (checks.length === 0) return undefined;
    return this.waitFor(Promise.all(checks), "asking CouchDB about access").then(() => {
      // CouchDB's renewed cookie is passed on, since a caller who only searches would otherwise be signed out.
      if (caller.renewedCookie) this.reply.raw.setHeader("set-cookie", caller.renewedCookie);
    });
  }

  /** Rejects if the deadline passes or the client goes before `work` is done. It does not stop the work. */
  waitFor<Result>(work: Promise<Result>, doing: string, deadline: number = this.deadline): Promise<Result> {
    const late = (): FtiError => new FtiError("timeout", `The time ran out while ${doing}`);
    return within(work, { deadline, signal: () => clientGone(this.request) }, late);
  }

  /** For routes about no database. Resolves with the server that vouched for the caller, if one was asked. */
  async admitToServer(level: "visitor" | "user" | "serverAdmin"): Promise<string | undefined> {
    if (this.app.settings.auth === "none") return undefined;
    const server = this.parameters.text("server") ?? defaultServer(this.app);
    await this.admit(server, [{ level }]);
    return server;
  }

  /** Whether the caller waits for the index to catch up. */
  get fresh(): boolean {
    const stale = this.parameters.text("stale");
    return stale !== "ok" && stale !== "update_after";
  }

  /** Calls `use` with the indexes open, and releases them afterwards. With `latest`, none of them is a previous index. */
  async withIndexes<Result>(
    addresses: readonly IndexAddress[],
    fresh: boolean,
    use: (indexes: OpenIndex[]) => Promise<Result> | Result,
    latest: boolean = this.parameters.text("while_rebuilding") === "wait",
  ): Promise<Result> {
    const options = { fresh, latest, deadline: this.deadline, signal: () => clientGone(this.request) };
    const open = (address: IndexAddress): Promise<OpenIndex> => this.app.indexes.open(address, options);
    const indexes = addresses.length === 1 ? [await open(addresses[0])] : await openAll(addresses, open);
    try {
      const standing = standingOf(indexes);
      if (standing) this.reply.raw.setHeader("Couch-FTI-Index", standing);
      return await use(indexes);
    } finally {
      for (const index of indexes) index.release();
    }
  }

  /**
   * As `withIndexes`, but waits for a build however long it takes, as CouchDB does, unless the request gives a `timeout`.
   * The deadline then starts again, so that `use` has the whole of it.
   */
  async withBuiltIndex<Result>(
    address: IndexAddress,
    fresh: boolean,
    use: (index: OpenIndex) => Promise<Result> | Result,
    latest?: boolean,
  ): Promise<Result> {
    if (this.parameters.text("timeout")) return this.withIndexes([address], fresh, ([open]) => use(open), latest);
    const { timeout } = this.app.settings;
    const useAfresh = ([open]: OpenIndex[]): Promise<Result> | Result => {
      this.deadline = Date.now() + timeout;
      return use(open);
    };
    for (;;) {
      try {
        return await this.withIndexes([address], fresh, useAfresh, latest);
      } catch (thrown) {
        // Only the wait for an index has progress: a slow search still ends here, as does any failure of the build.
        if (!isFtiError(thrown, "timeout") || !thrown.details.progress) throw thrown;
        this.deadline = Date.now() + Math.max(timeout, SHORTEST_WAIT_MS);
      }
    }
  }

  /** Sends a value as JSON. Unless `headers` say otherwise, no cache may keep it. */
  send(value: unknown, status = 200, headers: OutgoingHttpHeaders = { "cache-control": "no-store" }): void {
    this.sendText(JSON.stringify(value), status, headers);
  }

  /** The same, for what is JSON already. */
  sendText(json: string, status: number, headers: OutgoingHttpHeaders): void {
    const output = new Output(this.reply, status, headers, this.presentation);
    output.write(json);
    output.end();
  }

  #callback(): string | undefined {
    const callback = this.parameters.text("callback");
    if (!callback) return undefined;
    if (callback.length > LONGEST_CALLBACK || !CALLBACK.test(callback)) {
      throw badParameter("callback", "must be a function's name, such as app.show");
    }
    if (this.request.headers["sec-fetch-site"] === "cross-site" && !this.app.settings.allowJsonp) {
      throw new FtiError("forbidden", "A callback request from another site is refused", {
        hint: "allowJsonp = true lets any web page read the indexes",
      });
    }
    return callback;
  }
}

export function callerOfRequest(request: FastifyRequest): Caller {
  // `ip` is undefined once the socket has closed.
  return callerOf(request.headers, request.ip ?? "unknown");
}

/** For the `Couch-FTI-Index` header. If the indexes differ, "building" is reported, since its rows may be incomplete. */
function standingOf(indexes: readonly OpenIndex[]): Standing | undefined {
  let worst: Standing | undefined;
  for (const { standing } of indexes) if (standing && worst !== "building") worst = standing;
  return worst;
}

/** Opens all or none, and says which database is at fault. */
async function openAll(
  addresses: readonly IndexAddress[],
  open: (address: IndexAddress) => Promise<OpenIndex>,
): Promise<OpenIndex[]> {
  const results = await Promise.allSettled(addresses.map(open));
  const opened = results.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
  const failed = results.findIndex((result) => result.status === "rejected");
  if (failed < 0) return opened;
  for (const index of opened) index.release();
  const { reason } = results[failed] as PromiseRejectedResult;
  const name = JSON.stringify(addresses[failed].database);
  if (!isFtiError(reason) || reason.message.includes(name)) throw reason;
  throw new FtiError(reason.error, `${reason.message} (in the database ${name})`, reason.details);
}
