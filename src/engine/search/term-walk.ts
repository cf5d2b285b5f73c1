/** Finds the terms of a dictionary that a query stands for. Each walk calls `visit` with the cursor on such a term. */
import { DEAD, START, type TermAutomaton } from "../../automaton/term-automaton.ts";
import type { Bounds } from "../../model/query.ts";
import { utf8 } from "../codec/segment.ts";
import { BLOCK_TERMS, CHUNK_TERMS } from "../codec/terms-writer.ts";
import type { TermCursor } from "../codec/terms.ts";
import type { Budget } from "./budget.ts";
import { blocksWithLiterals } from "./trigram-signatures.ts";
import type { Dictionary } from "./term-tables.ts";

const WORK_PER_STEP = 3;

export function walkPrefix(terms: TermCursor, prefix: Uint8Array, visit: () => void): void {
  for (let more = terms.seekCeiling(prefix); more; more = terms.next()) {
    if (terms.kept < prefix.length && !terms.startsWith(prefix)) return;
    visit();
  }
}

/** The ordinals of the terms that start with `prefix`: from the first up to the second. */
export function ordinalsWithPrefix(terms: TermCursor, prefix: Uint8Array): [number, number] {
  // UTF-8 has no byte 255, so this is above every such term.
  const beyond = new Uint8Array(prefix.length + 1).fill(255);
  beyond.set(prefix);
  return [terms.ceilingOf(prefix), terms.ceilingOf(beyond)];
}

export function ordinalsBetween(terms: TermCursor, bounds: Bounds<string>): [number, number] {
  const countBelow = (bound: string, orEqual: boolean): number => {
    const found = terms.find(utf8(bound));
    return found < 0 ? ~found : found + Number(orEqual);
  };
  return [
    bounds.lower === undefined ? 0 : countBelow(bounds.lower, !bounds.includeLower),
    bounds.upper === undefined ? terms.termCount : countBelow(bounds.upper, bounds.includeUpper),
  ];
}

/** `visit` is given the automaton's state at the end of the term. */
export function walkAutomaton(
  dictionary: Dictionary,
  automaton: TermAutomaton,
  budget: Budget,
  visit: (state: number) => void,
): void {
  const { terms } = dictionary;
  const { prefix } = automaton;
  // With no prefix to narrow it, the walk would read every term; signatures rule most blocks out instead.
  const isWide = prefix.length === 0 && terms.termCount > CHUNK_TERMS;
  const blocks = isWide ? blocksWithLiterals(dictionary, automaton.literals, budget) : undefined;
  if (!blocks) {
    if (terms.seekCeiling(prefix)) walkUpTo(terms.termCount, terms, automaton, budget, visit);
    return;
  }
  for (const block of blocks) {
    terms.seekOrdinal(block * BLOCK_TERMS);
    walkUpTo((block + 1) * BLOCK_TERMS, terms, automaton, budget, visit);
  }
}

/** The automaton's state after each byte of the current term, which the next term takes up where it differs. */
let states = new Int32Array(256);

function walkUpTo(
  endOrdinal: number,
  terms: TermCursor,
  automaton: TermAutomaton,
  budget: Budget,
  visit: (state: number) => void,
): void {
  const { prefix } = automaton;
  let depth = 0;
  let steps = 0;
  states[0] = START;
  for (let more = true; more && terms.ordinal < endOrdinal;) {
    const { term, length } = terms;
    if (terms.kept < depth) depth = terms.kept;
    if (depth < prefix.length && !terms.startsWith(prefix)) break;
    if (length >= states.length) growStates(length);
    let state = states[depth];
    while (depth < length && (state = automaton.step(state, term[depth])) !== DEAD) states[++depth] = state;
    if (state !== DEAD && automaton.accepts(state)) visit(state);
    more = state === DEAD ? terms.skipPrefix(depth + 1) : terms.next();
    if ((++steps & 255) === 0) budget.spend(256 * WORK_PER_STEP);
  }
  budget.spend((steps & 255) * WORK_PER_STEP);
}

function growStates(length: number): void {
  const larger = new Int32Array(length * 2);
  larger.set(states);
  states = larger;
}
