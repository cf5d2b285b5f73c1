import { describe, expect, onTestFinished, test } from "vitest";
import { settingsFromOptions } from "../../src/config/options.ts";
import { startFti } from "../support/daemon.ts";
import { startGuardedCouch } from "./guarded-couch.ts";
import { basic, send, startApp } from "./support.ts";

const SEARCH = "/db/_fti/_design/d/i?q=x";
const SHOP = "https://shop.example";
const ADMIN = basic("admin", "secret");
const PREFLIGHT = { "access-control-request-method": "POST", "access-control-request-headers": "authorization,x-a" };

const corsOf = ({ headers }) =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith("access-control-")));

async function start(corsOrigins) {
  const couch = await startGuardedCouch();
  couch.databases.set("db", { members: { roles: ["_admin"] } });
  return { couch, ...(await startApp({ couch: couch.adminUrl, auth: "couchdb", corsOrigins })) };
}

describe.each(["get", "through"])("on the port of %s", (port) => {
  test("a listed origin reads results, 304s and errors, with credentials and our headers", async () => {
    const ask = (await start([SHOP]))[port];
    const headers = { origin: SHOP, ...ADMIN };
    const found = await ask(SEARCH, { headers });
    const replies = [
      found,
      await ask(SEARCH, { headers: { ...headers, "if-none-match": found.headers.etag } }),
      await ask(SEARCH, { headers: { origin: SHOP } }),
      await ask(`${SEARCH}(`, { headers }),
      await ask("/db/_fti/_design/%zz/i?q=x", { headers }),
      await ask(SEARCH, { headers: { ...headers, "content-encoding": "gzip" }, json: {} }),
    ];
    expect(replies.map(({ status }) => status)).toEqual([200, 304, 401, 400, 400, 400]);
    for (const reply of replies) {
      expect(reply.headers.vary).toMatch(/Accept-Encoding.*Origin/);
      expect(corsOf(reply)).toEqual({
        "access-control-allow-origin": SHOP,
        "access-control-allow-credentials": "true",
        "access-control-expose-headers": "ETag, Retry-After, Couch-FTI-Index, Couch-FTI-Warning",
      });
    }
  });

  test("a preflight needs no password, and asks CouchDB nothing", async () => {
    const app = await start([SHOP]);
    const reply = await app[port](SEARCH, { method: "OPTIONS", headers: { origin: SHOP, ...PREFLIGHT } });
    expect(reply.status).toBe(204);
    expect(corsOf(reply)).toMatchObject({
      "access-control-allow-origin": SHOP,
      "access-control-allow-credentials": "true",
      "access-control-allow-methods": "GET, HEAD, POST",
      "access-control-allow-headers": "authorization,x-a",
    });
    expect(app.couch.requests).toEqual([]);
  });

  test("no other origin is granted anything, and caches are told that the origin matters", async () => {
    const ask = (await start([SHOP]))[port];
    for (const origin of [`${SHOP}.test`, `${SHOP}:8443`, "http://shop.example", "null", "*", undefined]) {
      const headers = origin ? { origin } : {};
      const reply = await ask(SEARCH, { headers: { ...headers, ...ADMIN } });
      expect([reply.status, corsOf(reply)]).toEqual([200, {}]);
      expect(reply.headers.vary).toContain("Origin");
      expect(corsOf(await ask(SEARCH, { method: "OPTIONS", headers: { ...headers, ...PREFLIGHT } }))).toEqual({});
    }
  });

  test("* allows any origin, but credentials only for those that are listed too", async () => {
    const ask = (await start(["*", SHOP]))[port];
    const other = corsOf(await ask(SEARCH, { headers: { origin: "https://other.example" } }));
    expect(other["access-control-allow-origin"]).toBe("*");
    expect(other).not.toHaveProperty("access-control-allow-credentials");
    expect(corsOf(await ask(SEARCH, { headers: { origin: SHOP } }))).toHaveProperty("access-control-allow-credentials");
  });

  test("by default there is no sign of it", async () => {
    const reply = await (await start(undefined))[port](SEARCH, { headers: { origin: SHOP, ...ADMIN } });
    expect([reply.status, corsOf(reply)]).toEqual([200, {}]);
    expect(reply.headers.vary).not.toContain("Origin");
  });
});

test("CouchDB's own URLs keep CouchDB's rules, and our page's routes are granted to no one", async () => {
  const { couch, get, through } = await start([SHOP]);
  const preflight = { method: "OPTIONS", headers: { origin: SHOP, ...PREFLIGHT } };
  expect(corsOf(await through("/db", preflight))).toEqual({});
  expect(couch.requests).toHaveLength(1);
  for (const path of ["/_ui/api/trial", "/_fti/_ui/api/trial", "/%5Fui/api/trial"])
    for (const ask of path.startsWith("/_fti") ? [get, through] : [get])
      expect(corsOf(await ask(path, preflight)), path).toEqual({});
});

test("the setting takes origins as people write them, and refuses what no browser would send", async () => {
  const cors_origins = "HTTPS://Shop.Example:443/, capacitor://localhost http://[::1]:5173";
  const { settings } = settingsFromOptions({ cors_origins });
  expect(settings.cors_origins).toEqual([SHOP, "capacitor://localhost", "http://[::1]:5173"]);
  for (const wrong of ["shop.example", `${SHOP}/app`, "https://*.example", "null"])
    expect(() => settingsFromOptions({ cors_origins: wrong })).toThrow("cors_origins must be * or origins such as");

  const fti = await startFti({ couch: (await startGuardedCouch()).url, cors_origins });
  onTestFinished(fti.close);
  expect((await send(fti.url, "/_up", { headers: { origin: SHOP } })).headers["access-control-allow-origin"]).toBe(
    SHOP,
  );
});
