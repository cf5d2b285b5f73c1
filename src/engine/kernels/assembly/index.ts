/** The engine's inner loops and its page cache, in AssemblyScript. `../exports.ts` gives their types to JavaScript. */
export { andBits, andNotBits, countBits, listBits, markRows, orBits } from "./bit-sets";
export {
  addFound,
  addToScores,
  addTotals,
  copyRows,
  fillRows,
  fillScores,
  keepAbove,
  keepByBit,
  keepByClauses,
  keepByColumn,
  mergeSums,
  tallyBest,
  tallyClauses,
  tallySums,
} from "./matches";
export { attachCache, cachedPageCount, forgetPages } from "./page-cache";
export { narrowByPhrase } from "./phrase";
export { frequencyAt, loadBlock, locate, newPostings, nextRow, openPostings } from "./postings";
export { gatherColumn, readBytes } from "./read";
export { newScorer, scoreFractions } from "./scorer";
export { allocate, clear, release, reserve, takeWork } from "./scratch";
export { findSpellings } from "./spellings";
export { copyShortRecord, decompress } from "./stored";
export { boundOfTerm, collectTerm, listPositions, markTerm, narrowByTerm } from "./term-matcher";
export { copyTerm, findTerm, markTerms, resultsAddress, termAt, termBlock } from "./terms";
export { newTop, offerRows, rankOrdinals, rankScores, sortTop } from "./top-rows";
export { unpackCounts, unpackRising } from "./unpack";
