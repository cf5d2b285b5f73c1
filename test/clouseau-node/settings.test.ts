import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { runCommand, spawnFti, startFti } from "../support/daemon.ts";
import { freePort, temporaryFolder } from "../support/scratch.ts";
import { COOKIE, NODE_ONLY, PATH, startNode, statusOf } from "./support.ts";

/** `status` reports a fault unless some CouchDB answers. */
const server = await startCouch();
afterAll(() => server.close());

function fromFile(contents) {
  const file = join(temporaryFolder(), "cookie");
  writeFileSync(file, contents);
  return { clouseau_cookie: undefined, clouseau_cookie_file: file };
}

test.each(["utf8", "utf16le"])("a cookie file may be saved by any editor (%s)", async (encoding) => {
  const { couch } = await startNode(fromFile(Buffer.from(`\ufeff${COOKIE}\r\n`, encoding)));
  expect((await couch.call("main", "version"))[0]).toBe("ok");
});

test.each([
  [() => ({ clouseau_cookie: undefined }), "needs either clouseau_cookie or clouseau_cookie_file"],
  [() => ({ clouseau_cookie_file: "also" }), "needs either clouseau_cookie or clouseau_cookie_file"],
  [() => ({ clouseau_cookie: undefined, clouseau_cookie_file: COOKIE }), "no such file"],
  [() => fromFile("\n"), "the cookie alone"],
  [() => fromFile(`-name couchdb\n-setcookie ${COOKIE}\n`), "the cookie alone"],
  [() => ({ clouseau_node: "clouseau" }), "such as clouseau@127.0.0.1"],
])("a mistake in the settings is named, without the cookie (%#)", async (settings, problem) => {
  const { message } = await startFti({ ...NODE_ONLY, ...settings() }).catch((thrown) => thrown);
  expect(message).toContain(problem);
  expect(message).not.toContain(COOKIE);
});

test("the node and its indexes are in /_status, /_metrics and the status command", async () => {
  const { fti, couch } = await startNode({ couch: server });
  const index = await couch.open();
  await index.update("a", ["n", 1]);
  await index.call("commit", 7);
  await index.search();
  const name = `couchdb@127.0.0.1/${PATH}`;
  const status = await statusOf(fti);
  expect(status.clouseau).toEqual({
    node: "clouseau@127.0.0.1",
    port: expect.any(Number),
    connected: ["couchdb@127.0.0.1"],
  });
  expect(status.shards).toMatchObject([{ name, update_seq: 7, doc_count: 1 }]);
  expect((await (await fetch(`${fti.url}/_metrics`)).text()).split("\n")).toEqual(
    expect.arrayContaining([
      "couch_fti_clouseau_registered 1",
      "couch_fti_clouseau_connections 1",
      `couch_fti_shard_rows{name="${name}"} 1`,
    ]),
  );
  const { code, stdout } = await runCommand(["status", "--url", fti.url]);
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/clouseau@127.0.0.1: connected to couchdb@127.0.0.1[^]*shards\//),
  ]);
});

test("without epmd it starts, and says what is missing", async () => {
  const fti = await spawnFti({
    ...NODE_ONLY,
    couch: server,
    clouseau_own_epmd: false,
    clouseau_epmd_port: await freePort(),
  });
  onTestFinished(() => fti.close());
  const { code, stdout } = await runCommand(["status", "--url", fti.url]);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/NOT READY \(epmd\).*port \d+ cannot be reached/)]);
  const logged = JSON.stringify(fti.logs);
  expect(logged).toContain("[dreyfus] name = clouseau@127.0.0.1");
  expect(logged).toContain("clouseau_own_epmd");
  expect(logged + JSON.stringify(await statusOf(fti))).not.toContain(COOKIE);
  expect(await fti.kill("SIGTERM")).toBe(0);
});
