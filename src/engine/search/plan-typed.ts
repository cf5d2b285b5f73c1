/** Plans the nodes that typed text needs. Their scores are given by the query, and owe nothing to other rows. */
import { possibleScores, SpellingScorer } from "../../automaton/spellings.ts";
import type { PairQuery, SpellingsQuery } from "../../model/query.ts";
import type { TextEntry } from "../codec/directory.ts";
import type { Postings, PostingsPointer } from "../codec/postings.ts";
import { utf8 } from "../codec/segment.ts";
import { kernels } from "../kernels/runtime.ts";
import { type Plan, WINDOW } from "./matcher.ts";
import { GradedRowGatherer, gradeOf } from "./matchers/graded-rows.ts";
import { PairMatcher } from "./matchers/pair.ts";
import { giveBackBitSet, matchesPool, takeBitSet, takeMatches } from "./scratch.ts";
import type { Searcher } from "./searcher.ts";
import { walkSpellings } from "./spelling-walk.ts";
import { mayHold, type TermFilter, termFilter } from "./term-filter.ts";
import { markTermRows, type RowsVisitor, visitTermRows } from "./term-rows.ts";
import type { Dictionary } from "./term-tables.ts";
import { ordinalsWithPrefix, walkPrefix } from "./term-walk.ts";

/** One field of one segment. The filter is made only once a node asks for an exact term. */
interface TextDictionary extends Dictionary {
  text: TextEntry;
  filter: TermFilter | null;
}

const WORK_PER_LOOKUP = 100;
const WORK_PER_COMPLETION = 30;
/** A prefix this short has so many completions that their lengths are not looked at. */
const SHORT_PREFIX = 2;
const FEWEST_MARKED_TERMS = 8;
const FEWEST_KEPT_TERMS = 256;
const NO_MATCHES: Plan = () => undefined;

const dictionariesBySearch = new WeakMap<Searcher, Map<string, (TextDictionary | undefined)[]>>();

/** By view. */
function dictionariesOf(searcher: Searcher, field: string): (TextDictionary | undefined)[] {
  let byField = dictionariesBySearch.get(searcher);
  if (!byField) dictionariesBySearch.set(searcher, (byField = new Map()));
  let dictionaries = byField.get(field);
  if (dictionaries) return dictionaries;
  dictionaries = searcher.dictionaries(field).map((terms, view) => {
    const { segment } = searcher.views[view];
    const text = segment.fields.get(field)?.text;
    return terms && text && { segment, field, terms, text, filter: null };
  });
  byField.set(field, dictionaries);
  return dictionaries;
}

function mayHave(dictionary: TextDictionary | undefined, term: string): boolean {
  if (dictionary?.filter === null) dictionary.filter = termFilter(dictionary);
  return dictionary !== undefined && mayHold(dictionary.filter!, term);
}

