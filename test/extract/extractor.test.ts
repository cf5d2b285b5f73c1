import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createExtractor } from "../../src/extract/extractor.ts";
import { failuresToRetry, readAttachments } from "../../src/indexing/attachments/attachments.ts";
import { FtiError } from "../../src/model/errors.ts";
import { temporaryFolder } from "../support/scratch.ts";
import { mp3, pdf, slowPdf, zip } from "./files.ts";
import { startMockTika } from "./mock-tika.ts";
import { attached } from "./read.ts";

const PATIENT = { timeout: 60_000 };

function start(options = {}) {
  const extractor = createExtractor(options);
  onTestFinished(() => extractor.close());
  return extractor;
}

async function mockTika() {
  const tika = await startMockTika();
  onTestFinished(tika.close);
  return tika;
}

/** The live parser processes that `parent` started; its id is their first argument. */
function parsers(parent = process.pid) {
  const lines = execFileSync("ps", ["-A", "-ww", "-o", "pid=,args="], { encoding: "utf8" }).split("\n");
  return lines.filter((line) => line.includes(`parser-child.ts ${parent} `)).map((line) => parseInt(line));
}

const errorOf = async (extraction) => (await extraction).failure?.error;

describe("parser processes", () => {
  test("start on the first file, are replaced if killed, and end when idle", async () => {
    const extractor = start({ idleMs: 2000 });
    expect(parsers()).toEqual([]);
    expect((await extractor.extract(attached("heron"))).text).toBe("heron");
    process.kill(parsers()[0], "SIGKILL");
    expect((await extractor.extract(attached("stork"))).text).toBe("stork");
    await expect.poll(parsers, PATIENT).toEqual([]);
  });

  test("a slow file keeps the pages that were read, and the next is read", async () => {
    const extractor = start({ timeoutMs: 2500 });
    expect(await extractor.extract(attached(slowPdf()))).toMatchObject({
      text: "first page",
      metadata: { title: ["River Birds"] },
      failure: { error: "attachment_too_slow", limit: { name: "timeoutMs", value: 2500 } },
    });
    expect((await extractor.extract(attached("heron"))).text).toBe("heron");
  });

  test("time in which a process does not run counts against no file", async () => {
    const extractor = start({ timeoutMs: 500 });
    await extractor.extract(attached("warm"));
    const [pid] = parsers();
    process.kill(pid, "SIGSTOP");
    const reading = extractor.extract(attached("heron"));
    await sleep(1000);
    process.kill(pid, "SIGCONT");
    expect(await reading).toEqual({ text: "heron", metadata: { format: ["text/plain"] } });
  });

  test("memory is bounded, in buffers too", async () => {
    const extractor = start({ memoryMB: 64 });
    const { failure } = await extractor.extract(attached(pdf(Buffer.alloc(200 * 2 ** 20, " "))));
    expect(failure).toEqual({
      error: "attachment_too_large",
      reason: expect.stringContaining("attachment_memory_mb from 64"),
      limit: { name: "memoryMB", value: 64 },
    });
    expect((await extractor.extract(attached("heron"))).text).toBe("heron");
  });

  test("closing ends them, and blames no file", async () => {
    const extractor = start();
    const outcome = extractor.extract(attached(slowPdf())).catch((thrown) => thrown.error);
    await expect.poll(parsers, PATIENT).toHaveLength(1);
    await extractor.close();
    expect(await outcome).toBe("shutting_down");
    expect(parsers()).toEqual([]);
  });

  test("one that is busy ends when its parent is killed", async () => {
    const script = `const { createExtractor } = await import(process.argv[1]);
      const extractor = createExtractor();
      const slow = (await import(process.argv[2])).slowPdf();
      await extractor.extract({ load: async () => Buffer.from("warm") });
      extractor.extract({ load: async () => slow });
      setTimeout(() => process.kill(process.pid, "SIGKILL"), 500);`;
    const module = import.meta.resolve("../../src/extract/extractor.ts");
    const parent = spawn(process.execPath, [
      "--input-type=module",
      "-e",
      script,
      module,
      import.meta.resolve("./files.ts"),
    ]);
    expect(await once(parent, "exit")).toEqual([null, "SIGKILL"]);
    await expect.poll(() => parsers(parent.pid), { timeout: 20_000 }).toEqual([]);
  });
});

