// What status, check, build and cleanup say of indexes that are broken, being replaced or unused.
import { expect, onTestFinished, test } from "vitest";
import { runCommand, startFti } from "../support/daemon.ts";
import { startFaultyCouch } from "../support/faulty-couch.ts";
import { temporaryFolder } from "../support/scratch.ts";

const indexOf = (body, more = {}) => ({ index: `function(doc) { ${body} }`, ...more });
const rowOf = (key) => `if (!doc.${key}) return null; var d = new Document(); d.add(doc.${key}); return d;`;
const design = (fulltext) => ({ _id: "_design/d", fulltext });

async function start(fulltext) {
  const dir = temporaryFolder();
  const couch = await startFaultyCouch();
  const db = couch.create("db", [design(fulltext), { _id: "a", text: "old", title: "new" }]);
  const fti = await startFti({ couch, dir, timeout: 60_000 });
  onTestFinished(async () => void (await Promise.all([fti.close(), couch.stop()])));
  const get = async (path) => (await fetch(fti.url + path)).text();
  return { couch, db, dir, fti, get, run: (...args) => runCommand([...args, "--url", fti.url]) };
}

test("status and check show a function that always throws, and one that gives no rows", async () => {
  const { couch, get, run } = await start({ empty: indexOf("return null;"), throws: indexOf("throw 'oops';") });
  await get("/local/db/_design/d/empty?q=x");
  expect(await run("status")).toMatchObject({ code: 0, stdout: expect.stringMatching(/d\/empty +NO ROWS/) });
  await get("/local/db/_design/d/throws?q=x");
  const status = await run("status");
  expect(status.code).toBe(1);
  expect(status.stdout).toMatch(/d\/throws +DOCUMENTS FAIL[^]*fails on every document\n.*first failure is a: .*oops/);
  expect(await get("/_metrics")).toMatch(/^couch_fti_index_problem\{.*d\/throws.*\} 1$/m);

  const { stdout } = await runCommand(["check", "--couch", couch.url]);
  expect(stdout).toMatch(/d\/empty: GIVES NO ROWS[^]*d\/throws: CANNOT WORK[^]*oops/);
  expect(stdout).not.toContain("works");
});

test("build waits for an edited index, and status and cleanup then deal with the old one", async () => {
  const { couch, db, dir, fti, get, run } = await start({ i: indexOf(rowOf("text")), j: indexOf(rowOf("_id")) });
  for (const index of ["i", "j"]) await get(`/local/db/_design/d/${index}?q=x`);
  db.save(design({ i: indexOf(rowOf("title"), { while_rebuilding: "previous" }) }));
  expect((await run("build", "db", "--couch", couch.url)).stdout).toContain("up to date with 1 row");
  expect(couch.count(/_changes.*since=0$/)).toBe(3);
  expect(JSON.parse(await get("/local/db/_design/d/i?q=new")).total_rows).toBe(1);

  const patient = { timeout: 60_000 };
  await expect
    .poll(() => get("/_metrics"), patient)
    .toMatch(/^couch_fti_unused_indexes 2$[^]*^couch_fti_unused_disk_bytes [1-9]/m);
  expect((await run("status")).stdout).toMatch(/2 unused indexes, [1-9].* couch-fti cleanup/);
  expect((await run("cleanup", "--dry-run")).stdout).toMatch(
    /db d\/j: .*no design document defines it[^]*Would remove 2/,
  );
  expect(JSON.parse(await (await fetch(`${fti.url}/_cleanup?dry_run=yes`, { method: "POST" })).text()).error).toBe(
    "bad_parameter",
  );

  await fti.close();
  const offline = () => runCommand(["cleanup", "--dir", dir, "--couch", couch.url]);
  couch.inject(/./, "proxy", Infinity);
  expect(await offline()).toMatchObject({ code: 1, stdout: expect.stringMatching(/NOT CHECKED[^]*Removed 0/) });
  couch.clearFaults();
  expect(await offline()).toMatchObject({ code: 0, stdout: expect.stringContaining("Removed 2 unused indexes") });
}, 300_000);
