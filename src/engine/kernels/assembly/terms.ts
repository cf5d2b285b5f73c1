/**
 * Reads what codec/terms-writer.ts wrote. A dictionary is given by its file, the offset of its chunk index, and its
 * number of terms. One block is loaded at a time, into reserved space.
 */
import { newPostings, openPostings } from "./postings";
import { peek, read } from "./read";
import { allocate, copy, release, reserve, setDouble, spend } from "./scratch";
import { markTerm } from "./term-matcher";
import { afterVarint, varintAt } from "./unpack";

export const BLOCK_TERMS = 32;
const CHUNK_BLOCKS = 64;
const BLOCK_ENTRY_BYTES = 12;
const CHUNK_ENTRY_BYTES = 24;
const LONG_NIBBLE: u32 = 15;

/** The numbers that a call leaves for JavaScript, as doubles. */
const results = memory.data(64, 16);

export function resultsAddress(): usize {
  return results;
}

/** Where the loaded block's next term and next size are, and where the postings of that size start. */
let nextTerm: usize = 0;
let nextSize: usize = 0;
let nextPostings: u64 = 0;
/** The term that `readTerm` assembled. It has room for any term of the loaded block. */
export let term: usize = 0;
export let termLength: u32 = 0;
/** Of the term whose header was last read: the bytes that it shares with the one before, and the rest. */
let sharedBytes: u32 = 0;
let suffix: usize = 0;
/** Of the size that was last read. */
let rowCount: i32 = 0;
let rowBytes: u32 = 0;
let positionBytes: u32 = 0;

function blockCountOf(termCount: i32): i32 {
  return (termCount + BLOCK_TERMS - 1) >> 5;
}

export function loadTerms(file: f64, index: f64, termCount: i32, block: i32, withSizes: bool): void {
  const chunk = peek(file, <u64>index + (block >> 6) * CHUNK_ENTRY_BYTES, CHUNK_ENTRY_BYTES);
  const chunkPostings = <u64>load<f64>(chunk);
  const chunkOffset = <u64>load<f64>(chunk, 8);
  const chunkLength = load<u32>(chunk, 16);
  const inChunk = block & (CHUNK_BLOCKS - 1);
  const isLast = inChunk === CHUNK_BLOCKS - 1 || block === blockCountOf(termCount) - 1;
  const startOfSizes = isLast ? load<u32>(peek(file, chunkOffset + 4, 4)) : 0;
  const entry = peek(file, chunkOffset + inChunk * BLOCK_ENTRY_BYTES, 2 * BLOCK_ENTRY_BYTES);
  const termBytes = (isLast ? startOfSizes : load<u32>(entry, 12)) - load<u32>(entry);
  const sizeBytes = withSizes ? (isLast ? chunkLength : load<u32>(entry, 16)) - load<u32>(entry, 4) : 0;
  spend(10 + (termBytes >> 5));
  nextTerm = reserve(2 * termBytes + sizeBytes + 16);
  nextSize = nextTerm + termBytes;
  term = nextSize + sizeBytes + 16;
  nextPostings = chunkPostings + load<u32>(entry, 8);
  read(file, chunkOffset + load<u32>(entry), termBytes, nextTerm);
  read(file, chunkOffset + load<u32>(entry, 4), sizeBytes, nextSize);
}

function readHeader(): void {
  const header = <u32>load<u8>(nextTerm);
  let at = nextTerm + 1;
  let shared = header >> 4;
  let rest = header & 15;
  if (shared === LONG_NIBBLE) {
    shared = varintAt(at);
    at = afterVarint;
  }
  if (rest === LONG_NIBBLE) {
    rest = varintAt(at);
    at = afterVarint;
  }
  sharedBytes = shared;
  termLength = shared + rest;
  suffix = at;
  nextTerm = at + rest;
}

/** Moves on by `count` terms of the loaded block. */
export function readTerms(count: i32): void {
  for (; count > 0; count--) {
    readHeader();
    copy(term + sharedBytes, suffix, termLength - sharedBytes);
  }
}

function readSize(): void {
  const code = varintAt(nextSize);
  const isOneRow = (code & 1) === 1;
  rowCount = isOneRow ? 1 : code >> 1;
  rowBytes = isOneRow ? (code >> 1) & 3 : varintAt(afterVarint);
  positionBytes = isOneRow ? code >> 3 : varintAt(afterVarint);
  nextSize = afterVarint;
  nextPostings += rowBytes + positionBytes;
}

function postingsOffset(): f64 {
  return <f64>(nextPostings - rowBytes - positionBytes);
}

/** How many bytes are the same at the start of both, up to `most`. */
function commonPrefix(a: usize, b: usize, most: u32): u32 {
  for (let at: u32 = 0; at < most; at += 16) {
    const differences = i8x16.bitmask(i8x16.ne(v128.load(a + at), v128.load(b + at)));
    if (differences !== 0) return min<u32>(most, at + ctz(differences));
  }
  return most;
}

