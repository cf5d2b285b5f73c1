import { expect, test } from "vitest";
import { loadAnalyzers } from "../../src/analysis/load.ts";
import { ByteReader, ByteWriter } from "../../src/engine/codec/bytes.ts";
import { TableCache } from "../../src/engine/codec/table-cache.ts";
import { compress } from "../../src/engine/codec/lz.ts";
import { PageWriter, SEGMENT_FORMAT } from "../../src/engine/codec/pages.ts";
import { utf8 } from "../../src/engine/codec/segment.ts";
import { heap, intsAt, kernels, newPageCache, usePageCache, withScratch } from "../../src/engine/kernels/runtime.ts";
import { distinctValues, failures, revisions, rewrite, suggest } from "../../src/engine/search/inspect.ts";
import { search } from "../../src/engine/search/search.ts";
import { revisionTag } from "../../src/model/row.ts";
import { encodeStored } from "../../src/model/stored.ts";
import { compareUtf8 } from "../../src/model/text.ts";
import { seeded } from "../support/random.ts";
import { ANALYZER, randomDocument, randomRequest } from "./generate.ts";
import { bytesWrittenBy, mergedBytes, openSegment, segmentBytes, unlimited, viewWithout } from "./segments.ts";

const analyzers = await loadAnalyzers(ANALYZER);
const documentsFrom = (random, count) => Array.from({ length: count }, (_, i) => randomDocument(random, `d${i}`));
const withText = (id, value) => ({ id, rev: "1", rows: [{ fields: [{ kind: "text", name: "f", value }] }] });

function inScratch(bytes) {
  const address = kernels.allocate(bytes.length);
  heap.bytes.set(bytes, address);
  return address;
}

test("packed runs come back at every width, as counts and as rising numbers", () => {
  const random = seeded(1);
  for (let width = 0; width <= 30; width++) {
    const values = Int32Array.from(random.list(1, 128, () => random.int(0, 2 ** width - 1)));
    const writer = new ByteWriter();
    writer.pack(values, values.length);
    const end = writer.length;
    writer.varint(2 ** 32 - 1);
    expect(new ByteReader(writer.bytes, end).varint()).toBe(2 ** 32 - 1);
    withScratch(() => {
      const run = inScratch(writer.used()) + 1;
      const unpacked = intsAt(kernels.allocate(128 * 4), values.length);
      kernels.unpackCounts(run, writer.bytes[0], values.length, unpacked.byteOffset);
      expect([...unpacked]).toEqual([...values.map((value) => value + 1)]);
      let sum = 7;
      kernels.unpackRising(run, writer.bytes[0], values.length, sum, unpacked.byteOffset);
      expect([...unpacked]).toEqual([...values.map((value) => (sum += value + 1))]);
    });
  }
});

test("compressed blocks come back, whatever repeats in them", () => {
  const random = seeded(6);
  for (let i = 0; i < 500; i++) {
    const piece = () =>
      random.pick(["a", "ab", "otter ", "😀", String(random.int(0, 1e6))]).repeat(random.pick([1, 1, 2, 90]));
    const bytes = Buffer.from(random.list(0, 40, piece).join(""));
    const [plain, packed] = [new ByteWriter(), new ByteWriter()];
    plain.copy(bytes, 0, bytes.length);
    compress(plain, packed);
    const reader = new ByteReader(packed.bytes);
    const length = reader.varint();
    withScratch(() => {
      const [from, into] = [inScratch(packed.used()) + reader.at, kernels.allocate(length)];
      kernels.decompress(from, into, length);
      expect(heap.bytes.toString("utf8", into, into + length)).toBe(bytes.toString());
    });
    if (bytes.length > 2000) expect(packed.length).toBeLessThan(bytes.length / 2);
  }
});

