/**
 * The one file that says what an index holds. Numbers are little-endian.
 *
 *     "CFTIMANI"  u32 format  u32 length of the JSON  JSON  bit sets  u32 CRC-32 of all before it
 *
 * The bit sets are each segment's deleted documents and deleted rows, in the order and at the lengths that the JSON
 * gives. Every later format keeps the first twelve bytes and the last four, so that new can be told from damaged.
 */
import { crc32 } from "node:zlib";
import type { AnalyzerSpec, Json } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";

const MANIFEST_FORMAT = 1;
const MAGIC = "CFTIMANI";
const FORMAT_AT = 8;
const LENGTH_AT = 12;
const JSON_AT = 16;
const CHECKSUM_BYTES = 4;

export interface IndexIdentity {
  group: string;
  name: string;
  analyzer: AnalyzerSpec;
}

/** Where an index stands in its life and in its source. */
export interface Stamp {
  uuid: string;
  version: number;
  modifiedAt: number;
  checkpoint: Json;
}

export interface ManifestSegment {
  file: string;
  bytes: number;
  deletedDocuments?: Int32Array;
  deletedRows?: Int32Array;
}

export interface Manifest {
  identity: IndexIdentity;
  stamp: Stamp;
  segments: ManifestSegment[];
}

interface Header extends Omit<Manifest, "segments"> {
  segments: { file: string; bytes: number; deletedDocumentWords: number; deletedRowWords: number }[];
}

export function encodeManifest({ identity, stamp, segments }: Manifest): Uint8Array {
  const header: Header = {
    identity,
    stamp,
    segments: segments.map(({ file, bytes, deletedDocuments, deletedRows }) => ({
      file,
      bytes,
      deletedDocumentWords: deletedDocuments?.length ?? 0,
      deletedRowWords: deletedRows?.length ?? 0,
    })),
  };
  const json = Buffer.from(JSON.stringify(header));
  const bitSets = segments
    .flatMap(({ deletedDocuments, deletedRows }) => [deletedDocuments, deletedRows])
    .filter((bits) => bits !== undefined)
    .map((bits) => new Uint8Array(bits.buffer, bits.byteOffset, bits.byteLength));
  const bytes = Buffer.concat([Buffer.alloc(JSON_AT), json, ...bitSets, Buffer.alloc(CHECKSUM_BYTES)]);
  bytes.write(MAGIC);
  bytes.writeUInt32LE(MANIFEST_FORMAT, FORMAT_AT);
  bytes.writeUInt32LE(json.length, LENGTH_AT);
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -CHECKSUM_BYTES)), bytes.length - CHECKSUM_BYTES);
  return bytes;
}

/** Throws `index_corrupt` or `index_too_new`, naming `path`. */
export function decodeManifest(contents: Uint8Array, path: string): Manifest {
  const bytes = Buffer.from(contents.buffer, contents.byteOffset, contents.length);
  checkFrame(bytes, path);
  let position = JSON_AT + bytes.readUInt32LE(LENGTH_AT);
  const { identity, stamp, segments } = JSON.parse(bytes.toString("utf8", JSON_AT, position)) as Header;
  const nextBitSet = (words: number): Int32Array | undefined => {
    if (words === 0) return undefined;
    const bits = new Int32Array(words);
    position += bytes.copy(new Uint8Array(bits.buffer), 0, position, position + bits.byteLength);
    return bits;
  };
  return {
    identity,
    stamp,
    segments: segments.map((segment) => ({
      file: segment.file,
      bytes: segment.bytes,
      deletedDocuments: nextBitSet(segment.deletedDocumentWords),
      deletedRows: nextBitSet(segment.deletedRowWords),
    })),
  };
}

function checkFrame(bytes: Buffer, path: string): void {
  const isWhole =
    bytes.length >= JSON_AT + CHECKSUM_BYTES &&
    bytes.toString("latin1", 0, MAGIC.length) === MAGIC &&
    bytes.readUInt32LE(bytes.length - CHECKSUM_BYTES) === crc32(bytes.subarray(0, -CHECKSUM_BYTES));
  if (!isWhole) throw new FtiError("index_corrupt", `${path} is cut short or altered`, { path });
  const format = bytes.readUInt32LE(FORMAT_AT);
  if (format > MANIFEST_FORMAT) {
    throw new FtiError("index_too_new", `${path} is in format ${format}; this version reads up to ${MANIFEST_FORMAT}`, {
      hint: "Run the newer couch-fti that wrote it, or delete that index's folder to have it built again.",
    });
  }
}
