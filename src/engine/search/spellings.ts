/** Finds the terms of a dictionary that are within one or two edits of a word. kernels/assembly/spellings.ts says how. */
import { codePointsOf } from "../../automaton/machine.ts";
import type { FuzzyQuery } from "../../model/query.ts";
import { utf8 } from "../codec/segment.ts";
import { heap, kernels, keyOf, oncePerUse, PAGE } from "../kernels/runtime.ts";
import type { Budget } from "./budget.ts";
import type { Dictionary } from "./term-tables.ts";

const PAGE_TERMS = 1024;
const WORK_PER_PAGE = 60;
const WORK_TO_SET_UP = 300;

const foundSpace = oncePerUse(() => kernels.allocate(PAGE_TERMS * 12));

/** `length` is the term's, in code points. It gives the most edits that later terms may have, if that is now fewer. */
export type SpellingVisitor = (ordinal: number, edits: number, length: number) => number | void;

/** Visits the terms within reach, by rising ordinal. The cursor does not move. */
export function findSpellings(
  { segment, field, terms }: Dictionary,
  { term, maxEdits }: Pick<FuzzyQuery, "term" | "maxEdits">,
  budget: Budget,
  visit: SpellingVisitor,
): void {
  budget.spend(WORK_TO_SET_UP);
  const word = codePointsOf(term);
  if (maxEdits === 0) {
    const ordinal = terms.find(utf8(term));
    if (ordinal >= 0) visit(ordinal, 0, word.length);
    return;
  }
  const { fileKey, chunkIndex, termCount } = terms;
  const pageCount = Math.ceil(termCount / PAGE_TERMS);
  const signatures = keyOf(segment.file.derived(`letters ${field}`, pageCount * PAGE));
  const found = foundSpace();
  const wordAt = kernels.allocate((word.length + 8) * 4) + 8;
  heap.ints.set([-1, -1, ...word, -1, -1, -1, -1, -1, -1], (wordAt >> 2) - 2);
  for (let page = 0, most: number = maxEdits; page < pageCount; page++) {
    const count = kernels.findSpellings(
      fileKey,
      chunkIndex,
      termCount,
      signatures,
      page,
      wordAt,
      word.length,
      most,
      found,
    );
    budget.spend(WORK_PER_PAGE + kernels.takeWork());
    for (let at = found >> 2, end = at + 3 * count; at < end; at += 3) {
      const { ints } = heap;
      if (ints[at + 1] <= most) most = visit(ints[at], ints[at + 1], ints[at + 2]) ?? most;
    }
  }
}