/** Whether the term in the file at `offset` is above the target. */
function isAbove(file: f64, offset: u64, length: u32, target: usize, targetLength: u32): bool {
  const most = min(length, targetLength);
  const bytes = reserve(most);
  read(file, offset, most, bytes);
  const same = commonPrefix(bytes, target, most);
  return same === most ? length > targetLength : load<u8>(bytes + same) > load<u8>(target + same);
}

/** The last block whose first term is not above the target, or the first block. */
function blockFor(file: f64, index: u64, termCount: i32, target: usize, length: u32): i32 {
  const blockCount = blockCountOf(termCount);
  const chunkCount = (blockCount + CHUNK_BLOCKS - 1) >> 6;
  let low = 0;
  for (let high = chunkCount - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    const ends = peek(file, index + middle * CHUNK_ENTRY_BYTES - 4, CHUNK_ENTRY_BYTES + 4);
    const offset = index + chunkCount * CHUNK_ENTRY_BYTES + load<u32>(ends);
    if (isAbove(file, offset, load<u32>(ends, CHUNK_ENTRY_BYTES) - load<u32>(ends), target, length)) high = middle - 1;
    else low = middle;
  }
  const firstBlock = low * CHUNK_BLOCKS;
  const chunkOffset = <u64>load<f64>(peek(file, index + low * CHUNK_ENTRY_BYTES + 8, 8));
  low = 0;
  for (let high = min(CHUNK_BLOCKS, blockCount - firstBlock) - 1; low < high;) {
    const middle = (low + high + 1) >> 1;
    const offset = chunkOffset + load<u32>(peek(file, chunkOffset + middle * BLOCK_ENTRY_BYTES, 4));
    const header = (nextTerm = peek(file, offset, 6));
    readHeader();
    if (isAbove(file, offset + (suffix - header), termLength, target, length)) high = middle - 1;
    else low = middle;
  }
  return firstBlock + low;
}

/**
 * Finds the first term that is not below the target, which is the first `length` bytes of reserved space. Gives its
 * ordinal if it is the target, and otherwise the ordinal's complement. With `withPostings`, a term that was found leaves
 * the results of `findPostings`.
 */
export function findTerm(file: f64, index: f64, termCount: i32, length: u32, withPostings: bool): i32 {
  const target = allocate(length);
  const block = blockFor(file, <u64>index, termCount, target, length);
  loadTerms(file, index, termCount, block, withPostings);
  release(target);
  const first = block * BLOCK_TERMS;
  const end = min(first + BLOCK_TERMS, termCount);
  // No term is assembled: it is enough to know how many bytes the one before shares with the target.
  for (let ordinal = first, matched: u32 = 0; ordinal < end; ordinal++) {
    readHeader();
    if (sharedBytes > matched) continue;
    if (sharedBytes < matched) return ~ordinal;
    const same = commonPrefix(suffix, target + matched, min(termLength, length) - matched);
    matched += same;
    if (matched < length) {
      if (matched < termLength && load<u8>(suffix + same) > load<u8>(target + matched)) return ~ordinal;
      continue;
    }
    if (termLength > length) return ~ordinal;
    if (withPostings) reportPostings(ordinal);
    return ordinal;
  }
  return ~end;
}

function reportPostings(ordinal: i32): void {
  for (let i = 0; i <= (ordinal & (BLOCK_TERMS - 1)); i++) readSize();
  setDouble(results, 0, postingsOffset());
  setDouble(results, 1, rowCount);
  setDouble(results, 2, rowBytes);
  setDouble(results, 3, positionBytes);
}

/** Gives the address of a term in reserved space. Its length is the first result. */
export function termAt(file: f64, index: f64, termCount: i32, ordinal: i32): usize {
  loadTerms(file, index, termCount, ordinal >> 5, false);
  readTerms((ordinal & (BLOCK_TERMS - 1)) + 1);
  setDouble(results, 0, termLength);
  return term;
}

/** Copies a term, unless it is longer than `most`, and gives its length. */
export function copyTerm(file: f64, index: f64, termCount: i32, ordinal: i32, into: usize, most: u32): i32 {
  termAt(file, index, termCount, ordinal);
  if (termLength <= most) copy(into, term, termLength);
  return termLength;
}

/** Gives the address of a block in reserved space. The results are the bytes of its terms and sizes, and its postings' offset. */
export function termBlock(file: f64, index: f64, termCount: i32, block: i32): usize {
  loadTerms(file, index, termCount, block, true);
  setDouble(results, 0, nextSize - nextTerm);
  setDouble(results, 1, term - 16 - nextSize);
  setDouble(results, 2, <f64>nextPostings);
  return nextTerm;
}

/** Sets the bit of each row that holds a term from `first` up to `end`, all in one block. */
export function markTerms(file: f64, index: f64, termCount: i32, first: i32, end: i32, rows: i32, bits: usize): void {
  const postings = newPostings(rows);
  loadTerms(file, index, termCount, first >> 5, true);
  for (let ordinal = first & ~(BLOCK_TERMS - 1); ordinal < end; ordinal++) {
    readSize();
    if (ordinal < first) continue;
    openPostings(postings, file, postingsOffset(), rowCount, rowBytes, positionBytes, rows);
    markTerm(postings, 0, rows, bits);
  }
  release(changetype<usize>(postings));
}
