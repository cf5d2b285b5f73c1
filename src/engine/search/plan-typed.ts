/** Plans the nodes that typed text needs. Their scores are given by the query, and owe nothing to other rows. */
import { possibleScores, SpellingScorer } from "../../automaton/spellings.ts";
import type { PairQuery, SpellingsQuery } from "../../model/query.ts";
import type { Postings, PostingsPointer } from "../codec/postings.ts";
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
  const { field, scores, prefixScores } = query;
  const { budget } = searcher;
  const typed = utf8(query.term);
  const scorer = scores.length > 1 || prefixScores.length > 1 ? new SpellingScorer(query) : undefined;
  return (view) => {
    const terms = searcher.dictionaries(field)[view];
    const { segment } = searcher.views[view];
    const text = segment.fields.get(field)?.text;
    if (!terms || !text) return undefined;
    budget.spend(WORK_PER_LOOKUP);
    if (!scorer && prefixScores.length === 0 && terms.find(typed) < 0) return undefined;

    const levels = possibleScores(query);
    const gatherer = new GradedRowGatherer(searcher, segment.rowCount);
    let grade = 0;
    const gatherRows: RowsVisitor = (rows, count) => gatherer.add(rows, count, grade);
    const gather = (score: number): void => {
      grade = 1 + levels.indexOf(score) * LENGTH_CLASSES + shortnessOf(terms.length - typed.length);
      visitTermRows(segment, field, terms, budget, gatherRows);
    };
    if (scorer) {
      walkSpellings({ segment, field, terms }, scorer, budget, (score) =>
        gather(scorer.mayEarnBonus(score) ? scorer.withBonus(score, terms.text()) : score),
      );
    } else if (prefixScores.length > 0) {
      const ofTyped = Math.max(prefixScores[0], ...scores);
      walkPrefix(terms, typed, () => gather(terms.length === typed.length ? ofTyped : prefixScores[0]));
    } else if (terms.seekExact(typed)) gather(scores[0]);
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
    if (!query.isPrefix && second.length > first.length && terms.find(second) < 0) return undefined;
    const firstPointer = terms.postingsOf(first);
    if (!firstPointer) return undefined;
    const seconds: Postings[] = [];
    const open = (pointer: PostingsPointer | undefined): void => {
      budget.spend(WORK_PER_COMPLETION);
      if (pointer) seconds.push(searcher.postings(segment, pointer));
    };
    if (query.isPrefix) walkPrefix(terms, second, () => open(terms.postings()));
    else open(terms.postingsOf(second));
    if (seconds.length === 0) return undefined;
    const scores = query.scores.map((score) => score * boost);
    return new PairMatcher(searcher.postings(segment, firstPointer), seconds, scores, budget);
  };
}
