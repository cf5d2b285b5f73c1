import { callerOf, type Caller } from "../../couch/access-caller.ts";
import { describeReply } from "../../couch/replies.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import { callerOfRequest, type RequestContext } from "../request-context.ts";
import { defaultServer, upstreamOf, type Upstream } from "../context.ts";
import { badParameter } from "../parameters.ts";
import type { SessionReply } from "./replies.ts";

const COOKIE = "AuthSession=";

/** The server that the request names, or else the usual one. */
export function serverOf({ app, parameters }: RequestContext): Upstream & { server: string } {
  const server = parameters.text("server") || defaultServer(app);
  return { server, ...upstreamOf(app, server) };
}

/** Anyone may ask, since the page needs it to offer signing in. */
export async function describeSession(context: RequestContext): Promise<void> {
  const { settings, upstreams } = context.app;
  const { server, access } = serverOf(context);
  const caller = callerOfRequest(context.request);
  let user: string | null = null;
  if (caller.headers.cookie || caller.headers.authorization) {
    try {
      user = await context.waitFor(access.nameOf(caller), "asking CouchDB about the session");
    } catch (thrown) {
      // If CouchDB is down, the page's next requests will say so; here the caller just counts as signed out.
      if (!isFtiError(thrown)) throw thrown;
    }
  }
  context.send({ auth: settings.auth, servers: [...upstreams.keys()], server, user } satisfies SessionReply);
}

/** Exchanges a password for CouchDB's own session cookie, which scripts cannot read. */
export async function signIn(context: RequestContext): Promise<void> {
  const name = context.parameters.required("name");
  const password = context.parameters.required("password");
  if (name === "" || name.includes(":")) throw badParameter("name", "cannot be empty or hold a colon");
  const authorization = `Basic ${Buffer.from(`${name}:${password}`).toString("base64")}`;
  const caller = callerOf({ authorization }, context.request.ip);
  const cookie = await context.waitFor(openSession(serverOf(context), caller, { name, password }), "signing in");
  sendCookie(context, cookie);
}

export function signOut(context: RequestContext): void {
  sendCookie(context, `${COOKIE}; Max-Age=0`);
}

async function openSession({ access, couch }: Upstream, caller: Caller, login: object): Promise<string> {
  // Wrong passwords are counted here first, so that they cannot make CouchDB lock out our address.
  await access.verifyPassword(caller);
  const request = { method: "POST", path: "/_session", headers: caller.headers, body: JSON.stringify(login) };
  const reply = await couch.requestAsCaller(request);
  const cookie = reply.headers["set-cookie"]?.findLast((header) => header.startsWith(COOKIE));
  if (reply.status === 200 && cookie) return cookie.split(";")[0];
  throw new FtiError("unauthorized", `CouchDB opened no session: it answered ${describeReply(reply)}`);
}

/** The cookie has the same `Path` as CouchDB's own, so that the renewed ones which CouchDB sends replace it. */
function sendCookie(context: RequestContext, cookie: string): void {
  const secure = context.request.protocol === "https" ? "; Secure" : "";
  const headers = {
    "cache-control": "no-store",
    "set-cookie": `${cookie}; Path=/; HttpOnly; SameSite=Strict${secure}`,
  };
  context.send({ ok: true }, 200, headers);
}
