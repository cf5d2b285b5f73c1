// Measures the built server through race.mjs and duel.mjs, after a restart, and under a stream of writes.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { send } from "../test/conformance/run.mjs";
import { runScript, type Server, start, stop } from "./built-server.ts";
import { corpus } from "./corpus.mjs";
import { freshQueries, rateUnderLoad } from "./fresh-queries.mjs";
import { median, peakMemory, quantile, rounded, timed } from "./measure.mjs";

const STARTS = 5;
const WRITES_PER_SECOND = 500;
const WRITE_BATCH = 50;
const WRITING_SECONDS = 60;

export interface RaceOptions {
  couch: string;
  size: number;
  /** As race.mjs takes them: NAME=URL[@PID]. */
  peers: string[];
  withWrites: boolean;
}

/** Queries a second in each of the first seconds of a load, and then once the server is surely warm. */
async function ratesAfterStart(server: Server, newLoad: (count: number) => string[]): Promise<object> {
  const rates = Array.from({ length: 6 }, () => rounded(rateUnderLoad(server.url, newLoad(12_000), 1)));
  rateUnderLoad(server.url, newLoad(60_000), 8);
  return {
    "16 connections after a start, second by second": rates.join(", "),
    "16 connections, warm": rounded(rateUnderLoad(server.url, newLoad(40_000), 4)),
  };
}

/** Percentiles of fresh `stale=ok` searches while entries of the dictionary are written again, which changes no count. */
async function searchWhileWriting(
  server: Server,
  couch: string,
  db: string,
  newPath: (kind: string) => string,
  size: number,
): Promise<object> {
  const post = async (path: string, value: object) =>
    (
      await send(couch, "POST", `/${db}/${path}`, {
        headers: { "content-type": "application/json" },
        body: JSON.stringify(value),
      })
    ).json;
  const entries = corpus(size).filter(
    (_, i) => i % Math.max(1, Math.floor(size / (WRITES_PER_SECOND * WRITING_SECONDS))) === 0,
  );
  const began = performance.now();
  const isRunning = (): boolean => performance.now() < began + WRITING_SECONDS * 1000;
  let written = 0;
  const write = async (): Promise<void> => {
    for (; isRunning(); written += WRITE_BATCH) {
      const docs = Array.from({ length: WRITE_BATCH }, (_, i) => entries[(written + i) % entries.length]);
      const { rows } = await post("_all_docs", { keys: docs.map(({ _id }) => _id) });
      await post("_bulk_docs", { docs: docs.map((doc, i) => ({ ...doc, _rev: rows[i].value.rev })) });
      await sleep(Math.max(0, began + ((written + WRITE_BATCH) * 1000) / WRITES_PER_SECOND - performance.now()));
    }
  };
  const kinds = ["and", "or", "phrase"];
  const times: number[] = [];
  const read = async (): Promise<void> => {
    while (isRunning()) {
      const path = newPath(kinds[times.length % kinds.length]);
      const ms = await timed(async () => {
        const { status, text } = await send(server.url, "GET", path);
        if (status !== 200) throw new Error(`${path} gave ${status} ${text}`);
      });
      times.push(ms);
    }
  };
  await Promise.all([write(), read()]);
  return {
    "while writing: documents a second": rounded(written / WRITING_SECONDS),
    "while writing: median, ms": rounded(median(times)),
    "while writing: 99th percentile, ms": rounded(quantile(times, 0.99)),
  };
}

export async function benchOverHttp(folder: string, { couch, size, peers, withWrites }: RaceOptions): Promise<void> {
  const db = `race${size}`;
  const race = (...args: string[]) => runScript("race.mjs", "--couch", couch, "--docs", String(size), ...args);
  const designs = async () =>
    (await send(couch, "GET", `/${db}/_all_docs?startkey=%22_design/race%22&endkey=%22_design/racf%22`)).json.rows ??
    [];
  let server = await start(folder, couch);
  const figures = {};
  try {
    // A peer indexes every design document that it finds, so ours is kept only once the peers have run.
    if (peers.length > 0) await race(...peers);
    await race("--keep", `ours=${server.url}@${server.child.pid}`);
    const startTimes = [];
    for (let i = 0; i < STARTS; i++) {
      await stop(server);
      server = await start(folder, couch);
      startTimes.push(server.startMs);
    }
    const design = (await designs()).at(-1).id;
    figures["index on disk, MB"] = rounded(
      parseInt(execFileSync("du", ["-sk", join(folder, "indexes")], { encoding: "utf8" })) / 1024,
    );
    figures["start to first reply, s"] = rounded(median(startTimes) / 1000);
    figures["first search after a restart, s"] = rounded(
      (await timed(() => send(server.url, "GET", `/local/${db}/${design}/i?q=otter`))) / 1000,
    );
    const { newPath, newLoad } = await freshQueries({ couch, db, design, seed: Date.now() % 2 ** 31 });
    Object.assign(figures, await ratesAfterStart(server, newLoad));
    if (withWrites) Object.assign(figures, await searchWhileWriting(server, couch, db, newPath, size));
  } finally {
    await stop(server);
    for (const { id, value } of await designs()) await send(couch, "DELETE", `/${db}/${id}?rev=${value.rev}`);
  }
  console.table(figures);
}

export async function benchDuel(folder: string, { couch, size, peers }: RaceOptions, seed: string): Promise<void> {
  const [, peerUrl, peerPid] = /^(?:[^=]+=)?(.+?)(?:@(\d+))?$/.exec(peers[0])!;
  const db = `race${size}`;
  // With no server to race, race.mjs only loads the database.
  const { status } = await send(couch, "GET", `/${db}`);
  if (status === 404) await runScript("race.mjs", "--couch", couch, "--docs", String(size));
  const server = await start(folder, couch);
  try {
    await runScript("duel.mjs", "--couch", couch, "--db", db, "--seed", seed, server.url, peerUrl);
    const peer = peerPid && rounded(peakMemory(peerPid));
    console.table({ "peak memory, MB": { ours: rounded(peakMemory(server.child.pid)), peer } });
  } finally {
    await stop(server);
  }
}
