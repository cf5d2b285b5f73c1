// The commands that talk to a running server.
import { afterAll, beforeAll, expect, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { runCommand, startFti } from "../support/daemon.ts";
import { ANIMALS, BY_NAME, heldPort } from "./samples.ts";

let couch;
let db;
let fti;
beforeAll(async () => {
  couch = await startCouch();
  db = await couch.createDatabase(
    [...ANIMALS, { _id: "_design/lucene", transform: "function (doc) { return new Document(doc.name); }" }],
    "a/b$",
  );
  fti = await startFti({ couch, prefix: "/search" });
});
afterAll(async () => {
  await fti.close();
  await couch.close();
});

/** Finds the server by its settings. */
const run = (command, ...args) =>
  runCommand([command, "--config", fti.config, ...args], { env: { COUCH_FTI_PORT: new URL(fti.url).port } });

test("search prints rows, or the server's JSON", async () => {
  const { code, stdout } = await run("search", db.name, "zoo/animals", "river", "--sort", "\\legs", "--limit", "1");
  expect(code).toBe(0);
  expect(stdout).toMatch(/^2 rows for default:river, showing 1 to 1\n +0\.\d{3} +otter +default: river otter\n$/);
  const plain = await runCommand([
    "search",
    "--url",
    fti.url,
    "--json",
    "--plain",
    "--include-docs",
    db.name,
    "_design/zoo/animals",
    "--",
    "-otter river",
  ]);
  expect(JSON.parse(plain.stdout).rows).toMatchObject([{ id: "heron", doc: { legs: 2 } }]);
  expect((await run("search", db.name, "lucene/transform", "worm")).stdout).toMatch(/^1 row /);
});

test("search passes on the server's refusal", async () => {
  expect(await run("search", db.name, "zoo/plants", "x")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no_such_view.*zoo\/animals/),
  });
  const { code, stdout } = await run("search", db.name, "zoo/animals", "(", "--json");
  expect([code, JSON.parse(stdout).error]).toEqual([1, "bad_query"]);
});

test("build works through the server, goes on past a broken index, and status then shows it", async () => {
  const other = await couch.createDatabase([
    ...ANIMALS,
    { _id: "_design/a", fulltext: { broken: { index: "function (" }, sound: { index: `${BY_NAME};` } } },
  ]);
  const built = await run("build", other.name, "--json");
  expect(built.code).toBe(1);
  expect(JSON.parse(built.stdout).indexes).toMatchObject([
    { index: "a/broken", error: "bad_definition" },
    { index: "a/sound", rows: 2, failed_docs: 1 },
    { index: "zoo/animals", rows: 2, failed_docs: 1 },
  ]);
  const { code, stdout } = await run("status");
  expect(code).toBe(0);
  expect(stdout).toMatch(new RegExp(`local/${other.name} +a/sound +current +2 +1 `));
});

test("build reaches the 2009 API's index too", async () => {
  const { code, stdout } = await run("build", db.name);
  expect(stdout).toContain("lucene/transform: up to date");
  expect(code).toBe(0);
});

test("the hook carries a search", async () => {
  const { port } = new URL(fti.url);
  const input = [["zoo", "animals"], []].map((rest) =>
    JSON.stringify({ method: "GET", path: [db.name, "_fti", ...rest], query: { q: "otter" } }),
  );
  const { stdout } = await runCommand(["hook", "--remote-port", port, "--prefix", "/search"], {
    input: input.join("\n"),
  });
  expect(
    stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(JSON.parse(line).body).rows[0].id),
  ).toEqual(["otter", "otter"]);
});

test("an address where no couch-fti answers is one line", async () => {
  expect(await runCommand(["status", "--url", couch.url])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^.*is not couch-fti.*\n$/),
  });
  const url = `http://127.0.0.1:${await heldPort()}`;
  expect(await runCommand(["status", "--url", url])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^.*cannot reach.*\n$/),
  });
});

test("search takes a database and a Nouveau index as status prints them", async () => {
  const index = "function (doc) { if (doc.name) index('text', 'default', doc.name); }";
  const other = await couch.createDatabase([
    { _id: "w", name: "worm" },
    { _id: "_design/zoo", nouveau: { n: { index } } },
  ]);
  expect((await run("search", other.name, "zoo/_nouveau/n", "worm")).stdout).toMatch(/^1 row /);
  const line = (await run("status")).stdout.split("\n").find((each) => each.includes("_nouveau/n"));
  expect((await run("search", ...line.split(/ +/, 2), "worm")).stdout).toMatch(/^1 row /);
  expect((await run("search", `local/${db.name}`, "lucene/transform", "worm")).stdout).toMatch(/^1 row /);
  expect((await run("search", "elsewhere/db", "zoo/animals", "worm")).stderr).toContain('"elsewhere/db"');
});
