// Indexes that the first release built are found again, whatever has happened to the time zone.
import { cpSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { DIR, PATHS, startDatabase, TIME_ZONE } from "../fixtures/first-release/database.ts";
import { startFti } from "../support/daemon.ts";
import { temporaryFolder } from "../support/scratch.ts";

const PATIENT = { timeout: 60_000, interval: 50 };
const BUILD = /_changes.*since=0$/;

async function upgrade(time_zone) {
  const dir = temporaryFolder();
  cpSync(DIR, dir, { recursive: true });
  const couch = await startDatabase();
  const fti = await startFti({ couch, dir, time_zone, timeout: 60_000, slow_query: 0 });
  onTestFinished(async () => void (await Promise.all([fti.close(), couch.stop()])));
  const get = async (path, method = "GET") => {
    const reply = await fetch(fti.url + path, { method });
    return { standing: reply.headers.get("couch-fti-index"), ...((await reply.json()) as any) };
  };
  return { couch, fti, get };
}

test("in the same zone, every index is used as it is", async () => {
  const { couch, get } = await upgrade(TIME_ZONE);
  expect((await get("/_status")).unused.count).toBe(0);
  expect(await get(`${PATHS.words}?q=otter`)).toMatchObject({ standing: null, total_rows: 1 });
  expect(await get(`${PATHS.dates}?q=born<date>:2020-07-01`)).toMatchObject({ standing: null, total_rows: 1 });
  expect(await get(`${PATHS.nouveau}?q=otter`)).toMatchObject({ standing: null, total_hits: 1 });
  expect(couch.count(BUILD)).toBe(0);
});

test("they are found while CouchDB is down, too", async () => {
  const { couch, get } = await upgrade("Asia/Tokyo");
  couch.inject(/./, "reset", Infinity);
  expect(await get(`${PATHS.words}?q=otter&stale=ok`)).toMatchObject({ standing: null, total_rows: 1 });
  expect(await get(`${PATHS.dates}?q=*:*&stale=ok`)).toMatchObject({ standing: "previous", total_rows: 2 });
});

test("in another zone only the index with dates is built again; the log says why, and the old one answers meanwhile", async () => {
  const { couch, fti, get } = await upgrade("Asia/Tokyo");
  expect((await get("/_cleanup", "POST")).removed.count).toBe(0);
  couch.databases.get("db").save({ _id: "c", name: "otter", born: "2022-01-01" });
  expect(await get(`${PATHS.words}?q=otter`)).toMatchObject({ standing: null, total_rows: 2 });
  expect(await get(`${PATHS.nouveau}?q=otter`)).toMatchObject({ standing: null, total_hits: 2 });
  expect(couch.count(BUILD)).toBe(0);

  const gate = Promise.withResolvers();
  couch.inject(BUILD, gate.promise);
  await expect
    .poll(() => get(`${PATHS.dates}?q=*:*&stale=ok`), PATIENT)
    .toMatchObject({ standing: "previous", total_rows: 3 });
  expect(await get(`${PATHS.dates}?q=*:*&stale=ok&while_rebuilding=wait`)).toMatchObject({ standing: "building" });
  const warnings = fti.logs.filter(({ level }) => level === "warn").map(({ msg }) => msg);
  expect(warnings).toEqual([expect.stringContaining("from America/New_York to Asia/Tokyo")]);

  gate.resolve();
  const inTokyo = { standing: null, rows: [{ id: "a" }] };
  expect(await get(`${PATHS.dates}?q=born<date>:"2020-06-30T15:00:00Z"`)).toMatchObject(inTokyo);
  expect(await get(`${PATHS.dates}?q=born<date>:2020-07-01`)).toMatchObject(inTokyo);
  expect((await get("/_cleanup", "POST")).removed.indexes).toMatchObject([{ names: [{ index: "dates" }] }]);
});

test("the setting leaves the process's own zone alone", async () => {
  vi.stubEnv("TZ", "UTC");
  onTestFinished(() => void vi.unstubAllEnvs());
  await (await upgrade("Asia/Tokyo")).get(`${PATHS.words}?q=otter`);
  expect([process.env.TZ, new Date(0).getHours()]).toEqual(["UTC", 0]);
});
