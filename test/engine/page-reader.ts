// Reads made-up files through the page cache and checks every byte. As a thread, it does so until it is ended.
import { parentPort, workerData } from "node:worker_threads";
import { heap, intsAt, kernels, keyOf, PAGE, usePageCache, withScratch } from "../../src/engine/kernels/runtime.ts";
import { seeded } from "../support/random.ts";

export const PAGES_PER_FILE = 12;
const FILE_BYTES = PAGES_PER_FILE * PAGE;

/** The same in every thread. Each counts the pages that were loaded from it. */
export function madeUpFiles() {
  return [1.5, 2.5, 1e-300].map((key, n) => {
    const bytes = Buffer.alloc(FILE_BYTES);
    for (let at = 0; at < FILE_BYTES; at += 4) bytes.writeInt32LE(Math.imul(at + n + 1, 0x9e3779b1), at);
    const file = { key, lastUse: -1, bytes, loads: 0 };
    const loadPage = (page, into) => {
      file.loads++;
      bytes.copy(into, 0, page * PAGE);
    };
    return Object.assign(file, { loadPage });
  });
}

export function expectBytes(file, offset, length) {
  const into = kernels.reserve(length);
  kernels.readBytes(keyOf(file), offset, length, into);
  if (heap.bytes.compare(file.bytes, offset, offset + length, into, into + length) !== 0)
    throw new Error(`wrong bytes at ${offset}`);
}

function expectColumn(file, random) {
  const bits = random.pick([1, 8, 32, random.int(2, 25)]);
  const offset = random.int(0, PAGE);
  const lastRow = Math.floor(((FILE_BYTES - offset - 4) * 8) / bits);
  const [rows, values] = [0, 1].map(() => intsAt(kernels.allocate(4000), 1000));
  const stride = random.pick([1, 40, 3000]);
  let count = 0;
  for (let row = random.int(0, lastRow); row <= lastRow && count < 1000; row += random.int(1, stride))
    rows[count++] = row;
  kernels.gatherColumn(keyOf(file), offset, bits, rows.byteOffset, count, values.byteOffset);
  for (let i = 0; i < count; i++) {
    const bit = rows[i] * bits;
    const expected = (file.bytes.readInt32LE(offset + (bit >>> 3)) >>> (bit & 7)) & (-1 >>> (32 - bits));
    if (values[i] !== expected) throw new Error(`wrong value of ${bits} bits in row ${rows[i]}`);
  }
}

export function readAtRandom(files, random, times) {
  for (let i = 0; i < times; i++) {
    withScratch(() => {
      const file = random.pick(files);
      const length = random.pick([1, 100, PAGE, 2 * PAGE]);
      if (i % 500 === 499) kernels.forgetPages(file.key, PAGES_PER_FILE);
      else if (i % 8 === 0) expectColumn(file, random);
      else expectBytes(file, random.int(0, FILE_BYTES - length), length);
    });
  }
}

if (workerData?.pageCache) {
  usePageCache(workerData.pageCache);
  const [files, random] = [madeUpFiles(), seeded(workerData.seed)];
  readAtRandom(files, random, workerData.reads);
  parentPort.postMessage(files.reduce((sum, { loads }) => sum + loads, 0));
  readAtRandom(files, random, Infinity);
}
