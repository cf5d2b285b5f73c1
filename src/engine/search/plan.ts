import { FtiError } from "../../model/errors.ts";
import type { BooleanQuery, Occur, Query } from "../../model/query.ts";
import { type Matcher, MAX_SCORE, type Plan } from "./matcher.ts";
import { ConjunctionMatcher } from "./matchers/conjunction.ts";
import { ConstantMatcher } from "./matchers/constant.ts";
import { ANY, disjunction } from "./matchers/disjunction.ts";
import { RowSpanMatcher } from "./matchers/row-sets.ts";
import { planNear, planWithin } from "./plan-points.ts";
import { findTerm, TextPlanner } from "./plan-text.ts";
import { planPair, planSpellings } from "./plan-typed.ts";
import { planNumberRange, planTermSet, planValueScores } from "./plan-values.ts";
import type { Searcher } from "./searcher.ts";

const WORK_PER_NODE = 50;
/** Leaves room for a row's own boost. */
const MAX_BOOST = MAX_SCORE / 1e18;

export function planQuery(searcher: Searcher, root: Query): Plan {
  const text = new TextPlanner(searcher);
  const { views, budget } = searcher;

  /** Boosts are multiplied down into the leaves. */
  function plan(query: Query, boost: number): Plan {
    budget.spend(WORK_PER_NODE);
    switch (query.kind) {
      case "all":
        return (view) => new RowSpanMatcher(0, views[view].segment.rowCount, boost);
      case "none":
        return () => undefined;
      case "term":
        return text.term(query.field, query.term, boost);
      case "synonyms":
        return text.synonyms(query, boost);
      case "phrase":
        return text.phrase(query, boost);
      case "fuzzy": {
        const isFound = query.ifFound?.fields.some((field) => findTerm(searcher, field, query.term).rowCount > 0);
        return text.fuzzy(query, isFound ? boost * query.ifFound!.boost : boost);
      }
      case "spellings":
        return planSpellings(searcher, query, boost);
      case "pair":
        return planPair(searcher, query, boost);
      case "prefix":
      case "wildcard":
      case "regex":
      case "termRange":
        return planTermSet(searcher, query, boost);
      case "numberRange":
        return planNumberRange(searcher, query, boost);
      case "valueScores":
        return planValueScores(searcher, query, boost);
      case "near":
        return planNear(searcher, query, boost);
      case "within":
        return planWithin(searcher, query, boost);
      case "boost":
        return plan(query.query, Math.min(boost * query.boost, MAX_BOOST));
      case "constant":
        return constant(query.query, boost);
      case "best": {
        const plans = query.queries.map((each) => plan(each, boost));
        return (view) => disjunction(matchersOf(plans, view), { minimum: 1, best: true }, budget);
      }
      case "boolean":
        return boolean(query, boost);
      case "function":
        throw new FtiError("internal", `The scoring function ${query.name} reached the engine unresolved`);
    }
  }

  function constant(query: Query, score: number): Plan {
    const inner = plan(query, 1);
    return (view) => {
      const matcher = inner(view);
      return matcher && new ConstantMatcher(matcher, score, budget);
    };
  }

  function boolean({ clauses, minimumShould = 0 }: BooleanQuery, boost: number): Plan {
    const plans: Record<Exclude<Occur, "filter">, Plan[]> = { must: [], should: [], mustNot: [] };
    for (const { occur, query } of clauses) {
      if (occur === "filter") plans.must.push(constant(query, 0));
      else plans[occur].push(plan(query, boost));
    }
    const needsShould = minimumShould > 0 || plans.must.length === 0;
    const rule = minimumShould > 1 ? { minimum: minimumShould, best: false } : ANY;
    return (view) => {
      const required: Matcher[] = [];
      for (const each of plans.must) {
        const matcher = each(view);
        if (!matcher) return undefined;
        required.push(matcher);
      }
      let optional = disjunction(matchersOf(plans.should, view), rule, budget);
      if (needsShould) {
        if (!optional) return undefined;
        required.push(optional);
        optional = undefined;
      }
      const excluded = disjunction(matchersOf(plans.mustNot, view), ANY, budget);
      if (required.length === 1 && !excluded && !optional) return required[0];
      return new ConjunctionMatcher({ required, excluded, optional }, budget);
    };
  }

  return plan(root, 1);
}

function matchersOf(plans: Plan[], view: number): (Matcher | undefined)[] {
  return plans.map((plan) => plan(view));
}
