import { randomBytes } from "node:crypto";
import { describe, expect, onTestFinished, test } from "vitest";
import { AccessCache, MOST_REMEMBERED } from "../../src/couch/access-cache.ts";
import { startGuardedCouch } from "./guarded-couch.ts";
import { basic, send, serve, startApp } from "./support.ts";

const SEARCH = "/local/db/_design/d/i?q=x";

/** A database with a member, a member by role, an admin and a stranger, on the CouchDB at COUCHDB_URL or else a mock. */
async function populate() {
  const couch = process.env.COUCHDB_URL?.replace(/\/$/, "") ?? (await startGuardedCouch()).adminUrl;
  const tag = randomBytes(5).toString("hex");
  const db = `access_${tag}`;
  const put = async (path, json?) =>
    expect((await send(couch, path, { method: "PUT", json })).status).toBeLessThan(300);
  const { origin, username, password } = new URL(couch);
  const as: any = { anonymous: {}, serverAdmin: basic(decodeURIComponent(username), decodeURIComponent(password)) };
  for (const [who, roles] of Object.entries({ member: [], staff: ["staff"], owner: [], stranger: [] })) {
    const path = `/_users/org.couchdb.user:${who}${tag}`;
    await put(path, { name: who + tag, password: "pw", roles, type: "user" });
    as[who] = basic(who + tag, "pw");
    onTestFinished(
      async () => void (await send(couch, `${path}?rev=${(await send(couch, path)).json._rev}`, { method: "DELETE" })),
    );
  }
  await put(`/${db}`);
  onTestFinished(async () => void (await send(couch, `/${db}`, { method: "DELETE" })));
  const secure = (names) =>
    put(`/${db}/_security`, { members: { names, roles: ["staff"] }, admins: { names: [`owner${tag}`] } });
  await secure([`member${tag}`]);
  return { couch, origin, db, tag, as, secure, put, index: `/local/${db}/_design/d/i` };
}

