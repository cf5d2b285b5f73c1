/** Rewrites what the cluster would refuse as queries that match the same rows. */
import type { ExactNumber } from "../../model/number.ts";
import { childrenOf } from "../../model/query-tree.ts";
import type { BooleanQuery, Occur, Query } from "../../model/query.ts";

/** A query that scores every match higher than another by `offset`. */
export interface Lifted {
  query: Query;
  offset: number;
}

type Clause = BooleanQuery["clauses"][number];

/** The cluster's default limit. */
const MOST_CLAUSES = 1024;
/** Keeps scores finite in single precision. */
const MOST_OFFSET = 1e18;

/** The cluster allows no score below 0, so negative ones are raised, and every other match by just as much. */
export function liftScores(query: Query): Lifted {
  switch (query.kind) {
    case "valueScores": {
      const offset = Math.min(
        query.scores.reduce((most, score) => Math.max(most, -score), 0),
        MOST_OFFSET,
      );
      return { query: { ...query, scores: query.scores.map((score) => Math.max(0, score + offset)) }, offset };
    }
    case "boost":
    case "constant": {
      const inner = liftScores(query.query);
      return {
        query: { ...query, query: inner.query },
        offset: query.kind === "boost" ? inner.offset * query.boost : 0,
      };
    }
    case "best": {
      const all = query.queries.map(liftScores);
      const offset = all.reduce((most, each) => Math.max(most, each.offset), 0);
      const queries = all.map((each) =>
        withBonuses(each.query, each.offset < offset ? [scoring({ kind: "all" }, offset - each.offset)] : []),
      );
      return { query: { ...query, queries }, offset };
    }
    case "boolean":
      return liftBoolean(query);
    default:
      return { query, offset: 0 };
  }
}

function liftBoolean(query: BooleanQuery): Lifted {
  const bonuses: Query[] = [];
  let offset = 0;
  const clauses = query.clauses.map(({ occur, query: each }) => {
    const lifted = liftScores(each);
    if (occur === "must" || occur === "should") offset += lifted.offset;
    // The rows that an optional clause passes over have to rise as far as the others.
    if (occur === "should" && lifted.offset > 0) {
      const others = booleanOf([
        { occur: "must", query: { kind: "all" } },
        { occur: "mustNot", query: lifted.query },
      ]);
      bonuses.push(scoring(others, lifted.offset));
    }
    return { occur, query: lifted.query };
  });
  return { query: withBonuses({ ...query, clauses }, bonuses), offset };
}

function booleanOf(clauses: Clause[]): Query {
  return { kind: "boolean", clauses };
}

function scoring(query: Query, score: number): Query {
  return { kind: "boost", boost: score, query: { kind: "constant", query } };
}

function withBonuses(query: Query, bonuses: Query[]): Query {
  if (bonuses.length === 0) return query;
  return booleanOf([{ occur: "must", query }, ...bonuses.map((bonus): Clause => ({ occur: "should", query: bonus }))]);
}

/** The cluster counts a query's clauses all together. Gives the length past which `gatherValues` has to shorten a list for them to fit. */
export function longestKept(root: Query): number {
  for (let longest = MOST_CLAUSES; longest > 1; longest /= 2) {
    if (clausesIn(root, longest) <= MOST_CLAUSES) return longest;
  }
  return MOST_CLAUSES;
}

function clausesIn(query: Query, longest: number): number {
  // Values are looked for among the terms and among the numbers.
  if (query.kind === "valueScores") return 2;
  const children =
    query.kind === "boolean" ? gatherValues(query, longest).map((each) => each.query) : childrenOf(query);
  return Math.max(
    1,
    children.reduce((sum, child) => sum + clausesIn(child, longest), 0),
  );
}

/** In a list that is too long, the alternative values of each field become one clause, in which each scores 1. */
export function gatherValues({ clauses, minimumShould = 0 }: BooleanQuery, longest: number): Clause[] {
  if (clauses.length <= longest) return clauses;
  const occurs: Occur[] = minimumShould > 1 ? ["mustNot"] : ["mustNot", "should"];
  const kept = clauses.filter(({ occur, query }) => !occurs.includes(occur) || !soleValueOf(query));
  const gathered = occurs.flatMap((occur) => {
    const found = clauses.flatMap((clause) => (clause.occur === occur && soleValueOf(clause.query)) || []);
    return Array.from(
      Map.groupBy(found, ({ field }) => field),
      ([field, some]): Clause => {
        return {
          occur,
          query: { kind: "valueScores", field, values: some.map(({ value }) => value), scores: some.map(() => 1) },
        };
      },
    );
  });
  return [...kept, ...gathered];
}

function soleValueOf(query: Query): { field: string; value: ExactNumber | string } | undefined {
  if (query.kind === "term") return { field: query.field, value: query.term };
  if (query.kind !== "numberRange" || query.lower === undefined || query.lower !== query.upper) return undefined;
  return query.includeLower && query.includeUpper ? { field: query.field, value: query.lower } : undefined;
}
