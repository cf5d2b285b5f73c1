/** Reads what codec/postings-writer.ts wrote, a block at a time and in any order. This is the one reader of skip tables. */
import { peek, read } from "./read";
import { allocate, END, intAt, setInt, SLACK, spend, spendAndCheck } from "./scratch";
import { afterVarint, packedAt, packedBytes, unpackRising, varintAt } from "./unpack";

export const BLOCK_ROWS = 128;
const FEWEST_PACKED = 8;
const SKIP_BYTES = 16;
/** Skip entries are copied out of the cache this many at a time. */
const GROUP_BLOCKS = 64;
const POSITION_BYTES_HELD = 256;

/** One entry of a skip table, as it is in the file. The ends count from the start of the blocks, and of the positions. */
@unmanaged
export class Skip {
  lastRow: i32;
  blockEnd: u32;
  positionsEnd: u32;
  peakImpact: f32;
}

@unmanaged
export class Postings {
  /** The loaded block's `size` rows, followed by at least 16 of END. codec/postings.ts reads this field. */
  rows: usize;
  size: i32;
  block: i32;
  /** The loaded block answers for the rows above `rowBefore`, up to `lastRow`. */
  rowBefore: i32;
  lastRow: i32;
  /** Where in `rows` the last search stopped. */
  cursor: i32;
  /** The loaded block as it is in the file, and its packed frequencies less 1. */
  bytes: usize;
  frequencies: usize;
  frequencyWidth: u32;

  file: f64;
  skipsOffset: u64;
  blocksOffset: u64;
  /** 0 unless the term is dense. */
  bitsOffset: u64;
  rowCount: i32;
  blockCount: i32;
  /** The skip entries of one group of blocks, with the entry before them at index -1. */
  skips: usize;
  group: i32;

  positionsOffset: u64;
  positionBytes: u32;
  /** For the block `positionsBlock`: how many positions each row and those before it have, and the packed run. */
  positionsBlock: i32;
  positionEnds: usize;
  runStart: u32;
  positionWidth: u32;
  /** A copy of the positions' bytes from `heldFrom` up to `heldTo`. */
  held: usize;
  heldFrom: u32;
  heldTo: u32;
  /** The position that was last read, and the indexes in the run of those that its row has left. */
  position: i32;
  nextIndex: u32;
  endIndex: u32;
}

/** With buffers for a term in up to `mostRows` rows. */
export function newPostings(mostRows: i32): Postings {
  const rowBytes = ((min(mostRows, BLOCK_ROWS) + 7) & ~7) * 4;
  const skipBytes = (min((mostRows >> 7) + 1, GROUP_BLOCKS) + 1) * SKIP_BYTES;
  const headBytes = (<i32>offsetof<Postings>() + 15) & ~15;
  const address = allocate(headBytes + skipBytes + rowBytes * 5 + 4 * SLACK + POSITION_BYTES_HELD);
  const postings = changetype<Postings>(address);
  postings.skips = address + headBytes + SKIP_BYTES;
  postings.rows = address + headBytes + skipBytes + 16;
  postings.bytes = postings.rows + rowBytes + SLACK;
  postings.positionEnds = postings.bytes + rowBytes * 3 + SLACK;
  postings.held = postings.positionEnds + rowBytes;
  return postings;
}

export function openPostings(
  postings: Postings,
  file: f64,
  offset: f64,
  rowCount: i32,
  rowBytes: u32,
  positionBytes: u32,
  rowsInSegment: i32,
): void {
  const blockCount = (rowCount + BLOCK_ROWS - 1) >> 7;
  const isDense = rowCount > BLOCK_ROWS && <i64>rowCount * 32 >= rowsInSegment;
  postings.file = file;
  postings.rowCount = rowCount;
  postings.blockCount = blockCount;
  postings.skipsOffset = <u64>offset;
  postings.blocksOffset = <u64>offset + (blockCount > 1 ? blockCount * SKIP_BYTES : 0);
  postings.positionsOffset = <u64>offset + rowBytes;
  postings.bitsOffset = isDense ? postings.positionsOffset - (((rowsInSegment + 31) >> 5) << 2) : 0;
  postings.positionBytes = positionBytes;
  postings.block = postings.positionsBlock = postings.group = postings.rowBefore = postings.lastRow = -1;
  postings.heldFrom = postings.heldTo = 0;
  if (blockCount > 1) return;

  // A single block has no skip table in the file, so one is made up for it.
  const only = changetype<Skip>(postings.skips);
  postings.group = 0;
  setStartOfTable(postings);
  only.blockEnd = rowBytes;
  only.peakImpact = Infinity;
  loadBlock(postings, 0);
  only.lastRow = postings.lastRow;
}

