import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { attachmentsTable, benchAttachments } from "../../bench/attachments.ts";
import { createExtractor } from "../../src/extract/extractor.ts";
import { docx, encryptedPdf, mp3, paragraph, pdf, pdfText, workbook, zip } from "../extract/files.ts";
import { attached, wordsOf } from "../extract/read.ts";
import { startTika } from "./tika-server.ts";

let tika;
beforeAll(async () => void (tika = await startTika()));
afterAll(() => tika?.close());

function start(options = {}) {
  const extractor = createExtractor({ tikaUrl: tika.url, ...options });
  onTestFinished(() => extractor.close());
  return extractor;
}

test("reads the formats that are not built in, whatever their label", async () => {
  const extractor = start();
  const read = (file) => extractor.extract(attached(file, { contentType: "text/plain" }));
  const song = await read(mp3("Dawn Chorus"));
  expect(song).toMatchObject({ metadata: { title: ["Dawn Chorus"], format: ["audio/mpeg"] } });
  expect(song.text).toContain("Dawn Chorus");
  const archive = await read(zip({ "a.txt": "a heron", "b.mp3": mp3("Dawn Chorus") }));
  expect(archive).toMatchObject({ embedded: ["a heron", expect.stringContaining("Dawn Chorus")], failure: undefined });
  const jar = await read(zip({ "META-INF/MANIFEST.MF": "Manifest-Version: 1.0", "a.txt": "three nests" }));
  expect(jar.embedded).toContain("three nests");
});

test.each([
  ["windows-1252", Buffer.from("\x8cufs \x93caf\xe9\x94", "latin1")],
  ["UTF-16", Buffer.from("\ufeffŒufs café", "utf16le")],
  ["HTML", '<html><head><title>Birds</title><meta name="DC.creator" content="Pat"></head><p>héron</p></html>'],
  ["RTF", String.raw`{\rtf1\ansi\ansicpg1251{\fonttbl{\f0 Arial;}}\pard \'ff \u233?t\u233?}`],
  ["PDF", pdf(pdfText("caf\\351 heron"))],
  ["docx", docx(paragraph("her", "on") + paragraph("stork"))],
  ["xlsx", workbook("xlsx", [["héron", { t: "n", v: 1599.5, z: "#,##0.00" }]])],
])("agrees with the built-in reader of %s", async (_format, file) => {
  const [ours, theirs] = await Promise.all(
    [start(), start({ tikaReadsAll: true })].map(async (extractor) => {
      const { text, metadata, failure } = await extractor.extract(attached(file));
      return { words: wordsOf(text).split(" ").sort(), title: metadata.title, creator: metadata.creator, failure };
    }),
  );
  expect(ours.failure).toBeUndefined();
  expect(theirs).toEqual(ours);
});

test.each([
  ["attachment_corrupt", "%PDF-1.4 cut off"],
  ["attachment_encrypted", encryptedPdf()],
  ["attachment_unsupported", Buffer.from(Array.from({ length: 256 }, (_, i) => (i * 7) % 32))],
  ["attachment_no_text", pdf("")],
  ["attachment_truncated", "heron ".repeat(1000)],
])("reports %s, which Tika answers with 200", async (error, file) => {
  const { failure } = await start({ tikaReadsAll: true, maxTextLength: 100 }).extract(attached(file));
  expect(failure?.error).toBe(error);
});

test("the benchmark measures both sides on the files that both read", async () => {
  const folder = mkdtempSync(join(tmpdir(), "couch-fti-bench-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "a.pdf"), pdf(pdfText("heron")));
  writeFileSync(join(folder, "b.mp3"), mp3("song"));
  const { rows, leftOut } = await benchAttachments({ folder, tikaUrl: tika.url, warmUps: 0, rounds: 1 });
  expect(leftOut).toEqual(["b.mp3"]);
  expect(attachmentsTable(rows)).toMatch(/\| all \| 1 (\| [\d.]+ ){5}\|$/);
});

test("reads a file once Tika is back", async () => {
  const extractor = start();
  await tika.close();
  expect((await extractor.extract(attached(mp3("Later")))).failure.error).toBe("tika_unavailable");
  tika = await startTika(tika.port);
  await expect.poll(() => extractor.tika, { timeout: 60_000 }).toBe("up");
  expect((await extractor.extract(attached(mp3("Later")))).metadata.title).toEqual(["Later"]);
});
