import { readdirSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { runCommand } from "../support/daemon.ts";
import { temporaryFolder } from "../support/scratch.ts";
import { ANIMALS, BY_NAME, heldPort } from "./samples.ts";

let couch;
beforeAll(async () => (couch = await startCouch()));
afterAll(() => couch.close());

async function check(fulltext, docs = ANIMALS.slice(1)) {
  const db = await couch.createDatabase([{ _id: "_design/d", fulltext }, ...docs]);
  const { code, stdout } = await runCommand(["check", "--couch", couch.url, "--json", db.name]);
  return {
    code,
    indexes: Object.fromEntries(JSON.parse(stdout).indexes.map((index) => [index.index.slice(2), index])),
  };
}

test("it reports fields and failures, and changes nothing", async () => {
  const db = await couch.createDatabase(ANIMALS);
  const before = await couch.request("GET", `${db.path}/_all_docs`);
  const cwd = temporaryFolder();
  const { code, stdout } = await runCommand(["check", "--couch", couch.url, ...(couch.real ? [db.name] : [])], { cwd });
  expect(stdout).toContain(`${db.name} zoo/animals: works; 4 documents gave 2 rows`);
  expect(stdout).toMatch(/default +text +stored +2 rows\n +legs +int +2 rows\n +failed: worm: .*legs/);
  expect(code).toBe(0);
  expect(readdirSync(cwd)).toEqual([]);
  expect(await couch.request("GET", `${db.path}/_all_docs`)).toEqual(before);
  expect((await couch.request("GET", `${db.path}/_local/couch-fti`)).status).toBe(404);
});

test("what would behave differently is noted, and is no failure", async () => {
  const adding = (options) => ({ index: `function (doc) { return new Document(doc._id, ${options}); }` });
  const { code, indexes } = await check({
    string: adding('{ type: "string" }'),
    option: adding('{ analyzer: "porter" }'),
    java: { index: "function (doc) { if (doc.never) new java.util.Date(); return new Document(doc._id); }" },
    scoring: { ...adding("{}"), functions: { bad: "function (" } },
    careless: { index: "function (doc) { if (doc.name.startsWith('x')) return new Document(doc.name); }" },
  });
  expect(Object.values(indexes).map(({ notes }) => notes.map(({ kind }) => kind).join())).toEqual([
    "ambiguous_string",
    "unknown_option",
    "java",
    "bad_scoring_function",
    "no_rows",
  ]);
  expect(indexes.careless.failures).toMatchObject([{ id: "_design/d" }]);
  expect(code).toBe(0);
});

test("someone who comes from 2.x is told of all that changes their results", async () => {
  const adding = (options) => ({ index: `function (doc) { return new Document(doc._id, ${options}); }` });
  const fulltext = {
    whole: adding('{ field: "sku", index: "not_analyzed" }'),
    unindexed: { ...adding("{}"), defaults: { index: "no", store: "yes" } },
    analysed: adding('{ type: "string", index: "analyzed" }'),
    norms: adding('{ index: "analyzed_no_norms" }'),
    chinese: { ...adding("{}"), analyzer: 'perfield:{title:"chinese"}' },
    object: { ...adding("{}"), analyzer: { chinese: {} } },
    alike: { ...adding('{ type: "string", index: "not_analyzed" }'), analyzer: 'perfield:{chinese:"cjk"}' },
  };
  const db = await couch.createDatabase([{ _id: "_design/d", fulltext }]);
  const { code, stdout } = await runCommand(["check", "--couch", couch.url, db.name]);
  const notesOf = (name) =>
    stdout
      .split("\n\n")
      .find((part) => part.includes(` d/${name}:`))
      .match(/note: .*/g);
  expect(Object.keys(fulltext).map(notesOf)).toEqual([
    [expect.stringMatching(/"sku" has index "not_analyzed", so it is found only by its whole value; .* 2\.x ignored/)],
    [expect.stringContaining('has index "no", so it is never found')],
    [expect.stringContaining('has index "analyzed", so it is found by its words')],
    [expect.stringContaining('has index "analyzed_no_norms", so it is scored without its length')],
    [expect.stringContaining("2.x found words")],
    [expect.stringContaining("2.x found words")],
    null,
  ]);
  expect(stdout.match(/about 2\.2 times lower/g)).toHaveLength(1);
  expect(code).toBe(0);
});

test("each way in which an index cannot work is named", async () => {
  const { code, indexes } = await check({
    sound: { index: BY_NAME },
    shape: { index: 1 },
    syntax: { index: "function (doc) {" },
    analyzer: { index: BY_NAME, analyzer: { class: "com.example.OwnAnalyzer" } },
    throws: { index: "function (doc) { return new Document(doc.a.b); }" },
  });
  expect(
    Object.entries(indexes)
      .filter(([, { works }]) => works)
      .map(([name]) => name),
  ).toEqual(["sound"]);
  expect(indexes.analyzer.problem).toContain("OwnAnalyzer");
  expect(code).toBe(1);
});

test("attachments are read, and one that cannot be is a failure", async () => {
  const attached = (_id, content_type, bytes) => ({
    _id,
    _attachments: { f: { content_type, data: Buffer.from(bytes).toString("base64") } },
  });
  const index =
    "function (doc) { if (!doc._attachments) return; var row = new Document(); row.attachment('body', 'f'); return row; }";
  const { indexes } = await check({ files: { index } }, [
    attached("text", "text/plain", "hello"),
    attached("cut", "application/pdf", "%PDF-1.4\n"),
  ]);
  expect(indexes.files.fields).toContainEqual({ name: "body", kinds: ["text"], stored: false, rows: 1 });
  expect(indexes.files.failures).toMatchObject([{ id: "cut" }]);
});

test("a database that is not there, and a CouchDB that does not answer", async () => {
  expect(await runCommand(["check", "--couch", couch.url, "absent-db"])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("absent-db: CANNOT BE READ"),
  });
  const { code, stderr } = await runCommand(["check", "--couch", `http://me:hunter2@127.0.0.1:${await heldPort()}`]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^couch-fti: .*127\.0\.0\.1.*\n$/);
  expect(stderr).not.toContain("hunter2");
});
