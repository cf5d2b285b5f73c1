/** The first bytes of a dictionary's terms, kept in memory, where passing over a run of terms costs no seek. */
import { spendOnCache } from "../codec/cache-meter.ts";
import type { Dictionary } from "./term-tables.ts";

export const HEAD_BYTES = 8;
const BYTES_PER_TERM = HEAD_BYTES + 6;
const WORK_PER_TERM = 5;

/** For the `count` terms from the ordinal `first` on, which share their first byte. The arrays are in that order. */
export interface TermHeads {
  first: number;
  count: number;
  /** `HEAD_BYTES` for each term, of which `lengths` says how many are used. */
  bytes: Uint8Array;
  lengths: Uint8Array;
  /** How many bytes of its head a term shares with the term before it. There is a 0 after the last. */
  shared: Uint8Array;
  /** The next term that shares less with the term before it than this one does. */
  nextShallower: Int32Array;
}

/** Each first byte has a table of its own, so that a search reads, and the cache holds, only the ones that it needs. */
export function termHeads({ segment, field, terms }: Dictionary, firstByte: number): TermHeads {
  const sizeOf = ({ count }: TermHeads): number => count * BYTES_PER_TERM;
  return segment.remember(`heads ${firstByte} ${field}`, sizeOf, () => {
    const first = terms.ceilingOf(Uint8Array.of(firstByte));
    // UTF-8 has no byte 255, so this cannot overflow.
    const count = terms.ceilingOf(Uint8Array.of(firstByte + 1)) - first;
    spendOnCache(count * WORK_PER_TERM);
    const bytes = new Uint8Array(count * HEAD_BYTES);
    const [lengths, shared] = [new Uint8Array(count), new Uint8Array(count + 1)];
    for (let i = 0; i < count; i++) {
      if (i === 0) terms.seekOrdinal(first);
      else terms.next();
      const { term } = terms;
      const length = (lengths[i] = Math.min(terms.length, HEAD_BYTES));
      for (let at = 0; at < length; at++) bytes[i * HEAD_BYTES + at] = term[at];
      const most = i === 0 ? 0 : Math.min(length, lengths[i - 1]);
      while (shared[i] < most && term[shared[i]] === bytes[(i - 1) * HEAD_BYTES + shared[i]]) shared[i]++;
    }
    const nextShallower = new Int32Array(count);
    for (let i = count - 1; i > 0; i--) {
      let next = i + 1;
      while (shared[next] >= shared[i]) next = nextShallower[next];
      nextShallower[i] = next;
    }
    return { first, count, bytes, lengths, shared, nextShallower };
  });
}

/** The first term after `index` that does not start with that term's first `length` bytes (1 or more). */
export function indexPast({ shared, nextShallower }: TermHeads, index: number, length: number): number {
  let next = index + 1;
  while (shared[next] >= length) next = nextShallower[next];
  return next;
}