test("size is checked on what is declared and on what arrives", async () => {
  const extractor = start({ maxBytes: 4 });
  const load = vi.fn(() => Promise.reject(new FtiError("too_large", "")));
  expect(await errorOf(extractor.extract({ length: 5, load }))).toBe("attachment_too_large");
  expect(load).not.toHaveBeenCalled();
  expect(await errorOf(extractor.extract({ length: 1, load }))).toBe("attachment_too_large");
  expect(await errorOf(extractor.extract(attached("heron")))).toBe("attachment_too_large");
});

describe("Tika", () => {
  test("gets only what is not built in, never the declared type", async () => {
    const tika = await mockTika();
    const extractor = start({ tikaUrl: `${tika.url.replace("//", "//pat:p%40ss@")}/below` });
    expect((await extractor.extract(attached("heron"))).text).toBe("heron");
    const song = await extractor.extract(attached(mp3("song"), { contentType: "text/plain" }));
    expect(song).toEqual({ text: "song", metadata: { title: ["song"] } });
    const headers = { "content-type": "application/octet-stream", authorization: `Basic ${btoa("pat:p@ss")}` };
    expect(tika.uploads).toMatchObject([{ path: "/below/rmeta/text", headers }]);
  });

  test.each(["down", "hung"] as const)("that is %s fails files at once, until it is back", async (state) => {
    const tika = await mockTika();
    const extractor = start({ tikaUrl: tika.url.replace("//", "//pat:secret@"), cacheDir: temporaryFolder() });
    const file = attached(mp3("song"), { identity: "song" });
    tika.state = state;
    const { failure } = await extractor.extract(file);
    expect(failure).toEqual({
      error: "tika_unavailable",
      reason: expect.not.stringContaining("secret"),
      transient: true,
    });
    expect(failuresToRetry(extractor)).toEqual([]);
    expect(await extractor.extract({ ...file, load: expect.unreachable })).toMatchObject({ failure });
    expect((await extractor.extract(attached("heron"))).text).toBe("heron");

    tika.state = "up";
    await expect.poll(() => failuresToRetry(extractor), PATIENT).toContain("tika_unavailable");
    expect((await extractor.extract(file)).text).toBe("song");
  });

  test.each([
    ["attachment_corrupt", 200, [{ "X-TIKA:EXCEPTION:container_exception": "java.io.EOFException\n\tat" }]],
    ["attachment_encrypted", 200, [{ "X-TIKA:EXCEPTION:container_exception": "a.EncryptedDocumentException" }]],
    ["attachment_unsupported", 200, [{ "X-TIKA:Parsed-By": "org.apache.tika.parser.EmptyParser" }]],
    ["attachment_truncated", 200, [{ "X-TIKA:EXCEPTION:write_limit_reached": "true" }]],
    ["attachment_too_large", 413, ""],
    ["tika_unavailable", 500, ""],
    ["tika_unavailable", 200, "some other server"],
    ["attachment_too_slow", undefined, undefined],
  ])("gives %s for status %s, and stays in use", async (error, status, body) => {
    const tika = await mockTika();
    tika.reply = () => status && [status, body];
    const extractor = start({ tikaUrl: tika.url, tikaReadsAll: true, timeoutMs: status ? undefined : 200 });
    expect(await errorOf(extractor.extract(attached("file")))).toBe(error);
    expect(extractor.tika).toBe("up");
  });

  test("a file that keeps crashing it is given up", async () => {
    const tika = await mockTika();
    tika.reply = () => void (tika.state = "down");
    const extractor = start({ tikaUrl: tika.url, tikaReadsAll: true });
    const errors = [];
    while (errors.length < 4) {
      tika.state = "up";
      await expect.poll(() => extractor.tika, PATIENT).toBe("up");
      errors.push(await errorOf(extractor.extract(attached("poison"))));
    }
    expect(errors).toEqual([...Array(3).fill("tika_unavailable"), "attachment_corrupt"]);
  });
});

