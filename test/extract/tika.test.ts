import { describe, expect, onTestFinished, test } from "vitest";
import { createExtractor } from "../../src/extract/extractor.ts";
import { fromTikaReply } from "../../src/extract/tika-reply.ts";
import { temporaryFolder } from "../support/scratch.ts";
import { docx, mp3, paragraph, pdf, zip } from "./files.ts";
import { startMockTika } from "./mock-tika.ts";
import { attached } from "./read.ts";

async function start(options = {}) {
  const tika = await startMockTika();
  const extractor = createExtractor({ tikaUrl: tika.url, cacheDir: temporaryFolder(), ...options });
  onTestFinished(() => extractor.close().then(tika.close));
  return { tika, extractor, extract: (file, more?) => extractor.extract(attached(file, more)) };
}

const reply = (parts, limit = 100) => fromTikaReply(Buffer.from(JSON.stringify(parts)), limit);

describe.each([
  [
    "3",
    "X-TIKA:content",
    "X-TIKA:Parsed-By",
    "X-TIKA:EXCEPTION:container_exception",
    "X-TIKA:EXCEPTION:embedded_exception",
  ],
  ["4", "tk:content", "tk:parsed-by", "tk:exception:container-exception", "tk:exception:embedded-exception"],
])("a reply of Tika %s", (_release, content, parsedBy, exception, embeddedException) => {
  test("gives each file's text, and the first one's metadata", () => {
    const parts = [
      { [content]: "\n\nheron\n", "dc:title": "Birds", "Content-Type": "application/x-tar" },
      { [content]: "stork", "dc:title": "Other" },
    ];
    const metadata = { title: ["Birds"], format: ["application/x-tar"] };
    expect(reply(parts)).toEqual({ text: "heron", embedded: ["stork"], metadata });
  });

  test("is cut at the limit, whether or not Tika heeded it", () => {
    expect(reply([{ [content]: "heron stork" }], 5)).toMatchObject({
      text: "heron",
      failure: { error: "attachment_truncated" },
    });
  });

  test.each([
    [undefined, [{ [parsedBy]: ["org.apache.tika.parser.image.ImageParser"] }]],
    ["attachment_unsupported", [{ [parsedBy]: ["org.apache.tika.parser.EmptyParser"] }]],
    ["attachment_no_text", [{ [content]: "a bookmark", "pdf:charsPerPage": ["0"], "Content-Type": "application/pdf" }]],
    [
      undefined,
      [
        {
          [content]: "a",
          [parsedBy]: "a.TesseractOCRParser",
          "pdf:charsPerPage": "0",
          "Content-Type": "application/pdf",
        },
      ],
    ],
    ["attachment_corrupt", [{ [exception]: "java.io.EOFException" }]],
    ["attachment_encrypted", [{ [exception]: "org.apache.tika.exception.EncryptedDocumentException" }]],
    ["attachment_encrypted", [{ [content]: "a" }, { [embeddedException]: "a.EncryptedDocumentException" }]],
    ["attachment_no_text", [{ [content]: "\nScan\n", "dc:title": "Scan", "Content-Type": "application/pdf" }]],
  ])("gives the failure %s", (error, parts) => {
    expect(reply(parts).failure?.error).toBe(error);
  });
});

test("a reply that is not understood is a failure, and is not cached", async () => {
  const { tika, extract } = await start({ tikaReadsAll: true });
  for (const body of [
    [],
    [{}],
    [{ "Content-Type": "audio/mpeg", "tika5:content": "song" }],
    { "tk:content": "song" },
  ]) {
    tika.reply = () => [200, body];
    expect((await extract("file")).failure?.error).toBe("tika_unavailable");
  }
  tika.reply = () => [200, [{ "tk:content": "song" }]];
  expect((await extract("file")).text).toBe("song");
});

test.each([
  ["OOM", "attachment_too_large"],
  ["UNSPECIFIED_CRASH", "attachment_corrupt"],
])("a file that twice ends a worker of Tika 4 with %s is given up", async (status, error) => {
  const { tika, extractor, extract } = await start({ tikaReadsAll: true });
  tika.reply = () => [503, { status }];
  for (let i = 0; i < 2; i++) expect((await extract("poison")).failure).toEqual({ error, reason: expect.any(String) });
  expect([tika.uploads.length, extractor.tika]).toEqual([2, "up"]);

  tika.reply = () => (tika.uploads.length === 3 ? [503, { status }] : [200, [{ "tk:content": "unlucky" }]]);
  expect(await extract("bystander")).toEqual({ text: "unlucky", metadata: {} });
});

