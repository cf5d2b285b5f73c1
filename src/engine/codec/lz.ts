/**
 * LZ77 for blocks of a few kilobytes. zlib packs tighter, but merely setting it up costs more than unpacking one of these.
 *
 *     varint unpacked length, then until that is reached:
 *     varint literal bytes, those bytes, and unless they end the block: varint distance back, varint bytes to repeat less 4
 *
 * kernels/assembly/stored.ts unpacks them.
 */
import type { ByteWriter } from "./bytes.ts";

const SHORTEST_MATCH = 4;
const HASH_BITS = 12;
/** Where each run of four bytes was last seen, plus 1. */
const lastSeen = new Int32Array(1 << HASH_BITS);

export function compress({ bytes, view, length }: ByteWriter, out: ByteWriter): void {
  let literalsFrom = 0;
  const writeLiterals = (to: number): void => {
    out.varint(to - literalsFrom);
    out.copy(bytes, literalsFrom, to);
  };
  lastSeen.fill(0);
  out.varint(length);
  for (let at = 0; at + SHORTEST_MATCH <= length;) {
    const run = view.getInt32(at, true);
    const slot = Math.imul(run, 0x9e3779b1) >>> (32 - HASH_BITS);
    const earlier = lastSeen[slot] - 1;
    lastSeen[slot] = at + 1;
    if (earlier < 0 || view.getInt32(earlier, true) !== run) {
      at++;
      continue;
    }
    let matched = SHORTEST_MATCH;
    while (at + matched < length && bytes[earlier + matched] === bytes[at + matched]) matched++;
    writeLiterals(at);
    out.varint(at - earlier);
    out.varint(matched - SHORTEST_MATCH);
    literalsFrom = at += matched;
  }
  if (literalsFrom < length) writeLiterals(length);
}
