import { unescape } from "node:querystring";
import { urlToHttpOptions } from "node:url";
import type { Settings } from "../config/settings.ts";
import { httpUrl, withoutCredentials } from "../config/values.ts";
import type { ErrorReply } from "../model/replies.ts";
import { decodeWarnings, WARNING_HEADER } from "../model/warnings.ts";
import { LONGEST_TIMER_MS } from "../util/units.ts";
import { CommandError, UsageError, type Invocation } from "./command.ts";
import { chosenServer } from "./configure.ts";
import { originOf } from "../server/listen.ts";
import { withHint } from "./terminal/output.ts";
import { codeOf, exchange, targetOf, type HttpReply } from "./request.ts";

/** A refusal by the running server. */
export class RefusedError extends CommandError {
  readonly reply: ErrorReply;

  constructor(reply: ErrorReply) {
    super(reply.error, withHint(reply.reason, reply.code === 401 ? "Give a name and password in --url." : reply.hint));
    this.reply = reply;
  }
}

/** How much longer than the server's own `timeout` a reply may take. */
const PATIENCE_MS = 30_000;

/** The running couch-fti: at `--url`, or else where the settings put it, and then with their CouchDB credentials. */
export class Client {
  /** Without credentials or a final slash. */
  readonly address: string;
  readonly #auth?: string;
  readonly #timeout: number;

  constructor(invocation: Invocation, settings: Settings) {
    const { url } = invocation.values;
    const target =
      url === undefined ? originOf(settings.host, settings.port) + (settings.prefix ?? "") : httpUrl.parse(url);
    if (target === undefined) throw new UsageError("--url must be a URL such as http://localhost:5985");
    this.address = withoutCredentials(target).replace(/\/+$/, "");
    const usesCouchLogin = url === undefined && settings.auth === "couchdb";
    const { username, password } = new URL(
      usesCouchLogin ? settings.servers.get(chosenServer(invocation, settings))!.url : target,
    );
    if (username) this.#auth = `${unescape(username)}:${unescape(password)}`;
    this.#timeout = Math.min(settings.timeout + PATIENCE_MS, LONGEST_TIMER_MS);
  }

  /** The text of a successful reply, which is JSON. Fails with `not_running` if nothing listens there. */
  async get(segments: string[], parameters: Record<string, string> = {}): Promise<string> {
    return (await this.getWithWarnings(segments, parameters)).body;
  }

  async getWithWarnings(
    segments: string[],
    parameters: Record<string, string>,
  ): Promise<{ body: string; warnings: string[] }> {
    return this.#read(await this.#send(targetOf(segments, new URLSearchParams(parameters))));
  }

  /** For maintenance, which may take any time. */
  async post(segments: string[], parameters: Record<string, string>): Promise<string> {
    return this.#read(await this.#send(targetOf(segments, new URLSearchParams(parameters)), "POST")).body;
  }

  #read({ status, headers, body }: HttpReply): { body: string; warnings: string[] } {
    const reply = parseObject(body);
    if (reply && status === 200)
      return { body, warnings: decodeWarnings(headers[WARNING_HEADER] as string | undefined) };
    if (reply && "reason" in reply && "code" in reply) throw new RefusedError(reply as ErrorReply);
    throw this.#notCouchFti();
  }

  /** Fails unless what answers is a couch-fti. */
  async checkIsCouchFti(): Promise<void> {
    if (!("couchdb-lucene" in JSON.parse(await this.get([])))) throw this.#notCouchFti();
  }

  async #send(path: string, method: "GET" | "POST" = "GET"): Promise<HttpReply> {
    const base = new URL(this.address);
    const headers = { accept: "application/json" };
    try {
      const options = { ...urlToHttpOptions(base), path: base.pathname.replace(/\/$/, "") + path };
      return await exchange(
        { ...options, method, headers, auth: this.#auth },
        method === "GET" ? this.#timeout : LONGEST_TIMER_MS,
      );
    } catch (thrown) {
      const code = codeOf(thrown);
      if (code !== "ECONNREFUSED") throw new CommandError("unreachable", `cannot reach ${this.address} (${code})`);
      throw new CommandError(
        "not_running",
        `nothing answers at ${this.address}; start it with couch-fti serve, or say where it is with --config or --url`,
      );
    }
  }

  #notCouchFti(): CommandError {
    return new CommandError(
      "not_couch_fti",
      `what answers at ${this.address} is not couch-fti; check the port and the prefix`,
    );
  }
}

function parseObject(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}