function setStartOfTable(postings: Postings): void {
  v128.store(postings.skips - SKIP_BYTES, i32x4(-1, 0, 0, 0));
}

function loadGroup(postings: Postings, group: i32): void {
  const first = group * GROUP_BLOCKS;
  const count = min(GROUP_BLOCKS, postings.blockCount - first);
  const before = min(first, 1);
  setStartOfTable(postings);
  const offset = postings.skipsOffset + (first - before) * SKIP_BYTES;
  read(postings.file, offset, (count + before) * SKIP_BYTES, postings.skips - before * SKIP_BYTES);
  postings.group = group;
}

export function skipOf(postings: Postings, block: i32): Skip {
  if (block >> 6 !== postings.group) loadGroup(postings, block >> 6);
  return changetype<Skip>(postings.skips + (block & (GROUP_BLOCKS - 1)) * SKIP_BYTES);
}

function previous(skip: Skip): Skip {
  return changetype<Skip>(changetype<usize>(skip) - SKIP_BYTES);
}

/** The first group that ends at `row` or later, or else the last. The one after the loaded group is tried first. */
function groupOf(postings: Postings, row: i32): i32 {
  let low = 0;
  let high = (postings.blockCount - 1) >> 6;
  const loaded = postings.group;
  if (loaded >= 0 && row > previous(changetype<Skip>(postings.skips)).lastRow) {
    if (loaded === high || row <= skipOf(postings, loaded * GROUP_BLOCKS + GROUP_BLOCKS - 1).lastRow) return loaded;
    low = loaded + 1;
  }
  for (let middle = low; low < high; middle = (low + high) >> 1) {
    const lastSkip = postings.skipsOffset + ((middle + 1) * GROUP_BLOCKS - 1) * SKIP_BYTES;
    if (load<i32>(peek(postings.file, lastSkip, 4)) < row) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The first block that ends at `row` or later; `blockCount` if there is none. */
export function blockOf(postings: Postings, row: i32): i32 {
  if (row > postings.rowBefore && row <= postings.lastRow) return postings.block;
  const first = groupOf(postings, row) * GROUP_BLOCKS;
  const skips = changetype<usize>(skipOf(postings, first));
  let low = 0;
  for (let count = min(GROUP_BLOCKS, postings.blockCount - first); count > 1; count -= count >> 1)
    low += (count >> 1) & -(<i32>(load<i32>(skips + (low + (count >> 1) - 1) * SKIP_BYTES) < row));
  return first + low + <i32>(load<i32>(skips + low * SKIP_BYTES) < row);
}

/** Gives the block's size. */
export function loadBlock(postings: Postings, block: i32): i32 {
  if (block === postings.block) return postings.size;
  const skip = skipOf(postings, block);
  const start = previous(skip).blockEnd;
  const rowBefore = previous(skip).lastRow;
  const size = min(BLOCK_ROWS, postings.rowCount - block * BLOCK_ROWS);
  const bytes = postings.bytes;
  spend(4 + (size >> 4));
  read(postings.file, postings.blocksOffset + start, skip.blockEnd - start, bytes);
  if (size < FEWEST_PACKED) {
    loadVarints(postings, size, rowBefore);
  } else {
    const width = <u32>load<u8>(bytes);
    unpackRising(bytes + 1, width, size, rowBefore, postings.rows);
    postings.frequencies = bytes + 2 + packedBytes(size, width);
    postings.frequencyWidth = load<u8>(postings.frequencies - 1);
  }
  const end = postings.rows + (size << 2);
  const padding = i32x4.splat(END);
  v128.store(end, padding);
  v128.store(end, padding, 16);
  v128.store(end, padding, 32);
  v128.store(end, padding, 48);
  postings.block = block;
  postings.rowBefore = rowBefore;
  postings.lastRow = load<i32>(end - 4);
  postings.cursor = 0;
  return (postings.size = size);
}

/** Leaves the frequencies as a packed run of full width, behind the longest that so few varints can be. */
function loadVarints(postings: Postings, size: i32, row: i32): void {
  const frequencies = postings.bytes + FEWEST_PACKED * 10;
  for (let i = 0, at = postings.bytes; i < size; i++, at = afterVarint) {
    const code = varintAt(at);
    setInt(postings.rows, i, (row += (code >> 1) + 1));
    setInt(frequencies, i, code & 1 ? 0 : varintAt(afterVarint) - 1);
  }
  postings.frequencies = frequencies;
  postings.frequencyWidth = 32;
}

/** The index in the loaded block of the first row that is not below `row`, which may be its size. */
export function indexOf(postings: Postings, row: i32): i32 {
  const rows = postings.rows;
  let first = postings.cursor;
  if (first > 0 && intAt(rows, first - 1) >= row) first = 0;
  while (intAt(rows, first + 15) < row) first += 16;
  postings.cursor = first;
  const at = rows + (first << 2);
  const wanted = i32x4.splat(row);
  const low = i16x8.narrow_i32x4_s(i32x4.gt_s(wanted, v128.load(at)), i32x4.gt_s(wanted, v128.load(at, 16)));
  const high = i16x8.narrow_i32x4_s(i32x4.gt_s(wanted, v128.load(at, 32)), i32x4.gt_s(wanted, v128.load(at, 48)));
  return first + popcnt(i8x16.bitmask(i8x16.narrow_i16x8_s(low, high)));
}

/** Loads the block that holds the first row not below `row`. False if there is none. */
export function loadBlockOf(postings: Postings, row: i32): bool {
  if (row > postings.rowBefore && row <= postings.lastRow) return true;
  const block = blockOf(postings, row);
  if (block === postings.blockCount) return false;
  loadBlock(postings, block);
  return true;
}

/** Loads the block that holds `row` and gives its index there, or -1. */
export function locate(postings: Postings, row: i32): i32 {
  if (!loadBlockOf(postings, row)) return -1;
  const index = indexOf(postings, row);
  return intAt(postings.rows, index) === row ? index : -1;
}

/** The first row not below `row`, or END. */
export function nextRow(postings: Postings, row: i32): i32 {
  return loadBlockOf(postings, row) ? intAt(postings.rows, indexOf(postings, row)) : END;
}

export function frequencyAt(postings: Postings, index: i32): i32 {
  return packedAt(postings.frequencies, postings.frequencyWidth, index) + 1;
}

/** The four bytes at `at` within the positions. */
function positionWord(postings: Postings, at: u32): u32 {
  if (at < postings.heldFrom || at + 4 > postings.heldTo) {
    const length = min<u32>(POSITION_BYTES_HELD, postings.positionBytes + 4 - at);
    read(postings.file, postings.positionsOffset + at, length, postings.held);
    postings.heldFrom = at;
    postings.heldTo = at + length;
  }
  return load<u32>(postings.held + at - postings.heldFrom);
}

/** Reads the first position of the loaded block's row `index`. */
export function startPositions(postings: Postings, index: i32): void {
  if (postings.positionsBlock !== postings.block) {
    unpackRising(postings.frequencies, postings.frequencyWidth, postings.size, 0, postings.positionEnds);
    postings.runStart = previous(skipOf(postings, postings.block)).positionsEnd + 1;
    postings.positionWidth = postings.positionBytes === 0 ? 0 : positionWord(postings, postings.runStart - 1) & 0xff;
    postings.positionsBlock = postings.block;
  }
  postings.nextIndex = index === 0 ? 0 : intAt(postings.positionEnds, index - 1);
  postings.endIndex = intAt(postings.positionEnds, index);
  postings.position = 0;
  spendAndCheck(2 + ((postings.endIndex - postings.nextIndex) >> 1));
  nextPosition(postings);
}

/** False if the row has no more. */
export function nextPosition(postings: Postings): bool {
  if (postings.nextIndex === postings.endIndex) return false;
  const width = postings.positionWidth;
  const bit = <u64>postings.nextIndex * width;
  postings.nextIndex++;
  if (width === 0) return true;
  const word = positionWord(postings, postings.runStart + <u32>(bit >> 3));
  postings.position += (word >> ((<u32>bit) & 7)) & ((<u32>-1) >> (32 - width));
  return true;
}