test("ids and records of every length come back, before and after a merge", () => {
  const random = seeded(7);
  const text = (most) =>
    random.list(0, most, () => random.pick(i % 200 < 150 ? ["a", "b"] : ["a", "é", "😀"])).join("");
  const documents = [];
  let i = 0;
  for (; i < 1200; i++) {
    // Whole blocks are alike, or all long, or empty; others are mixed, and some records are at the limit of a short one.
    const length = [0, 5, 300][i >> 6] ?? random.pick([0, 3, 30, random.int(240, 250), 900, i === 777 ? 300_000 : 1]);
    const value = length < 240 || length > 900 ? text(length) : "x".repeat(length);
    const fields = length === 0 ? [] : [{ kind: "stored", name: "s", value }];
    const id = String(i).padStart(4, "0") + text(random.pick([0, 0, 30, 400]));
    documents.push({ id, rev: "1", rows: random.list(1, 2, () => ({ fields })) });
  }
  const expected = documents.flatMap(({ id, rows }) =>
    rows.map(({ fields }, ordinal) => [id, ordinal, encodeStored(fields)]),
  );
  const halves = [0, 1].map((half) => ({
    segment: openSegment(
      segmentBytes(
        documents.filter((_, n) => n % 2 === half),
        analyzers,
      ),
    ),
  }));
  for (const views of [halves, [{ segment: openSegment(mergedBytes(halves)) }]]) {
    const { hits } = search([views], { query: { kind: "all" }, sort: [], skip: 0, limit: 9999 }, unlimited());
    expect(hits.map(({ id, ordinal, stored }) => [id, ordinal, stored])).toEqual(expected);
  }
});

test("a dictionary of several chunks is walked as a sorted list is", () => {
  const random = seeded(2);
  const text = () =>
    random.pick(["", "", "p".repeat(14), "p".repeat(300)]) +
    random.list(0, 7, () => random.pick(["a", "b", "é", "😀", "x".repeat(16)])).join("");
  const ids = [...new Set(random.list(12_000, 12_000, text))].sort(compareUtf8);
  const cursor = openSegment(
    segmentBytes(
      ids.map((id) => ({ id, rev: "1", rows: [] })),
      analyzers,
    ),
  ).ids();
  const bytes = ids.map((id) => Buffer.from(id));
  const firstWhere = (test) => (bytes.findIndex(test) + ids.length + 1) % (ids.length + 1);
  expect(ids.length).toBeGreaterThan(4096);
  for (let i = 0; i < 400; i++) {
    const target = utf8(text());
    cursor.seekCeiling(target);
    const at = firstWhere((each) => Buffer.compare(each, target) >= 0);
    expect(cursor.ordinal).toBe(at);
    if (at === ids.length || cursor.length === 0) continue;
    expect(cursor.text()).toBe(ids[at]);
    const prefix = bytes[at].subarray(0, random.int(1, cursor.length));
    const next = firstWhere((each, j) => j > at && !each.subarray(0, prefix.length).equals(prefix));
    expect([cursor.skipPrefix(prefix.length) ? cursor.text() : undefined, cursor.ordinal]).toEqual([ids[next], next]);
  }
});

test("a merge drops deleted documents, and the fields that only they had", () => {
  const kept = withText("a", "red fox");
  const gone = {
    id: "b",
    rev: "1",
    rows: [
      {
        fields: [
          { kind: "int", name: "f", value: 1 },
          { kind: "keyword", name: "g", value: "x" },
        ],
      },
    ],
  };
  const merged = openSegment(mergedBytes([viewWithout(openSegment(segmentBytes([kept, gone], analyzers)), ["b"])]));
  expect([merged.documentCount, merged.rowCount, [...merged.schema]]).toEqual([1, 1, [["f", ["text"]]]]);
});

