import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { serve } from "./support.ts";

/**
 * The part of CouchDB 3.5 that decides access: users, sessions, tokens, `_security`, proxy authentication without a
 * secret, and the lockout. `admin:secret` is its server admin. CouchDB heeds `X-Forwarded-For` only from private
 * addresses; without `heedsForwardedFor` this one behaves as it does towards the rest.
 */
export async function startGuardedCouch({ heedsForwardedFor = true } = {}) {
  const users = new Map<string, any>([["admin", { password: "secret", roles: ["_admin"] }]]);
  const databases = new Map<string, any>([
    ["_users", {}],
    ["_replicator", {}],
  ]);
  const failures = new Map<string, number>();
  const requests: any[] = [];
  const refuse = (status, error, reason) => [status, { error, reason }];

  function signIn(request, name, password) {
    const forwarded = heedsForwardedFor && request.headers["x-forwarded-for"]?.split(",").at(-1).trim();
    const key = `${forwarded || request.socket.remoteAddress} ${name}`;
    if (failures.get(key) >= 5)
      throw refuse(403, "forbidden", "Account is temporarily locked due to multiple authentication failures");
    if (users.get(name)?.password === password) return name;
    failures.set(key, (failures.get(key) ?? 0) + 1);
    throw refuse(401, "unauthorized", "Name or password is incorrect.");
  }

  function identify(request) {
    const { authorization = "", cookie = "" } = request.headers;
    if (request.headers["x-auth-couchdb-username"])
      return { name: "proxied", roles: [request.headers["x-auth-couchdb-roles"]] };
    let name = /AuthSession=of-(\w+)/.exec(cookie)?.[1] ?? /^Bearer token-of-(\w+)/.exec(authorization)?.[1];
    if (!name && authorization.startsWith("Bearer")) throw refuse(400, "bad_request", "Malformed token");
    if (!name && authorization)
      name = signIn(request, ...(atob(authorization.slice(6)).split(":") as [string, string]));
    return { name: name ?? null, roles: users.get(name)?.roles ?? [] };
  }

  function answer(request, response, body) {
    const user = identify(request);
    if (user.name) response.setHeader("set-cookie", `AuthSession=of-${user.name}; Max-Age=600`);
    const [name, below] = request.url.split("?")[0].split("/").slice(1).map(decodeURIComponent);
    if (name === "_session" && request.method === "POST") {
      response.setHeader("set-cookie", `AuthSession=of-${signIn(request, body.name, body.password)}; Path=/`);
    }
    if (name === "_session") return [200, { ok: true, userCtx: user }];
    if (request.method === "PUT") {
      if (name === "_users") users.set(body.name, body);
      else databases.set(name, body ?? {});
      return [201, { ok: true }];
    }
    if (!databases.has(name)) return refuse(404, "not_found", "Database does not exist.");
    const { members, admins } = databases.get(name);
    const isIn = (group) =>
      group?.names?.includes(user.name) || group?.roles?.some((role) => user.roles.includes(role));
    if (members && !isIn(members) && !isIn(admins) && !user.roles.includes("_admin")) {
      return user.name
        ? refuse(403, "forbidden", "You are not allowed to access this db.")
        : refuse(401, "unauthorized", "You are not authorized to access this db.");
    }
    return [200, below === "_security" ? databases.get(name) : { db_name: name }];
  }

  const url = await serve(async (request, response) => {
    requests.push({ url: request.url, headers: request.headers });
    const body = await textOf(request);
    let status, reply;
    try {
      [status, reply] = answer(request, response, body ? JSON.parse(body) : undefined);
    } catch (refusal) {
      [status, reply] = refusal as any;
    }
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(reply));
  });
  return { url, adminUrl: url.replace("//", "//admin:secret@"), users, databases, requests };
}

async function textOf(request): Promise<string> {
  const body = await buffer(request);
  return String(request.headers["content-encoding"] === "gzip" ? gunzipSync(body) : body);
}
