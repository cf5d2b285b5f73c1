import { badQuery, FtiError, isFtiError } from "../model/errors.ts";
import type { ExactNumber } from "../model/number.ts";
import { mapChildren, nodesOf } from "../model/query-tree.ts";
import type { FunctionQuery, Query } from "../model/query.ts";
import type { OpenIndex } from "./indexes.ts";
import type { IndexingContext } from "./options.ts";

/** The query with each scoring function replaced by the scores that it gives to the values of its field. */
export async function resolveFunctions(
  whole: Query,
  indexes: readonly OpenIndex[],
  deadline: number,
  context: Pick<IndexingContext, "sandbox" | "maxScoredValues">,
): Promise<Query> {
  async function score(query: FunctionQuery): Promise<Query> {
    const source = sourceOf(query.name, indexes);
    const distinct = new Set<ExactNumber | string>();
    for (const { index } of indexes) {
      for (const value of await index.distinctValues(query.field, context.maxScoredValues, deadline))
        distinct.add(value);
    }
    const candidates = [...distinct];
    const results = await context.sandbox.score(source, candidates, query.args, deadline).catch((thrown: unknown) => {
      if (!isFtiError(thrown)) throw thrown;
      throw new FtiError(
        thrown.error,
        `${thrown.message} (in the function ${JSON.stringify(query.name)})`,
        thrown.details,
      );
    });
    const values = candidates.filter((_, i) => results[i] !== undefined);
    return { kind: "valueScores", field: query.field, values, scores: results.filter((score) => score !== undefined) };
  }

  // One at a time, so that a query with many functions takes no more of the sandbox than a query with one.
  const scored = new Map<Query, Query>();
  for (const node of nodesOf(whole)) if (node.kind === "function") scored.set(node, await score(node));
  const replace = (query: Query): Query => scored.get(query) ?? mapChildren(query, replace);
  return replace(whole);
}

/** One ranking needs one function, so every database must define it alike. */
function sourceOf(name: string, indexes: readonly OpenIndex[]): string {
  const first = indexes[0].definition.scoringFunctions.get(name);
  for (const { address, definition } of indexes) {
    const source = definition.scoringFunctions.get(name);
    const where = `the database ${JSON.stringify(address.database)}`;
    if (source === undefined) {
      const known = [...definition.scoringFunctions.keys()].join(", ");
      const hint = known ? `Defined are: ${known}` : 'Define it under "functions", beside "index".';
      throw badQuery(`there is no scoring function ${JSON.stringify(name)} in ${where}`, hint);
    }
    if (source !== first) throw badQuery(`the scoring function ${JSON.stringify(name)} is another one in ${where}`);
  }
  return first!;
}
