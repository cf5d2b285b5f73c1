/** A Bloom filter over a dictionary's ASCII terms. Typed text tries many terms that are not there, and this spares the seeks. */
import { hasBit, setBit } from "../bits.ts";
import { type Dictionary, termTable } from "./term-tables.ts";

const BITS_PER_TERM = 16;
/** A larger dictionary takes too long to read for what its filter would save. */
const MOST_TERMS = 500_000;
const [FNV_START, FNV_PRIME] = [0x811c9dc5 | 0, 0x01000193];

export type TermFilter = Int32Array | undefined;

export function termFilter(dictionary: Dictionary): TermFilter {
  const { terms } = dictionary;
  if (terms.termCount === 0 || terms.termCount > MOST_TERMS) return undefined;
  return termTable(dictionary, {
    name: "filter",
    length: 2 ** Math.ceil(Math.log2(Math.ceil((terms.termCount * BITS_PER_TERM) / 32))),
    blank: 0,
    workPerTerm: 4,
    enter(table) {
      let hash = FNV_START;
      for (let at = 0; at < terms.length; at++) hash = Math.imul(hash ^ terms.term[at], FNV_PRIME);
      setBit(table, bitOf(hash, table));
    },
  });
}

/** False only if the dictionary lacks the term. */
export function mayHold(filter: TermFilter, term: string): boolean {
  if (!filter) return true;
  let hash = FNV_START;
  for (let at = 0; at < term.length; at++) {
    const unit = term.charCodeAt(at);
    if (unit > 0x7f) return true;
    hash = Math.imul(hash ^ unit, FNV_PRIME);
  }
  return hasBit(filter, bitOf(hash, filter));
}

function bitOf(hash: number, table: Int32Array): number {
  return (hash ^ (hash >>> 15)) & (table.length * 32 - 1);
}
