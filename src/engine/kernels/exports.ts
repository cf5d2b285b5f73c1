/** The types of what assembly/index.ts exports. Each function's contract is beside its source, in the file named here. */

/** Of a byte in the thread's scratch memory. For a scorer, 0 stands for none. */
export type Address = number;
/** See `keyOf`. */
export type FileKey = number;

/** A list of matches. */
type List = [rows: Address, scores: Address, count: number];
type Dictionary = [file: FileKey, chunkIndex: number, termCount: number];
type Column = [file: FileKey, offset: number, bits: number];
type Span = [from: number, to: number];

export interface Kernels {
  // scratch.ts
  allocate(bytes: number): Address;
  reserve(bytes: number): Address;
  release(address: Address): void;
  clear(address: Address, bytes: number): void;
  takeWork(): number;

  // page-cache.ts, read.ts
  attachCache(memoryBytes: number, processorReordersLoads: boolean): void;
  forgetPages(file: FileKey, pageCount: number): void;
  cachedPageCount(): number;
  readBytes(file: FileKey, offset: number, length: number, into: Address): void;
  gatherColumn(...call: [...Column, rows: Address, count: number, into: Address]): void;

  // unpack.ts
  unpackCounts(run: Address, width: number, count: number, into: Address): void;
  unpackRising(run: Address, width: number, count: number, previous: number, into: Address): void;

  // terms.ts, spellings.ts
  resultsAddress(): Address;
  findTerm(...call: [...Dictionary, length: number, withPostings: boolean]): number;
  termAt(...call: [...Dictionary, ordinal: number]): Address;
  copyTerm(...call: [...Dictionary, ordinal: number, into: Address, most: number]): number;
  termBlock(...call: [...Dictionary, block: number]): Address;
  markTerms(...call: [...Dictionary, first: number, end: number, rowsInSegment: number, bits: Address]): void;
  findSpellings(
    ...call: [
      ...Dictionary,
      signatures: FileKey,
      page: number,
      word: Address,
      length: number,
      most: number,
      found: Address,
    ]
  ): number;

  // postings.ts
  newPostings(mostRows: number): Address;
  openPostings(
    postings: Address,
    file: FileKey,
    offset: number,
    rowCount: number,
    rowBytes: number,
    positionBytes: number,
    rowsInSegment: number,
  ): void;
  loadBlock(postings: Address, block: number): number;
  locate(postings: Address, row: number): number;
  nextRow(postings: Address, row: number): number;
  frequencyAt(postings: Address, index: number): number;

  // scorer.ts, term-matcher.ts, phrase.ts
  newScorer(
    weight: number,
    peakFactor: number,
    normCache: Address,
    lengths: FileKey,
    lengthsOffset: number,
    boosts: FileKey,
  ): Address;
  scoreFractions(scorer: Address, frequencies: Address, ...list: List): void;
  collectTerm(
    postings: Address,
    scorer: Address,
    minScore: number,
    ...rest: [...Span, rows: Address, scores: Address]
  ): number;
  narrowByTerm(postings: Address, scorer: Address, ...list: List): number;
  boundOfTerm(postings: Address, scorer: Address, ...span: Span): number;
  markTerm(postings: Address, ...rest: [...Span, bits: Address]): void;
  listPositions(postings: Address, index: number): Address;
  narrowByPhrase(slots: Address, slotCount: number, scorer: Address, ...list: List): number;

  // bit-sets.ts
  markRows(bits: Address, rows: Address, count: number): void;
  orBits(bits: Address, other: Address, bytes: number): void;
  andBits(bits: Address, other: Address, bytes: number): void;
  andNotBits(bits: Address, other: Address, bytes: number): void;
  countBits(bits: Address, bytes: number): number;
  listBits(bits: Address, ...rest: [...Span, rows: Address]): number;

  // matches.ts
  fillRows(rows: Address, ...span: Span): void;
  fillScores(scores: Address, count: number, score: number): void;
  addToScores(scores: Address, count: number, score: number): void;
  copyRows(into: Address, rows: Address, count: number): void;
  keepAbove(minScore: number, ...list: List): number;
  keepByBit(bits: Address, wanted: 0 | 1, ...list: List): number;
  keepByColumn(...call: [...Column, first: number, end: number, ...List]): number;
  keepByClauses(clauses: Address, minimum: number, ...list: List): number;
  addFound(...call: [...found: List, rows: Address, scores: Address]): void;
  mergeSums(...call: [...a: List, ...b: List, rows: Address, scores: Address]): number;
  tallySums(seen: Address, totals: Address, ...list: List): void;
  tallyBest(seen: Address, totals: Address, ...list: List): void;
  tallyClauses(seen: Address, clauses: Address, rows: Address, count: number): void;
  addTotals(totals: Address, ...list: List): void;

  // top-rows.ts
  newTop(wanted: number, afterRank: number, afterRow: number, highest: number): Address;
  offerRows(top: Address, rows: Address, ranks: Address, count: number): number;
  sortTop(top: Address): void;
  rankScores(scores: Address, count: number, sign: number, ranks: Address): void;
  rankOrdinals(values: Address, count: number, missing: number, sign: number, ranks: Address): void;

  // stored.ts
  copyShortRecord(file: FileKey, blockIndex: number, row: number, into: Address): number;
  decompress(from: Address, into: Address, length: number): void;
}