export function planSpellings(searcher: Searcher, query: SpellingsQuery, boost: number): Plan {
  const { field, term, scores, prefixScores, brevity = 0 } = query;
  const { budget } = searcher;
  const dictionaries = dictionariesOf(searcher, field);
  const isExact = scores.length === 1 && prefixScores.length === 0;
  if (isExact && !dictionaries.some((dictionary) => mayHave(dictionary, term))) return NO_MATCHES;
  const typed = utf8(term);
  const levels = possibleScores(query);
  const scorer = scores.length > 1 || prefixScores.length > 1 ? new SpellingScorer(query) : undefined;

  return (view) => {
    const dictionary = dictionaries[view];
    if (!dictionary || (isExact && !mayHave(dictionary, term))) return undefined;
    const { segment, terms, text } = dictionary;
    budget.spend(WORK_PER_LOOKUP);
    const gatherer = new GradedRowGatherer(searcher, segment.rowCount);
    let grade = 0;
    const gatherRows: RowsVisitor = (rows, count) => gatherer.add(rows, count, grade);
    const gather = (score: number): void => {
      const earned = scorer?.mayEarnBonus(score) ? scorer.withBonus(score, terms.text()) : score;
      grade = gradeOf(levels.indexOf(earned), terms.length - typed.length);
      visitTermRows(segment, field, terms, budget, gatherRows);
    };
    if (scorer) walkSpellings(dictionary, scorer, budget, gather);
    else if (!isExact && (brevity === 0 || term.length <= SHORT_PREFIX)) {
      gatherCompletions(searcher, dictionary, typed, (rows, count) => gatherer.add(rows, count, gradeOf(0, 0)));
      if (levels.length > 1 && terms.seekExact(typed)) gather(levels[1]);
    } else if (!isExact)
      walkPrefix(terms, typed, () => gather(terms.length === typed.length ? levels.at(-1)! : prefixScores[0]));
    else if (terms.seekExact(typed)) gather(scores[0]);
    if (gatherer.isEmpty) return undefined;
    return gatherer.matcher({
      scores: levels,
      exactScore: scores[0] ?? -1,
      brevity,
      boost,
      lengths: segment.lengthsByRow(text),
    });
  };
}

/** Visits the rows of every term that starts with `prefix`, without telling the terms apart. */
function gatherCompletions(searcher: Searcher, dictionary: Dictionary, prefix: Uint8Array, visit: RowsVisitor): void {
  const { segment, field, terms } = dictionary;
  const { budget } = searcher;
  const [first, end] = ordinalsWithPrefix(terms, prefix);
  if (first === end) return;
  if (end - first < FEWEST_MARKED_TERMS)
    return walkPrefix(terms, prefix, () => visitTermRows(segment, field, terms, budget, visit));
  const bits = takeBitSet(segment.rowCount, budget);
  const piece = takeMatches(false, budget);
  const mark = (): Int32Array => {
    markTermRows(dictionary, first, end, bits, budget);
    return bits;
  };
  // Every search starts with one of the few widest prefixes, so their rows are kept, as an index of prefixes would have them.
  if (end - first < FEWEST_KEPT_TERMS) mark();
  else bits.set(segment.remember(`rows ${first} ${end} ${field}`, bits.byteLength, () => mark().slice()));
  for (let from = 0; from < segment.rowCount; from += WINDOW) {
    const count = kernels.listBits(bits.byteOffset, from, Math.min(from + WINDOW, segment.rowCount), piece.rowsAt);
    budget.spend(10 + (count >>> 2));
    visit(piece.rows, count);
  }
  matchesPool.giveBack(piece);
  giveBackBitSet(bits);
}

export function planPair(
  searcher: Searcher,
  { field, first, second, isPrefix, scores }: PairQuery,
  boost: number,
): Plan {
  const { budget } = searcher;
  const dictionaries = dictionariesOf(searcher, field);
  const mayMatch = (dictionary: TextDictionary | undefined): boolean =>
    mayHave(dictionary, first) && (isPrefix || mayHave(dictionary, second));
  if (!dictionaries.some(mayMatch)) return NO_MATCHES;

  return (view) => {
    if (!mayMatch(dictionaries[view])) return undefined;
    const { segment, terms } = dictionaries[view]!;
    budget.spend(WORK_PER_LOOKUP);
    const firstPointer = terms.postingsOf(utf8(first));
    if (!firstPointer) return undefined;
    const seconds: Postings[] = [];
    const open = (pointer: PostingsPointer | undefined): void => {
      budget.spend(WORK_PER_COMPLETION);
      if (pointer) seconds.push(searcher.postings(segment, pointer));
    };
    if (isPrefix) walkPrefix(terms, utf8(second), () => open(terms.postings()));
    else open(terms.postingsOf(utf8(second)));
    if (seconds.length === 0) return undefined;
    return new PairMatcher(searcher.postings(segment, firstPointer), seconds, scores, boost, budget);
  };
}
