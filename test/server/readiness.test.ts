import { expect, onTestFinished, test } from "vitest";
import { FtiError } from "../../src/model/errors.ts";
import { runCommand, startFti } from "../support/daemon.ts";
import { startFaultyCouch } from "../support/faulty-couch.ts";

const PATIENT = { timeout: 60_000, interval: 200 };

async function start(settings = {}, urlOf = (url) => url) {
  const couch = await startFaultyCouch({ password: "hunter2" });
  const fti = await startFti({ couch: urlOf(couch.url), ...settings });
  onTestFinished(async () => void (await Promise.all([fti.close(), couch.stop()])));
  const get = async (path) => {
    const reply = await fetch(fti.url + path, { headers: { accept: "application/json" } });
    return { status: reply.status, text: await reply.text() };
  };
  const ready = () => get("/_ready").then(({ status, text }) => ({ status, ...JSON.parse(text) }));
  return { couch, fti, get, ready };
}

test.each([
  ["is down", (couch) => couch.stop(), (couch) => couch.start(), "couchdb_unreachable"],
  [
    "is behind a proxy's 404",
    (couch) => couch.inject(/./, "proxy", Infinity),
    (couch) => couch.clearFaults(),
    "couchdb_error",
  ],
])("/_ready, the gauge and the log say so while CouchDB %s", async (_, breakIt, mendIt, error) => {
  const { couch, fti, get, ready } = await start();
  await expect.poll(ready, PATIENT).toMatchObject({ status: 200, ready: true, checks: [{ ok: true }, { ok: true }] });
  expect((await get("/_metrics")).text).toContain("\ncouch_fti_ready 1\n");
  await breakIt(couch);
  await expect.poll(ready, PATIENT).toMatchObject({ status: 503, ready: false, error });
  expect((await get("/_metrics")).text).toMatch(
    /^couch_fti_ready 0$[^]*^couch_fti_check_ok\{check="couchdb:local"\} 0$/m,
  );
  expect(fti.logs).toContainEqual(expect.objectContaining({ level: "error", check: "couchdb:local" }));
  await mendIt(couch);
  await expect.poll(ready, PATIENT).toMatchObject({ status: 200 });
});

test("a CouchDB that hangs is not waited for", async () => {
  const { couch, ready } = await start();
  couch.inject(/./, "silence", Infinity);
  expect(await ready()).toMatchObject({ status: 503, reason: expect.stringContaining("did not answer in time") });
});

test("a wrong password is named by /_ready and status, and is not tried into the lockout", async () => {
  const { couch, fti, ready } = await start({}, (url) => url.replace("hunter2", "hunter3"));
  for (let i = 0; i < 8; i++) expect(await ready()).toMatchObject({ status: 503, error: "couchdb_refused" });
  const { code, stdout } = await runCommand(["status", "--url", fti.url]);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/NOT READY \(couchdb:local\): .*refused the password/)]);
  expect(stdout + JSON.stringify(fti.logs)).not.toContain("hunter");
  expect(couch.wrongPasswords).toBeLessThan(4);
});

test("a password that changes under our session is noticed, and with access checks no detail is given away", async () => {
  const { couch, get, ready } = await start({ auth: "couchdb" });
  await expect.poll(ready, PATIENT).toMatchObject({ status: 200 });
  couch.password = "another";
  couch.expireSessions();
  await expect.poll(ready, PATIENT).toMatchObject({ status: 503, error: "couchdb_refused" });
  expect((await get("/_ready")).text).not.toMatch(/reader|127\.0\.0\.1/);
});

test("a sandbox that cannot start is named", async () => {
  const { fti, ready } = await start();
  fti.daemon.sandbox.compile = () => Promise.reject(new FtiError("sandbox_unavailable", "It could not start"));
  expect(await ready()).toMatchObject({ status: 503, error: "sandbox_unavailable", reason: "It could not start" });
});