describe("the cache", () => {
  async function cached(options = {}) {
    const tika = await mockTika();
    const settings = { tikaUrl: tika.url, tikaReadsAll: true, cacheDir: temporaryFolder(), ...options };
    return { tika, settings, extractor: start(settings) };
  }

  test("reads the same bytes once, and spares a known identity the fetch, across restarts", async () => {
    const { tika, settings, extractor } = await cached();
    await Promise.all(["a", "b", undefined].map((identity) => extractor.extract(attached(mp3("song"), { identity }))));
    expect((await start(settings).extract({ identity: "a", load: expect.unreachable })).text).toBe("song");
    expect(tika.uploads).toHaveLength(1);
  });

  test("reads a file again once a limit is raised, or its entry is damaged", async () => {
    const { settings, extractor } = await cached({ maxTextLength: 2 });
    const file = attached(mp3("song"), { identity: "a" });
    expect((await extractor.extract(file)).text).toBe("so");
    expect((await start({ ...settings, maxTextLength: 9 }).extract(file)).text).toBe("song");
    for (const name of readdirSync(settings.cacheDir)) writeFileSync(join(settings.cacheDir, name), "damage");
    expect((await extractor.extract(file)).text).toBe("so");
  });

  test("drops what was used least recently, and leaves other files alone", async () => {
    const { tika, settings, extractor } = await cached({ cacheMB: 3 / 256 });
    writeFileSync(join(settings.cacheDir, "notes.txt"), "");
    for (const title of "abcadaeab") await extractor.extract(attached(mp3(title)));
    expect(tika.uploads.map(({ body }) => body.toString("latin1", 21, 22)).join("")).toBe("abcdeb");
    expect(readdirSync(settings.cacheDir)).toHaveLength(4);
  });

  test("that cannot be written costs no text", async () => {
    const log = { warn: vi.fn() };
    const { extractor } = await cached({ cacheDir: join(import.meta.filename, "below"), log });
    expect((await extractor.extract(attached(mp3("song"), { identity: "a" }))).text).toBe("song");
    expect(log.warn).toHaveBeenCalledOnce();
  });
});

describe("a document's attachments", () => {
  const into = { kind: "text", name: "file" };
  const asking = (id, ...names) => ({
    id,
    rev: "1-a",
    rows: [{ fields: [], attachments: names.map((attachment) => ({ attachment, into })) }],
  });

  test("become fields, and a bad one costs only its own text", async () => {
    const bodies = new Map([
      ["a/ü.html", "<title>Birds</title>heron"],
      ["empty", ""],
      ["cut", "%PDF-1.4"],
      ["song", mp3("song")],
      ["gone", undefined],
    ]);
    const fetch = vi.fn(async (name) => (name === "gone" ? undefined : Buffer.from(bodies.get(name))));
    const stubs = Object.fromEntries([...bodies.keys()].map((name) => [name, {}]));
    const document = asking("id", ...bodies.keys(), "__proto__");
    document.rows.push(...asking("id", "a/ü.html").rows);
    const { rows, failures } = await readAttachments(document, { database: "db", stubs, fetch }, start());

    const fields = [
      { ...into, value: "Birds\nheron" },
      { kind: "text", name: "_dc.format", value: "text/html", store: true },
      { kind: "text", name: "_dc.title", value: "Birds", store: true },
    ];
    expect(rows[1]).toEqual({ fields });
    expect(rows[0].fields).toEqual(expect.arrayContaining(fields));
    expect(failures.map(({ error }) => error.slice(11))).toEqual([
      "empty",
      "corrupt",
      "needs_tika",
      "missing",
      "missing",
    ]);
    expect(failures[2].reason).toMatch(/^Attachment "song" .*set tika_url/);
    expect(fetch).toHaveBeenCalledTimes(5);
  });

  test("are kept apart in a field, as are the files of an archive", async () => {
    const bodies = { a: "grey", b: zip({ c: "heron", d: "nest" }) };
    const source = { database: "db", stubs: { a: {}, b: {} }, fetch: async (name) => Buffer.from(bodies[name]) };
    const { rows } = await readAttachments(asking("id", "a", "b"), source, start());
    const apart = ["c\nd", "heron", "nest"].map((value) => ({ ...into, value, positionGap: 100 }));
    expect(rows[0].fields.filter(({ name }) => name === "file")).toEqual([{ ...into, value: "grey" }, ...apart]);
  });

  test("a CouchDB outage is thrown", async () => {
    const outage = new FtiError("couchdb_unreachable", "down");
    const source = { database: "db", stubs: { a: {} }, fetch: () => Promise.reject(outage) };
    await expect(readAttachments(asking("id", "a"), source, start())).rejects.toBe(outage);
  });

  test("a forged digest gives no other document's text", async () => {
    const extractor = start({ cacheDir: temporaryFolder() });
    const textOf = async (database, id, body) => {
      const source = {
        database,
        stubs: { a: { digest: "md5-same", length: 6 } },
        fetch: async () => Buffer.from(body),
      };
      return (await readAttachments(asking(id, "a"), source, extractor)).rows[0].fields[0].value;
    };
    expect(await textOf("private", "id", "secret")).toBe("secret");
    expect(await textOf("private", "id", "unused")).toBe("secret");
    expect(await textOf("public", "id", "forged")).toBe("forged");
    expect(await textOf("private", "other", "forged")).toBe("forged");
  });
});