describe("with auth = couchdb", () => {
  test("every route lets a caller do what CouchDB would, and no more", async () => {
    const { couch, db, as, index } = await populate();
    const { get, indexes } = await startApp({ couch, auth: "couchdb" });
    const users = ["stranger", "member", "staff", "owner", "serverAdmin"];
    const routes: [string, string, string[]][] = [
      ["GET", "/", ["anonymous", ...users]],
      ["GET", "/_analyze?text=x", users],
      ...["?q=x", "?q=x&stale=ok", "", "/_suggest?q=x", "/_errors"].map((rest): any => [
        "GET",
        index + rest,
        users.slice(1),
      ]),
      ["HEAD", `${index}?q=x`, users.slice(1)],
      ["POST", `${index}?q=x`, users.slice(1)],
      ["GET", `/_fti${index}?q=x`, users.slice(1)],
      ["GET", `/${db}/_fti?q=x`, users.slice(1)],
      ["GET", `/${db}/_fti/d/i?q=x`, users.slice(1)],
      ...[`${index}/_optimize`, `${index}/_expunge`, `/local/${db}/_cleanup`, `/${db}/_fti/_cleanup`].map(
        (path): any => ["POST", path, users.slice(3)],
      ),
      ["GET", "/_status", ["serverAdmin"]],
      ["GET", "/_metrics", ["serverAdmin"]],
    ];
    for (const [method, path, allowed] of routes) {
      for (const who of ["anonymous", ...users].toSorted((a, b) => +allowed.includes(a) - +allowed.includes(b))) {
        await expect.poll(() => indexes.held).toBe(0);
        indexes.opened.length = 0;
        const { status } = await get(path, { method, headers: as[who] });
        const expected = allowed.includes(who) ? [200, 202] : [who === "anonymous" ? 401 : 403];
        expect(expected, `${who}: ${method} ${path}`).toContain(status);
        if (status > 400) expect(indexes.opened).toEqual([]);
      }
    }
  });

  test("a 304 is given only to a reader", async () => {
    const { couch, as, index } = await populate();
    const { get } = await startApp({ couch, auth: "couchdb" });
    const known = { "if-none-match": (await get(`${index}?q=x`, { headers: as.member })).json.etag };
    expect((await get(`${index}?q=x`, { headers: { ...known, ...as.member } })).status).toBe(304);
    expect((await get(`${index}?q=x`, { headers: { ...known, ...as.stranger } })).status).toBe(403);
    expect((await get(`${index}?q=x`, { headers: known })).status).toBe(401);
  });

  test("a session cookie counts, and a bad cookie or password does not", async () => {
    const { couch, origin, tag, index } = await populate();
    const { get } = await startApp({ couch, auth: "couchdb" });
    const signedIn = await send(origin, "/_session", { json: { name: `member${tag}`, password: "pw" } });
    const cookie = `theme=dark; ${signedIn.headers["set-cookie"][0].split(";")[0]}`;
    expect((await get(`${index}?q=x`, { headers: { cookie } })).status).toBe(200);
    for (const headers of [
      { cookie: "AuthSession=nonsense" },
      basic(`member${tag}`, "wrong"),
      { authorization: "Bearer nonsense" },
    ]) {
      const reply = await get(`${index}?q=x`, { headers });
      expect([reply.status, reply.json.error]).toEqual([401, "unauthorized"]);
    }
  });

  test("a withdrawn right ends within seconds, and a new one counts at once", async () => {
    const { couch, as, tag, secure, index } = await populate();
    const { get } = await startApp({ couch, auth: "couchdb" });
    const statusFor = async (who) => (await get(`${index}?q=x`, { headers: as[who] })).status;
    expect([await statusFor("member"), await statusFor("stranger")]).toEqual([200, 403]);
    await secure([`stranger${tag}`]);
    expect(await statusFor("stranger")).toBe(200);
    await expect.poll(() => statusFor("member"), { timeout: 10_000, interval: 200 }).toBe(403);
  });

  test("_users and _replicator are searched by server admins only", async () => {
    const { couch, as } = await populate();
    const { get } = await startApp({ couch, auth: "couchdb" });
    for (const db of ["_users", "_replicator", "%5Fusers", "team%2F_replicator"]) {
      const statusFor = async (who) => (await get(`/local/${db}/_design/d/i?q=x`, { headers: as[who] })).status;
      expect([await statusFor("anonymous"), await statusFor("member"), await statusFor("serverAdmin")], db).toEqual([
        401, 403, 200,
      ]);
    }
  });

  test("a search of several databases needs each, and names the one that is closed or missing", async () => {
    const { couch, db, as, put } = await populate();
    await put(`/${db}_closed`);
    onTestFinished(async () => void (await send(couch, `/${db}_closed`, { method: "DELETE" })));
    await put(`/${db}_closed/_security`, { members: { names: ["nobody"] } });
    const { get } = await startApp({ couch, auth: "couchdb" });
    for (const [other, status] of [
      [`${db}_closed`, 403],
      [`${db}_missing`, 404],
    ]) {
      const reply = await get(`/local/${db},${other}/_design/d/i?q=x`, { headers: as.member });
      expect(reply.json).toMatchObject({ code: status, reason: expect.stringContaining(other as string) });
    }
  });

  test("the pass-through port checks even with auth = none", async () => {
    const { couch, db, as, index } = await populate();
    const { get, through } = await startApp({ couch, auth: "none" });
    expect((await get(`${index}?q=x`)).status).toBe(200);
    for (const path of [`/_fti${index}?q=x`, `/${db}/_fti/d/i?q=x`, `/${db}/_security`]) {
      const statusFor = async (who) => (await through(path, { headers: as[who] })).status;
      expect([await statusFor("anonymous"), await statusFor("stranger"), await statusFor("member")], path).toEqual([
        401, 403, 200,
      ]);
    }
    expect((await through("/_fti/_status")).status).toBe(401);
  });
});