test("a file that meets a full queue is tried again later", async () => {
  const { tika, extract } = await start({ tikaReadsAll: true });
  tika.reply = () => [429, { status: "CLIENT_UNAVAILABLE_WITHIN_MS" }];
  expect((await extract("file")).failure).toMatchObject({ error: "tika_unavailable", transient: true });
});

test.each([
  ["our", undefined, 100],
  ["its own", [503, { status: "TIMEOUT" }], 60_000],
  ["its own, with some text,", [200, [{ "tk:content": "a", "tk:exception:task-deadline-reached": "true" }]], 60_000],
])("a file that is past %s time limit at Tika is remembered only the third time", async (_whose, answer, timeoutMs) => {
  const { tika, extract } = await start({ tikaReadsAll: true, timeoutMs });
  tika.reply = () => answer;
  const failures = [];
  for (let i = 0; i < 3; i++) failures.push((await extract("slow")).failure);
  tika.reply = () => [200, [{ "tk:content": "never asked for" }]];
  failures.push((await extract("slow")).failure);
  expect(failures.map(({ error }) => error)).toEqual(Array(4).fill("attachment_too_slow"));
  expect(failures.map(({ transient }) => transient)).toEqual([true, true, undefined, undefined]);
});

test("Tika is told a charset that a file shows, and never one that was guessed", async () => {
  const { tika, extract } = await start({ tikaReadsAll: true });
  const russian = Buffer.from("\xf1\xe5\xf0\xe0\xff \xf6\xe0\xef\xeb\xff \xed\xe0 \xf0\xe5\xea\xe5", "latin1");
  await extract(russian, { contentType: "text/plain" });
  await extract(russian, { contentType: "text/plain; charset=cp1251" });
  await extract("серая цапля");
  const types = ["text/plain", "text/plain; charset=windows-1251", "text/plain; charset=utf-8"];
  expect(tika.uploads.map(({ headers }) => headers["content-type"])).toEqual(types);
});

test("a scan goes to Tika, and is listed if that finds no text either", async () => {
  const { tika, extract } = await start();
  tika.reply = () => [200, [{ "tk:content": "recognised", "Content-Type": "application/pdf" }]];
  expect(await extract(pdf(""))).toEqual({ text: "recognised", metadata: { format: ["application/pdf"] } });
  tika.reply = () => [200, [{ "tk:content": "\n", "Content-Type": "application/pdf" }]];
  expect(await extract(pdf("q Q"))).toMatchObject({ text: "River Birds", failure: { error: "attachment_no_text" } });
});

describe("embedded files that are not built in", () => {
  const file = zip({
    "a.docx": docx(paragraph("heron"), { "word/embeddings/b.bin": ["x/y", Buffer.alloc(9)] }),
    "c.mp3": mp3("song"),
  });

  test("go to Tika by themselves, once", async () => {
    const { tika, extract } = await start();
    tika.reply = (body) => [200, [{ "tk:content": `${body.length} bytes` }]];
    for (let i = 0; i < 2; i++) {
      const { embedded, failure } = await extract(file);
      expect([embedded, failure]).toEqual([["heron", "9 bytes", `${mp3("song").length} bytes`], undefined]);
    }
    expect(tika.uploads).toHaveLength(2);
  });

  test("cost only their own text while Tika is down", async () => {
    const { tika, extract } = await start();
    tika.state = "down";
    for (let i = 0; i < 2; i++) {
      const extraction = await extract(file, { identity: "a" });
      expect(extraction).toMatchObject({ embedded: ["heron"], failure: { error: "tika_unavailable" } });
    }
  });

  test("go in their container if there are many", async () => {
    const { tika, extract } = await start();
    const album = zip(Object.fromEntries(Array.from({ length: 40 }, (_, i) => [`${i}.mp3`, mp3("song")])));
    tika.reply = () => [200, [{ "tk:content": "album" }]];
    expect((await extract(album)).text).toBe("album");
    expect(tika.uploads.map(({ body }) => body.equals(album))).toEqual([true]);
  });
});
