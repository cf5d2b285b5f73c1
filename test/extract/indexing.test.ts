import { once } from "node:events";
import { createServer, request } from "node:http";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { temporaryFolder } from "../support/scratch.ts";
import { docx, encryptedDocx, mp3, paragraph, zip } from "./files.ts";
import { startMockTika } from "./mock-tika.ts";

const PATIENT = { timeout: 90_000, interval: 200 };

const design = (field = "file") => ({
  _id: "_design/d",
  fulltext: {
    i: {
      index: `function (doc) {
        if (!doc._attachments) return null;
        var d = new Document(doc.note);
        for (var name in doc._attachments) d.attachment("${field}", name);
        return d;
      }`,
    },
  },
});

const withFile = (_id, content, { name = "file", note = "noted" } = {}) => ({
  _id,
  note,
  _attachments: { [name]: { content_type: "text/plain", data: Buffer.from(content).toString("base64") } },
});

let couch;
beforeAll(async () => void (couch = await startCouch()));
afterAll(() => couch.close());

async function serve(database, settings = {}) {
  const fti = await startFti({ couch, timeout: 90_000, ...settings });
  let closed;
  const close = () => (closed ??= fti.close());
  onTestFinished(close);
  const get = async (below) => (await fetch(`${fti.url}/local${database.path}/_design/d/i${below}`)).json();
  return {
    close,
    find: async (q) => (await get(`?q=${encodeURIComponent(q)}`)).rows?.map(({ id }) => id).sort(),
    errors: async () => (await get("/_errors")).rows.map(({ id, error }) => `${id} ${error}`),
  };
}

async function mockTika() {
  const tika = await startMockTika();
  onTestFinished(tika.close);
  return tika;
}

test("a bad file costs only its own text, until it is replaced", async () => {
  const database = await couch.createDatabase([
    design(),
    withFile("big", Buffer.alloc(2 ** 20 + 1, "a ")),
    withFile("cut", "%PDF-1.4 cut off"),
    withFile("empty", ""),
    withFile("good", docx(paragraph("heron")), { name: "n 1/ü+%.docx" }),
    withFile("locked", encryptedDocx()),
  ]);
  const { find, errors } = await serve(database, { attachment_max_mb: 1 });
  expect(await find("noted")).toEqual(["big", "cut", "empty", "good", "locked"]);
  expect(await find("file:heron")).toEqual(["good"]);
  const others = ["big attachment_too_large", "cut attachment_corrupt", "empty attachment_empty"];
  expect(await errors()).toEqual([...others, "locked attachment_encrypted"]);

  await database.save(withFile("locked", Buffer.from("heron caf\xe9", "latin1")));
  expect(await find("file:café")).toEqual(["locked"]);
  expect(await errors()).toEqual(others);
});

test("a phrase matches within a file, and never across two", async () => {
  const { _attachments: second } = withFile("", zip({ a: "heron nests", b: "in reeds" }), { name: "second" });
  const document = withFile("both", "the grey");
  const database = await couch.createDatabase([
    design(),
    { ...document, _attachments: { ...document._attachments, ...second } },
  ]);
  const { find } = await serve(database);
  expect(await find('+file:"the grey" +file:"heron nests" +file:"in reeds"')).toEqual(["both"]);
  expect(await find('file:"grey heron"~20 file:"nests reeds"~20')).toEqual([]);
});

test("a Tika outage holds up no other document, and loses nothing", async () => {
  const tika = await mockTika();
  tika.state = "down";
  const database = await couch.createDatabase([design(), withFile("song", mp3("chorus")), withFile("text", "heron")]);
  const { find, errors } = await serve(database, { tika_url: tika.url });
  expect(await find("noted")).toEqual(["song", "text"]);
  expect(await find("file:(heron chorus)")).toEqual(["text"]);
  expect(await errors()).toEqual(["song tika_unavailable"]);

  tika.state = "up";
  await expect.poll(() => find("+file:chorus +_dc.title:chorus"), PATIENT).toEqual(["song"]);
  expect(await errors()).toEqual([]);
});

test("unread files are read once Tika is configured", async () => {
  const dir = temporaryFolder();
  const database = await couch.createDatabase([design(), withFile("song", mp3("chorus"))]);
  const before = await serve(database, { dir });
  expect(await before.find("file:chorus")).toEqual([]);
  expect(await before.errors()).toEqual(["song attachment_needs_tika"]);
  await before.close();

  const after = await serve(database, { dir, tika_url: (await mockTika()).url });
  await expect.poll(() => after.find("file:chorus"), PATIENT).toEqual(["song"]);
  expect(await after.errors()).toEqual([]);
});

test("a file that failed on a limit is read once the limit is raised", async () => {
  const dir = temporaryFolder();
  const files = [withFile("big", `${" ".repeat(2 ** 20)}heron`), withFile("long", `${"é ".repeat(50_000)}heron`)];
  const database = await couch.createDatabase([design(), ...files]);
  const before = await serve(database, { dir, attachment_max_mb: 1, attachment_max_chars: 90_000 });
  expect(await before.find("file:heron")).toEqual([]);
  expect(await before.errors()).toEqual(["big attachment_too_large", "long attachment_truncated"]);
  await before.close();

  const after = await serve(database, { dir });
  await expect.poll(() => after.find("file:heron"), PATIENT).toEqual(["big", "long"]);
  expect(await after.errors()).toEqual([]);
});

test("editing a document or the function parses no file again", async () => {
  const tika = await mockTika();
  const database = await couch.createDatabase([design(), withFile("song", mp3("chorus"))]);
  const { find } = await serve(database, { tika_url: tika.url });
  expect(await find("file:chorus")).toEqual(["song"]);
  await database.save(withFile("song", mp3("chorus"), { note: "edited" }), withFile("copy", mp3("chorus")));
  expect(await find("+edited +file:chorus")).toEqual(["song"]);
  await database.save(design("body"));
  expect(await find("body:chorus")).toEqual(["copy", "song"]);
  expect(tika.uploads).toHaveLength(1);
});

test("a file is read when CouchDB serves it again", async () => {
  let outagesLeft = 2;
  const proxy = createServer((incoming, outgoing) => {
    if (incoming.url.includes("/text/file") && outagesLeft-- > 0) return void incoming.socket.destroy();
    const { method, headers } = incoming;
    const onward = request(couch.url + incoming.url, { method, headers }, (reply) => {
      reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    });
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
    outgoing.on("close", () => onward.destroy());
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());

  const database = await couch.createDatabase([design(), withFile("text", "heron")]);
  const { find, errors } = await serve(database, { couch: `http://127.0.0.1:${proxy.address().port}` });
  await expect.poll(() => find("file:heron"), PATIENT).toEqual(["text"]);
  expect(outagesLeft).toBeLessThan(0);
  expect(await errors()).toEqual([]);
});
