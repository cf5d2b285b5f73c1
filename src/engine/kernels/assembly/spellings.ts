/**
 * Finds the terms within one or two edits of a word. Signatures rule most terms out, 128 at a step, and the rest are
 * measured as automaton/fuzzy.ts measures them.
 *
 * A term's signature has a bit for each of its characters modulo 26, and six for its length modulo 64. A page of
 * signatures covers 1,024 terms, and has for each of the 32 bits a slice that says which terms have it. Such pages are
 * not on disk: each is worked out when the page cache lacks it.
 */
import { admit, PAGE } from "./page-cache";
import { readCached } from "./read";
import { intAt, setInt, SLACK, spend } from "./scratch";
import { BLOCK_TERMS, loadTerms, readTerms, term, termLength } from "./terms";

const PAGE_TERMS = 1024;
const SLICE_BYTES = PAGE_TERMS / 8;
const LETTERS = 26;
const LENGTH_BITS = 6;

const signatures = memory.data(PAGE + SLACK, 16);
const candidates = memory.data(SLICE_BYTES, 16);

/** Where the character that was last read ends. */
let afterCharacter: usize = 0;

function characterAt(at: usize): i32 {
  let character = <i32>load<u8>(at++);
  if (character >= 0xc0) {
    const following = character < 0xe0 ? 1 : character < 0xf0 ? 2 : 3;
    character &= 0x3f >> following;
    for (let i = 0; i < following; i++) character = (character << 6) | (load<u8>(at++) & 0x3f);
  }
  afterCharacter = at;
  return character;
}

function makeSignatures(file: f64, index: f64, termCount: i32, page: i32): void {
  memory.fill(signatures, 0, PAGE);
  spend(6 * PAGE_TERMS);
  for (let i = 0; i < min(PAGE_TERMS, termCount - page * PAGE_TERMS); i++) {
    if (i % BLOCK_TERMS === 0) loadTerms(file, index, termCount, (page * PAGE_TERMS + i) / BLOCK_TERMS, false);
    readTerms(1);
    let signature: u32 = 0;
    let length = 0;
    for (let at = term; at < term + termLength; at = afterCharacter, length++)
      signature |= 1 << (<u32>characterAt(at) % LETTERS);
    for (signature |= length << LETTERS; signature !== 0; signature &= signature - 1) {
      const at = signatures + ctz(signature) * SLICE_BYTES + (i >> 3);
      store<u8>(at, (<i32>load<u8>(at)) | (1 << (i & 7)));
    }
  }
}

function withLength(slices: usize, length: i32): v128 {
  let differs = i32x4.splat(0);
  for (let bit = 0; bit < LENGTH_BITS; bit++) {
    const slice = v128.load(slices + (LETTERS + bit) * SLICE_BYTES);
    differs = v128.or(differs, v128.xor(slice, i32x4.splat(-((length >> bit) & 1))));
  }
  return v128.not(differs);
}

/**
 * Of 128 terms, those that may be in reach. Each letter that only the word has takes an edit, and those edits cannot
 * also make the term longer. Likewise for the letters that only the term has, and making it shorter.
 */
function sift(slices: usize, letters: u32, length: i32, maxEdits: i32): v128 {
  // Which terms lack at least one, two and three of the word's letters, and which have that many others.
  let lacks1 = i32x4.splat(0);
  let lacks2 = lacks1;
  let lacks3 = lacks1;
  let adds1 = lacks1;
  let adds2 = lacks1;
  let adds3 = lacks1;
  for (let rest = letters; rest !== 0; rest &= rest - 1) {
    const has = v128.load(slices + ctz(rest) * SLICE_BYTES);
    lacks3 = v128.or(lacks3, v128.andnot(lacks2, has));
    lacks2 = v128.or(lacks2, v128.andnot(lacks1, has));
    lacks1 = v128.or(lacks1, v128.not(has));
  }
  if (!v128.any_true(v128.not(maxEdits === 1 ? lacks2 : lacks3))) return i32x4.splat(0);
  for (let rest = ~letters & ((1 << LETTERS) - 1); rest !== 0; rest &= rest - 1) {
    const has = v128.load(slices + ctz(rest) * SLICE_BYTES);
    adds3 = v128.or(adds3, v128.and(adds2, has));
    adds2 = v128.or(adds2, v128.and(adds1, has));
    adds1 = v128.or(adds1, has);
  }
  if (maxEdits === 1) {
    lacks3 = lacks2;
    lacks2 = lacks1;
    adds3 = adds2;
    adds2 = adds1;
  }
  let near = withLength(slices, length);
  near = v128.or(near, v128.andnot(withLength(slices, length + 1), lacks2));
  near = v128.or(near, v128.andnot(withLength(slices, length - 1), adds2));
  if (maxEdits === 2) {
    near = v128.or(near, v128.andnot(withLength(slices, length + 2), lacks1));
    near = v128.or(near, v128.andnot(withLength(slices, length - 2), adds1));
  }
  return v128.andnot(near, v128.or(lacks3, adds3));
}