describe("what CouchDB is asked", () => {
  async function start(settings = {}) {
    const couch = await startGuardedCouch();
    couch.users.set("ann", { password: "pw", roles: [] });
    couch.databases.set("db", { members: { names: ["ann"] } });
    return { couch, ...(await startApp({ couch: couch.adminUrl, auth: "couchdb", ...settings })) };
  }

  test("a bearer token counts", async () => {
    const { get } = await start();
    expect((await get(SEARCH, { headers: { authorization: "Bearer token-of-ann" } })).status).toBe(200);
  });

  test("no proxy-authentication header is relayed, on either port", async () => {
    const { couch, get, through } = await start();
    const headers = {
      "X-Auth-CouchDB-UserName": "admin",
      "X-Auth-CouchDB-Roles": "_admin",
      "X-Auth-CouchDB-Token": "t",
    };
    expect((await send(couch.url, "/db", { headers })).status).toBe(200);
    for (const reply of [
      get(SEARCH, { headers }),
      through(`/_fti${SEARCH}`, { headers }),
      through("/db", { headers }),
    ]) {
      expect((await reply).status).toBe(401);
    }
    expect(JSON.stringify(couch.requests.slice(1))).not.toMatch(/x-auth/i);
  });

  test("callers at one moment share a question, and the answer is remembered", async () => {
    const { couch, get } = await start();
    const replies = await Promise.all(Array.from({ length: 20 }, () => get(SEARCH, { headers: basic("ann", "pw") })));
    expect(new Set(replies.map((reply) => reply.status))).toEqual(new Set([200]));
    expect(couch.requests.length).toBeLessThan(10);
  });

  test("what is remembered is bounded", async () => {
    const memory = new AccessCache();
    const answers = Array.from({ length: MOST_REMEMBERED + 1 }, (_, i) => memory.recall(`key${i}`, async () => "old"));
    expect(memory.recall("key1", async () => "new")).toBe(answers[1]);
    expect(await memory.recall("key0", async () => "new")).toBe("new");
  });

  test("no name steers the question to another URL", async () => {
    const { couch, get } = await start();
    for (const db of ["..", "%2E%2E", "open%2F..%2Fx", "open%3Fx=", "open%23", "open%0D%0AX:%20y"]) {
      expect((await get(`/local/${db}/_design/d/i?q=x`)).status, db).toBe(404);
    }
    for (const { url } of couch.requests) expect(url).toMatch(/^\/open[\w%.]*(\/_security)?$/);
  });

  test("an admin is shown only their own server's indexes, and no other server sees their password", async () => {
    const other = await startGuardedCouch();
    const { get, indexes } = await start({ servers: { other: other.url } });
    indexes.status = () =>
      ["local", "other"].map((server) => ({
        server,
        database: `of_${server}`,
        digest: "",
        names: [],
        activity: { state: "current" },
        state: indexes.state,
      }));
    const headers = basic("admin", "secret");
    for (const path of ["/_status", "/_metrics"]) {
      expect(new Set((await get(path, { headers })).text.match(/of_\w+/g))).toEqual(new Set(["of_local"]));
    }
    expect(other.requests).toEqual([]);
    expect((await get("/_status?server=other", { headers })).json.indexes).toMatchObject([{ db: "of_other" }]);
  });

  test("/_up stays open, asks nothing and reveals nothing", async () => {
    const { couch, get } = await start();
    expect((await get("/_up")).text).toBe('{"status":"ok"}');
    expect(couch.requests).toEqual([]);
  });

  test("a 401 carries a challenge, except to a page's script", async () => {
    const { get } = await start();
    expect((await get(SEARCH)).headers["www-authenticate"]).toMatch(/^Basic realm=/);
    for (const headers of [{ "sec-fetch-dest": "empty" }, { referer: "http://page.invalid/" }]) {
      expect((await get(SEARCH, { headers })).headers["www-authenticate"]).toBeUndefined();
    }
  });

  test("a session that CouchDB prolongs is prolonged for the caller", async () => {
    const { get } = await start();
    const reply = await get(SEARCH, { headers: { cookie: "AuthSession=of-ann" } });
    expect(reply.headers["set-cookie"]).toEqual(["AuthSession=of-ann; Max-Age=600"]);
    expect((await get(SEARCH, { headers: basic("ann", "pw") })).headers["set-cookie"]).toBeUndefined();
  });
});

test.each([
  ["fails", (response) => response.writeHead(500).end("{}"), 502],
  ["hangs up", (response) => response.destroy(), 502],
  ["redirects", (response) => response.writeHead(302, { location: "/sign-in" }).end(), 502],
  ["is a sign-in page", (response) => response.end("<html>"), 502],
  ["says null", (response) => response.end("null"), 502],
  ["stalls", () => {}, 503],
])("access fails closed when CouchDB %s", async (_, behave, status) => {
  const couch = await serve((_request, response) => behave(response));
  const { get, indexes } = await startApp({ couch, auth: "couchdb", timeout: status === 503 ? 50 : 10_000 });
  for (const path of [`${SEARCH}&stale=ok`, "/_status"]) expect((await get(path)).status).toBe(status);
  expect(indexes.opened).toEqual([]);
});
