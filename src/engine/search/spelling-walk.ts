/** Finds the terms of a dictionary that a `spellings` query gives a score. Terms that start alike share the work on that start. */
import { DEAD } from "../../automaton/machine.ts";
import { NO_SCORE, type SpellingScorer } from "../../automaton/spellings.ts";
import { utf8 } from "../codec/segment.ts";
import type { TermCursor } from "../codec/terms.ts";
import type { Budget } from "./budget.ts";
import { HEAD_BYTES, indexPast, type TermHeads, termHeads } from "./term-heads.ts";
import type { Dictionary } from "./term-tables.ts";

const WORK_PER_HEAD = 2;
const WORK_PER_TERM = 4;
const WORK_PER_SEEK = 50;

/** The machine's state after each byte of the current head, and of the current term. */
const headStates = new Int32Array(HEAD_BYTES + 1);
let termStates = new Int32Array(256);
/** After each byte of the current term, the best score of its starts so far. */
let prefixScores = new Float64Array(256);

/** Calls `visit` with the cursor on each term that has a score. */
export function walkSpellings(
  dictionary: Dictionary,
  scorer: SpellingScorer,
  budget: Budget,
  visit: (score: number) => void,
): void {
  const { terms } = dictionary;
  const walkHeads = (heads: TermHeads): void =>
    visitCandidates(heads, scorer, budget, (from, to) => walkTerms(terms, from, to, scorer, budget, visit));
  if (scorer.firstLetter) return walkHeads(termHeads(dictionary, utf8(scorer.firstLetter)[0]));
  for (let ordinal = 0; ordinal < terms.termCount;) {
    budget.spend(WORK_PER_SEEK);
    terms.seekOrdinal(ordinal);
    const heads = terms.length > 0 ? termHeads(dictionary, terms.term[0]) : undefined;
    if (heads) walkHeads(heads);
    ordinal += heads?.count ?? 1;
  }
}

/** Visits each run of ordinals that the terms' heads do not rule out. */
function visitCandidates(
  heads: TermHeads,
  scorer: SpellingScorer,
  budget: Budget,
  visit: (from: number, to: number) => void,
): void {
  const { first, count, bytes, lengths, shared } = heads;
  let runStart = 0;
  let runEnd = 0;
  let work = 0;
  headStates[0] = scorer.start;
  for (let index = 0; index < count; work += WORK_PER_HEAD) {
    const offset = index * HEAD_BYTES;
    let depth = shared[index];
    let state = headStates[depth];
    let isStartEnough = false;
    while (depth < lengths[index] && state !== DEAD && !isStartEnough) {
      const codePoint = codePointEndingAt(bytes, offset + depth);
      if (codePoint >= 0) state = scorer.next(state, codePoint);
      headStates[++depth] = state;
      isStartEnough = scorer.prefixScore(state) !== NO_SCORE;
    }
    // Unless the term has simply ended, what is known of it holds for all that start as it does.
    const isUndecided = state !== DEAD && depth === HEAD_BYTES;
    const next = state === DEAD || isStartEnough || isUndecided ? indexPast(heads, index, depth) : index + 1;
    if (isStartEnough || isUndecided || scorer.wholeScore(state) !== NO_SCORE) {
      if (index > runEnd) {
        if (runEnd > runStart) visit(first + runStart, first + runEnd);
        runStart = index;
      }
      runEnd = next;
    }
    index = next;
  }
  budget.spend(work);
  if (runEnd > runStart) visit(first + runStart, first + runEnd);
}

function walkTerms(
  terms: TermCursor,
  from: number,
  to: number,
  scorer: SpellingScorer,
  budget: Budget,
  visit: (score: number) => void,
): void {
  let depth = 0;
  termStates[0] = scorer.start;
  prefixScores[0] = NO_SCORE;
  budget.spend(WORK_PER_SEEK);
  terms.seekOrdinal(from);
  while (terms.ordinal < to) {
    const { term, length } = terms;
    if (terms.kept < depth) depth = terms.kept;
    if (length >= termStates.length) makeRoom(length);
    let state = termStates[depth];
    let score = prefixScores[depth];
    while (depth < length && state !== DEAD) {
      const codePoint = codePointEndingAt(term, depth);
      if (codePoint >= 0) state = scorer.next(state, codePoint);
      score = Math.max(score, scorer.prefixScore(state));
      termStates[++depth] = state;
      prefixScores[depth] = score;
    }
    score = Math.max(score, scorer.wholeScore(state));
    if (score !== NO_SCORE) visit(score);
    budget.spend(WORK_PER_TERM);
    if (terms.ordinal + 1 === to) return;
    if (score === NO_SCORE && state === DEAD) terms.skipPrefix(depth);
    else terms.next();
  }
}

/** The code point whose last byte is at `at`, or -1 if more of it follows. */
function codePointEndingAt(bytes: Uint8Array, at: number): number {
  if (bytes[at] < 0x80) return bytes[at];
  let codePoint = 0;
  let following = 0;
  for (; bytes[at - following] >>> 6 === 2; following++) codePoint |= (bytes[at - following] & 0x3f) << (6 * following);
  const lead = bytes[at - following];
  // The first byte of a character begins with a 1 bit for each of its bytes.
  if (Math.clz32(~lead << 24) !== following + 1) return -1;
  return codePoint | ((lead & (0x3f >>> following)) << (6 * following));
}

function makeRoom(length: number): void {
  const [oldStates, oldScores] = [termStates, prefixScores];
  (termStates = new Int32Array(length * 2)).set(oldStates);
  (prefixScores = new Float64Array(length * 2)).set(oldScores);
}