/** The characters in the term that `editsTo` last found in reach. */
let termCharacters = 0;

/** The edits between the current term and the word, or 3 if there are more than 2. See `FuzzyMachine` for the bands. */
function editsTo(word: usize, length: i32): i32 {
  let row0 = 0b00100;
  let row1 = 0b01100;
  let row2 = 0b11100;
  let swap1 = 0;
  let swap2 = 0;
  let read = 0;
  for (let at = term; at < term + termLength; at = afterCharacter, read++) {
    if (row2 === 0 || read === length + 2) return 3;
    const character = characterAt(at);
    const band = word + ((read - 2) << 2);
    const equal =
      i32x4.bitmask(i32x4.eq(v128.load(band), i32x4.splat(character))) | ((<i32>(intAt(band, 4) === character)) << 4);
    const next0 = row0 & equal;
    const next1 = (row1 & equal) | row0 | (row0 >> 1) | (next0 << 1) | (swap1 & (equal << 1));
    const next2 = (row2 & equal) | row1 | (row1 >> 1) | (next1 << 1) | (swap2 & (equal << 1)) | next1;
    swap1 = row0 & (equal >> 1);
    swap2 = row1 & (equal >> 1);
    row0 = next0;
    row1 = next1 & 31;
    row2 = next2 & 31;
  }
  const bit = length - read + 2;
  if (bit > 4) return 3;
  termCharacters = read;
  return (row0 >> bit) & 1 ? 0 : (row1 >> bit) & 1 ? 1 : (row2 >> bit) & 1 ? 2 : 3;
}

/**
 * Searches one page's worth of terms. `word` is `length` code points (i32), with two of -1 before them and six after.
 * Writes three i32 for each term in reach: its ordinal, its edits and its length in characters. Gives how many there are.
 */
export function findSpellings(
  file: f64,
  index: f64,
  termCount: i32,
  signaturesFile: f64,
  page: i32,
  word: usize,
  length: i32,
  maxEdits: i32,
  found: usize,
): i32 {
  const key = reinterpret<u64>(signaturesFile);
  if (!readCached(key, page, 0, PAGE, signatures)) {
    makeSignatures(file, index, termCount, page);
    admit(key, page, signatures);
  }
  let letters: u32 = 0;
  for (let i = 0; i < length; i++) letters |= 1 << (<u32>intAt(word, i) % LETTERS);
  for (let at = 0; at < SLICE_BYTES; at += 16)
    v128.store(candidates + at, sift(signatures + at, letters, length, maxEdits));

  let count = 0;
  for (let i = 0; i < PAGE_TERMS / BLOCK_TERMS; i++) {
    const first = page * PAGE_TERMS + i * BLOCK_TERMS;
    let ordinal = first - 1;
    for (let rest = intAt(candidates, i); rest !== 0 && first + ctz(rest) < termCount; rest &= rest - 1) {
      if (ordinal < first) loadTerms(file, index, termCount, first / BLOCK_TERMS, false);
      readTerms(first + ctz(rest) - ordinal);
      ordinal = first + ctz(rest);
      spend(4 + (termLength >> 1));
      const edits = editsTo(word, length);
      if (edits > maxEdits) continue;
      setInt(found, 3 * count, ordinal);
      setInt(found, 3 * count + 1, edits);
      setInt(found, 3 * count++ + 2, termCharacters);
    }
  }
  return count;
}
