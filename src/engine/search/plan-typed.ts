/** Plans the nodes that typed text needs. Their scores are given by the query, and owe nothing to other rows. */
import { SpellingScorer } from "../../automaton/spellings.ts";
import type { PairQuery, SpellingsQuery } from "../../model/query.ts";
import type { Postings } from "../codec/postings.ts";
import { utf8 } from "../codec/segment.ts";
import type { Matcher } from "./matcher.ts";
import { GradedRowGatherer, type Grading } from "./matchers/graded-rows.ts";
import { PairMatcher } from "./matchers/pair.ts";
import type { Searcher } from "./searcher.ts";
import { walkSpellings } from "./spelling-walk.ts";
import { type RowsVisitor, visitTermRows } from "./term-rows.ts";
import { walkPrefix } from "./term-walk.ts";

type Plan = (view: number) => Matcher | undefined;

const LENGTH_CLASSES = 4;
const WORK_PER_LOOKUP = 100;
const WORK_PER_COMPLETION = 30;

export function planSpellings(searcher: Searcher, query: SpellingsQuery, boost: number): Plan {
  const { field } = query;
  const { budget } = searcher;
  const scorer = new SpellingScorer(query);
  const levels = scorer.possibleScores();
  const typedBytes = Buffer.byteLength(query.term);
  return (view) => {
    const terms = searcher.dictionaries(field)[view];
    const { segment } = searcher.views[view];
    const text = segment.fields.get(field)?.text;
    if (!terms || !text) return undefined;
    budget.spend(WORK_PER_LOOKUP);
    const gatherer = new GradedRowGatherer(searcher, segment.rowCount);
    let grade = 0;
    const gather: RowsVisitor = (rows, count) => gatherer.add(rows, count, grade);
    walkSpellings(terms, scorer, budget, (score) => {
      const level = levels.indexOf(scorer.mayEarnBonus(score) ? scorer.withBonus(score, terms.text()) : score);
      grade = 1 + level * LENGTH_CLASSES + shortnessOf(terms.length - typedBytes);
      visitTermRows(segment, field, terms, budget, gather);
    });
    return gatherer.matcher(() => ({ ...gradingOf(levels, query, boost), lengths: segment.lengthsByRow(text) }));
  };
}

/** Rises as a term has fewer bytes beyond those that were typed. */
function shortnessOf(furtherBytes: number): number {
  return furtherBytes <= 2 ? 3 : furtherBytes <= 4 ? 2 : furtherBytes <= 7 ? 1 : 0;
}

/** Each score has a grade for each shortness of term. The shortness of the field breaks ties within a grade. */
function gradingOf(levels: number[], { scores, brevity = 0 }: SpellingsQuery, boost: number): Omit<Grading, "lengths"> {
  const grading = { scores: [0], brevities: [0] };
  for (const score of levels) {
    const step = score === scores[0] ? 0 : (brevity * boost) / LENGTH_CLASSES;
    for (let shortness = 0; shortness < LENGTH_CLASSES; shortness++) {
      grading.scores.push(score * boost + shortness * step);
      grading.brevities.push(step);
    }
  }
  return grading;
}

export function planPair(searcher: Searcher, query: PairQuery, boost: number): Plan {
  const { budget } = searcher;
  const [first, second] = [utf8(query.first), utf8(query.second)];
  return (view) => {
    const terms = searcher.dictionaries(query.field)[view];
    const { segment } = searcher.views[view];
    if (!terms || !segment.fields.get(query.field)?.text) return undefined;
    budget.spend(WORK_PER_LOOKUP);
    // The longer of the two is the likelier to be missing, which ends the matter after one look-up.
    if (!query.isPrefix && second.length > first.length && !terms.seekExact(second)) return undefined;
    if (!terms.seekExact(first)) return undefined;
    const firstPostings = terms.postings();
    const seconds: Postings[] = [];
    const open = (): void => {
      budget.spend(WORK_PER_COMPLETION);
      seconds.push(searcher.postings(segment, terms.postings()));
    };
    if (query.isPrefix) walkPrefix(terms, second, open);
    else if (terms.seekExact(second)) open();
    if (seconds.length === 0) return undefined;
    const scores = query.scores.map((score) => score * boost);
    return new PairMatcher(searcher.postings(segment, firstPostings), seconds, scores, budget);
  };
}
