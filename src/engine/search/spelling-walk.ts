import { DEAD } from "../../automaton/machine.ts";
import { NO_SCORE, type SpellingScorer } from "../../automaton/spellings.ts";
import { utf8 } from "../codec/segment.ts";
import type { TermCursor } from "../codec/terms.ts";
import type { Budget } from "./budget.ts";

const WORK_PER_TERM = 4;
const WORK_PER_SKIP = 20;
/** So many terms share a start this short that seeking past them is quicker than reading past them. */
const LONGEST_SOUGHT = 3;

/** After each byte of the current term: the machine's state, and the best score of the term's starts so far. */
let states = new Int32Array(256);
let prefixScores = new Float64Array(256);
const target = new Uint8Array(LONGEST_SOUGHT);

/** Calls `visit` with the cursor on each term that has a score. Terms that share a start share the work on it. */
export function walkSpellings(
  terms: TermCursor,
  scorer: SpellingScorer,
  budget: Budget,
  visit: (score: number) => void,
): void {
  const { machine } = scorer;
  const start = utf8(scorer.fixedStart);
  let depth = 0;
  states[0] = machine.start;
  prefixScores[0] = NO_SCORE;
  for (let more = terms.seekCeiling(start); more;) {
    const { term, length } = terms;
    if (terms.kept < depth) depth = terms.kept;
    if (depth < start.length && !terms.startsWith(start)) return;
    if (length >= states.length) makeRoom(length);
    let state = states[depth];
    let score = prefixScores[depth];
    while (depth < length && state !== DEAD) {
      const codePoint = codePointEndingAt(term, depth, length);
      if (codePoint >= 0) {
        state = machine.next(state, codePoint);
        score = Math.max(score, scorer.prefixScore(state));
      }
      states[++depth] = state;
      prefixScores[depth] = score;
    }
    score = Math.max(score, scorer.wholeScore(state));
    if (score !== NO_SCORE) visit(score);
    const goesOn = score !== NO_SCORE || state !== DEAD;
    budget.spend(goesOn ? WORK_PER_TERM : WORK_PER_SKIP);
    more = goesOn ? terms.next() : skipDeadEnd(terms, depth, scorer);
  }
}

/** Moves past the terms that start with the current one's first `depth` bytes, and any later ones that fare no better. */
function skipDeadEnd(terms: TermCursor, depth: number, { machine }: SpellingScorer): boolean {
  const byte = terms.term[depth - 1];
  if (byte > 0x7f) return terms.skipPrefix(depth);
  const next = machine.nextViable(states[depth - 1], byte);
  if (next < 0) return depth > 1 && terms.skipPrefix(depth - 1);
  if (next > 0x7f || depth > LONGEST_SOUGHT) return terms.skipPrefix(depth);
  for (let i = 0; i < depth - 1; i++) target[i] = terms.term[i];
  target[depth - 1] = next;
  return terms.seekCeiling(target, depth);
}

/** The code point whose last byte is at `at`, or -1 if more of it follows. */
function codePointEndingAt(bytes: Uint8Array, at: number, length: number): number {
  if (bytes[at] < 0x80) return bytes[at];
  if (at + 1 < length && bytes[at + 1] >>> 6 === 2) return -1;
  let codePoint = 0;
  let following = 0;
  for (; bytes[at - following] >>> 6 === 2; following++) codePoint |= (bytes[at - following] & 0x3f) << (6 * following);
  return codePoint | ((bytes[at - following] & (0x3f >>> following)) << (6 * following));
}

function makeRoom(length: number): void {
  const [oldStates, oldScores] = [states, prefixScores];
  (states = new Int32Array(length * 2)).set(oldStates);
  (prefixScores = new Float64Array(length * 2)).set(oldScores);
}