test("a segment that is cut or altered anywhere is refused, or else answers as before", () => {
  const random = seeded(3);
  const bytes = segmentBytes(documentsFrom(random, 900), analyzers);
  const requests = random.list(5, 5, () => randomRequest(random));
  const answers = (file) => {
    const segment = openSegment(file);
    // An altered file has the name and checksum of the sound one, whose pages would otherwise answer for it.
    segment.forget();
    return requests.map((request) => search([[{ segment }]], request, unlimited()));
  };
  const expected = answers(bytes);
  const corrupt = expect.objectContaining({ error: "index_corrupt" });
  for (let i = 0; i < 150; i++) {
    const at = random.chance(0.4) ? bytes.length - random.int(1, 60) : random.int(0, bytes.length - 1);
    const altered = Buffer.from(bytes);
    altered[at] ^= 1 << random.int(0, 7);
    expect(() => openSegment(altered).verify(), `byte ${at}`).toThrow(corrupt);
    expect(() => openSegment(bytes.subarray(0, at)), `cut at ${at}`).toThrow(corrupt);
    let outcome;
    try {
      outcome = answers(altered);
    } catch (error) {
      outcome = error;
    }
    expect(outcome).toEqual(outcome instanceof Error ? corrupt : expected);
  }
});

test("a segment in a newer format is refused as such", () => {
  const bytes = bytesWrittenBy((file) => new PageWriter(file).finish({}, SEGMENT_FORMAT + 1));
  expect(() => openSegment(bytes)).toThrow(expect.objectContaining({ error: "index_too_new" }));
});

test("the cache of tables stays within its bound, and both caches forget a segment on request", () => {
  usePageCache(newPageCache(4_000_000));
  const cache = new TableCache(20_000);
  const segment = openSegment(segmentBytes(documentsFrom(seeded(4), 2000), analyzers), cache);
  let most = 0;
  for (let row = 0; row < segment.rowCount; row += 7) {
    segment.remember(`table ${row}`, 3000, () => row);
    segment.documentId(segment.documentOf(row));
    most = Math.max(most, cache.bytes);
  }
  expect(most).toBeGreaterThan(10_000);
  expect(most).toBeLessThanOrEqual(20_000);
  expect(kernels.cachedPageCount()).toBeGreaterThan(0);
  segment.forget();
  expect([cache.bytes, kernels.cachedPageCount()]).toEqual([0, 0]);
});

test("revisions and failures list the live documents of all segments by id", () => {
  const documents = documentsFrom(seeded(5), 400);
  const halves = [documents.slice(0, 200), documents.slice(200)];
  const views = halves.map((half) =>
    viewWithout(
      openSegment(segmentBytes(half, analyzers)),
      half.slice(0, 50).map(({ id }) => id),
    ),
  );
  const live = halves.flatMap((half) => half.slice(50)).sort((a, b) => compareUtf8(a.id, b.id));
  const page = live.slice(11, 111);
  expect(revisions(views, live[10].id, 100)).toEqual({
    ids: page.map(({ id }) => id),
    tags: page.map(({ rev }) => revisionTag(rev)),
  });
  const threw = live
    .flatMap(({ id, failures = [] }) => failures.map((failure) => ({ id, ...failure })))
    .filter(({ error }) => error === "threw");
  expect(threw.length).toBeGreaterThan(3);
  expect(failures(views, { skip: 1, limit: 3, error: "threw" })).toEqual({
    total: threw.length,
    rows: threw.slice(1, 4),
  });
});

test("suggestions count live rows, and fall back on near spellings", () => {
  const first = openSegment(segmentBytes([withText("a", "painted pain"), withText("b", "painter painted")], analyzers));
  const views = [
    viewWithout(first, ["a"]),
    { segment: openSegment(segmentBytes([withText("c", "painted x walnut")], analyzers)) },
  ];
  const suggestions = (text) =>
    suggest(views, { field: "f", text, limit: 5 }, unlimited()).map((each) => `${each.text} ${each.count}`);
  expect(suggestions("pain")).toEqual(["painted 2", "painter 1"]);
  expect(suggestions("paintre")).toEqual(["painter 1", "painted 2"]);
  expect(suggestions("q")).toEqual([]);
  expect(distinctValues(views, "f", 5, unlimited())).toEqual(["pain", "painted", "painter", "walnut", "x"]);
  expect(() => distinctValues(views, "f", 3, unlimited())).toThrow(/more than 3/);
  expect(rewrite(views, { kind: "fuzzy", field: "f", term: "painted", maxEdits: 1 }, unlimited()).frequencies).toEqual([
    { field: "f", term: "painted", rows: 3 },
    { field: "f", term: "painter", rows: 1 },
  ]);
});
