import { expect, onTestFinished, test } from "vitest";
import { packEntry, unpackEntry } from "../../src/extract/cache-entry.ts";
import { createExtractor, EXTRACTOR_DEFAULTS } from "../../src/extract/extractor.ts";
import { Findings } from "../../src/extract/findings.ts";
import { ReaderOutput } from "../../src/extract/output.ts";
import { isRaised } from "../../src/extract/limits.ts";
import { SLICE_BYTES, TextBuilder } from "../../src/extract/long-text.ts";
import { readAttachments } from "../../src/indexing/attachments/attachments.ts";
import { asUpdates, inBatches } from "../../src/indexing/attachments/long-updates.ts";
import { decodeUpdates } from "../../src/model/row.ts";
import { seeded } from "../support/random.ts";
import { temporaryFolder } from "../support/scratch.ts";
import { startMockTika } from "./mock-tika.ts";
import { attached } from "./read.ts";

const LONG = 'é "heron" \\ 鷺 🐦\n'.repeat(80_000).trim();

function packText(text) {
  const builder = new TextBuilder();
  builder.add(text);
  return builder.finish(2 ** 16);
}

function start(options) {
  const extractor = createExtractor(options);
  onTestFinished(() => extractor.close());
  return extractor;
}

function expectSlicesOf(expected, { text }) {
  expect(text.length).toBe(expected.length);
  expect(Math.max(...text.json.map((slice) => slice.length))).toBeLessThanOrEqual(SLICE_BYTES);
  expect(JSON.parse(Buffer.concat(text.json).toString()) === expected).toBe(true);
}

test("a long text comes in slices from a parser and from the cache", async () => {
  const cacheDir = temporaryFolder();
  const extractor = start({ cacheDir });
  expectSlicesOf(LONG, await extractor.extract(attached(LONG, { identity: "a" })));
  expectSlicesOf(LONG, await extractor.extract({ identity: "a", load: expect.unreachable }));
  expect((await extractor.extract(attached("stork"))).text).toBe("stork");
});

test("a long text comes in slices from Tika", async () => {
  const tika = await startMockTika();
  onTestFinished(tika.close);
  const extractor = start({ tikaUrl: tika.url, tikaReadsAll: true });
  tika.reply = () => [200, [{ "X-TIKA:content": LONG }]];
  expectSlicesOf(LONG, await extractor.extract(attached("file")));
  tika.reply = () => [200, LONG];
  expect((await extractor.extract(attached("file"))).failure.error).toBe("tika_unavailable");
});

test("a cache entry that is cut short anywhere is refused", async () => {
  const entry = { value: "v", slices: [Buffer.from("one"), Buffer.from("two")] };
  const file = Buffer.concat(await packEntry(entry));
  expect(await unpackEntry(file)).toEqual(entry);
  for (let end = 0; end < file.length; end++)
    await expect(unpackEntry(file.subarray(0, end))).rejects.toBeInstanceOf(Error);
});

test.each([1, 2, 3, 4, 5, 6])("updates with long texts decode to the plain ones, seed %i", async (seed) => {
  const random = seeded(seed);
  const field = () => ({ kind: "text", name: '"}', value: LONG.slice(0, random.pick([5, 70_000, 600_000])).trim() });
  const point = { kind: "geo", name: "at", value: { lat: 1, lon: 2 } };
  const plain = random.list(1, 3, (i) => ({
    id: `é${i}`,
    rev: "1-a",
    rows: random.list(0, 2, () => ({ fields: random.list(0, 3, () => (random.chance(0.2) ? point : field())) })),
    ...(random.chance(0.5) && { failures: [{ error: "e", reason: "r" }] }),
  }));
  const pack = (one) => (one.kind === "text" ? { ...one, value: packText(one.value) } : one);
  const packed = plain.map((one) => ({ ...one, rows: one.rows.map(({ fields }) => ({ fields: fields.map(pack) })) }));
  expect([...decodeUpdates(await asUpdates(packed))]).toEqual(plain);
});

test("large documents get batches of their own", () => {
  const documents = [1e6, 1e6, 3e7, 1e6, 5e6, 5e6].map((length) => ({
    rows: [{ fields: [{ value: { length, json: [] } }] }],
  }));
  expect(inBatches(documents).map((batch) => batch.length)).toEqual([2, 1, 2, 1]);
});

test("the text of one document's files is bounded", async () => {
  const names = [..."abcdefghij"];
  const attachments = names.map((attachment) => ({ attachment, into: { kind: "text", name: "file" } }));
  const document = { id: "id", rev: "1-a", rows: [{ fields: [], attachments }] };
  const stubs = Object.fromEntries(names.map((name) => [name, {}]));
  const source = { database: "db", stubs, fetch: async () => Buffer.from("heron") };
  const { rows, failures } = await readAttachments(document, source, start({ maxTextLength: 10 }));
  expect(rows[0].fields.filter(({ name }) => name === "file")).toHaveLength(8);
  expect(failures.map(({ error }) => error)).toEqual(["attachment_too_large", "attachment_too_large"]);
});

test.each(["maxBytes", "maxTextLength", "timeoutMs", "memoryMB"])("a failure tells whether %s has risen", (name) => {
  const failedAt = (value) => isRaised({ name, value }, EXTRACTOR_DEFAULTS);
  expect([-1, 0, 1].map((step) => failedAt(EXTRACTOR_DEFAULTS[name] + step))).toEqual([true, false, false]);
});

test("text that is written in pieces is the same as text that is tidied whole", () => {
  for (let seed = 0; seed < 8; seed++) {
    const random = seeded(seed);
    const words = random.list(5, 60, () => random.pick(["e", "\u0301", " ", "\n", "🐦", '"', "\u00ad", "e\u0301 "]));
    const whole = words.join("").repeat(random.pick([1, 3000, 9000]));
    const findings = new Findings();
    const output = new ReaderOutput(Infinity, findings.add);
    for (let at = 0; at < whole.length;) output.add(whole.slice(at, (at += random.pick([1, 7, 900, 50_000]))));
    output.flush();
    const { text } = findings.finish(undefined);
    const joined = typeof text === "string" ? text : JSON.parse(Buffer.concat(text.json).toString());
    const expected = whole.replaceAll("\u00ad", "").normalize("NFC").trim();
    expect([joined === expected, text.length], `seed ${seed}`).toEqual([true, expected.length]);
  }
});
