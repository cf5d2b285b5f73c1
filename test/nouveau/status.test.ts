import { expect, onTestFinished, test } from "vitest";
import { describeStatus } from "../../src/cli/commands/status.ts";
import { startFti } from "../support/daemon.ts";
import { createIndex, field, http2, newShard, PORT_ONLY } from "./support.ts";

async function started(settings) {
  const fti = await startFti({ ...PORT_ONLY, ...settings });
  onTestFinished(() => fti.close());
  const text = async (path) => (await fetch(fti.url + path)).text();
  return { fti, metrics: () => text("/_metrics"), status: async () => JSON.parse(await text("/_status")) };
}

test("the indexes that CouchDB writes are in /_status, /_metrics and the status command until it removes them", async () => {
  const { fti, status, metrics } = await started({});
  const ask = http2(fti.nouveauUrl);
  const name = `${newShard()}/sig`;
  const path = await createIndex(ask, [[field("text", "default", "fox")], [field("text", "default", "owl")]], name);
  await ask("GET", path);

  const reply = await status();
  expect(reply).toMatchObject({ indexes: [], shards: [{ name, update_seq: 2, purge_seq: 0, doc_count: 2 }] });
  expect(describeStatus(reply, fti.url).at(-1)).toContain(name);
  expect((await metrics()).split("\n")).toEqual(
    expect.arrayContaining([
      "couch_fti_open_indexes 0",
      "couch_fti_open_shards 1",
      `couch_fti_shard_rows{name="${name}"} 2`,
      `couch_fti_shard_failed{name="${name}"} 0`,
    ]),
  );

  await ask("DELETE", path, []);
  expect((await status()).shards).toEqual([]);
});

test("without nouveau_port neither speaks of shards", async () => {
  const { status, metrics } = await started({ nouveau_port: undefined });
  expect(await status()).not.toHaveProperty("shards");
  expect(await metrics()).not.toContain("shard");
});
