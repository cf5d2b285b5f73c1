import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Attempts, wrongPassword } from "../../src/couch/access-attempts.ts";
import { startGuardedCouch } from "./guarded-couch.ts";
import { basic, send, startApp } from "./support.ts";

const SEARCH = "/local/db/_design/d/i?q=x";
const times = (count, make) => Promise.all(Array.from({ length: count }, (_, i) => make(i)));

/** Callers are told apart by a trusted proxy's header, since not every system has a second loopback address. */
async function start(options = {}, settings: object = { trustedProxies: ["127.0.0.1"] }) {
  const couch = await startGuardedCouch(options);
  couch.databases.set("db", { members: { roles: ["_admin"] } });
  return { couch, ...(await startApp({ couch: couch.adminUrl, auth: "couchdb", ...settings })) };
}

const from = (address) => ({ "x-forwarded-for": address });
const WAYS_IN = {
  "a search": (app, password, headers) => app.get(SEARCH, { headers: { ...basic("admin", password), ...headers } }),
  "a relayed request": (app, password, headers) =>
    app.through("/db", { headers: { ...basic("admin", password), ...headers } }),
  "a relayed sign-in": (app, password, headers) =>
    app.through("/_session", { json: { name: "admin", password }, headers }),
  "a gzipped sign-in": (app, password, headers) =>
    app.through("/_session", {
      body: gzipSync(JSON.stringify({ name: "admin", password })),
      headers: { "content-type": "application/json", "content-encoding": "gzip", ...headers },
    }),
};

describe.each(Object.entries(WAYS_IN))("wrong passwords in %s", (_, ask) => {
  test.each([true, false])(
    "lock out neither others nor our own account (X-Forwarded-For heeded: %s)",
    async (heedsForwardedFor) => {
      const app = await start({ heedsForwardedFor });
      const replies = await times(30, (i) => ask(app, `wrong${i % 10}`, from("192.0.2.1")));
      expect(new Set(replies.map((reply) => reply.status))).toEqual(new Set([401, 429]));
      expect(Number(replies.find((reply) => reply.status === 429).headers["retry-after"])).toBeGreaterThan(200);
      expect((await ask(app, "secret", from("192.0.2.2"))).status).toBe(200);
      expect((await send(app.couch.adminUrl, "/db")).status).toBe(200);
    },
  );

  test("do not lock out someone at the same address who has signed in before", async () => {
    const app = await start();
    expect((await ask(app, "secret")).status).toBe(200);
    await times(10, (i) => ask(app, `wrong${i}`));
    expect((await ask(app, "secret", { cookie: "AuthSession=not-remembered" })).status).toBe(200);
  });
});

test("many callers, our own host among them, do not add up to a lockout", async () => {
  const app = await start();
  await times(20, (i) => WAYS_IN["a search"](app, `wrong${i}`, i < 10 ? {} : from(`192.0.2.${i}`)));
  await send(app.couch.url, "/db", { headers: basic("admin", "a slip of our own") });
  expect((await send(app.couch.adminUrl, "/db")).status).toBe(200);
});

test("X-Forwarded-For is believed only from a trusted proxy", async () => {
  const app = await start({}, {});
  for (const ask of Object.values(WAYS_IN)) expect((await ask(app, "secret", from("192.0.2.9"))).status).toBe(200);
  expect(new Set(app.couch.requests.map(({ headers }) => headers["x-forwarded-for"]))).toEqual(
    new Set(["::ffff:127.0.0.1"]),
  );
});

describe("attempts", () => {
  function startAttempts() {
    vi.useFakeTimers({ toFake: ["Date"] });
    onTestFinished(() => void vi.useRealTimers());
    const attempts = new Attempts();
    const refusedAt: number[] = [];
    const ask = async (password) => {
      if (password === "right") return "ok";
      refusedAt.push(Date.now());
      throw wrongPassword();
    };
    return {
      refusedAt,
      attempt: (password) => attempts.attempt("ann", password, () => ask(password)).catch(({ error }) => error),
    };
  }

  test("never put five wrong passwords to CouchDB in five minutes, and resume afterwards", async () => {
    const { attempt, refusedAt } = startAttempts();
    for (let second = 0; second < 2000; second++) {
      await attempt(`wrong${second}`);
      vi.advanceTimersByTime(1000);
    }
    expect(refusedAt.length).toBeGreaterThan(20);
    for (let i = 4; i < refusedAt.length; i++) expect(refusedAt[i] - refusedAt[i - 4]).toBeGreaterThan(300_000);
  });

  test("leave room for the right password when a client repeats an old one", async () => {
    const { attempt } = startAttempts();
    for (let second = 0; second < 700; second++) {
      expect(await attempt("old")).toBe("unauthorized");
      vi.advanceTimersByTime(1000);
    }
    expect(await attempt("right")).toBe("ok");
  });

  test("do not let a neighbour guess without end at the password that last worked", async () => {
    const { attempt } = startAttempts();
    await attempt("right");
    for (let i = 0; i < 200; i++) await attempt(`wrong${i}`);
    expect(await attempt("right")).toBe("too_many_attempts");
    vi.advanceTimersByTime(320_000);
    expect(await attempt("right")).toBe("ok");
  });
});
