/** Every way to read indexes, as plain data, so that the main thread and a search thread can do the same work. */
import { type Budget, unlessOverBudget } from "../../engine/search/budget.ts";
import { distinctValues, failures, revisions, rewrite, suggest } from "../../engine/search/inspect.ts";
import { search } from "../../engine/search/search.ts";
import type { SegmentView } from "../../engine/view.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import { nodesOf } from "../../model/query-tree.ts";
import type { Query } from "../../model/query.ts";
import type { Rewritten, SearchRequest, SuggestRequest } from "../../model/search.ts";

/** Loaded on first use, with the analyzers. */
let highlights: typeof import("../highlights.ts") | undefined;

type Views = SegmentView[][];

const READS = {
  search: (indexes: Views, request: SearchRequest, budget: Budget) => search(indexes, request, budget),
  suggest: ([views]: Views, request: SuggestRequest, budget: Budget) => suggest(views, request, budget),
  rewrite: ([views]: Views, query: Query, budget: Budget) => shallow(rewrite(views, query, budget)),
  distinctValues: ([views]: Views, { field, most }: { field: string; most: number }, budget: Budget) =>
    distinctValues(views, field, most, budget),
  revisions: ([views]: Views, { after, limit }: { after?: string; limit: number }) => revisions(views, after, limit),
  failures: ([views]: Views, page: { skip: number; limit: number; error?: string }) => failures(views, page),
};

/**
 * A message is read by recursion, and the deepest queries overflow the main thread's stack. An object that has come before
 * is only referred to, so the nodes are listed ahead of the query, each after its children.
 */
function shallow(rewritten: Rewritten): Rewritten & { nodes: Query[] } {
  return { nodes: nodesOf(rewritten.query).toReversed(), ...rewritten };
}

export type ReadKind = keyof typeof READS;
export type ReadResult<Kind extends ReadKind> = ReturnType<(typeof READS)[Kind]>;

export interface Read<Kind extends ReadKind = ReadKind> {
  kind: Kind;
  argument: Parameters<(typeof READS)[Kind]>[1];
  /** Epoch milliseconds. */
  deadline: number;
  /** One for each index, if the read is a search with highlights. */
  analyzers?: AnalyzerSpec[];
}

/** Gives undefined if the read needs more work than `budget` allows. */
export async function tryRead<Kind extends ReadKind>(
  indexes: Views,
  { kind, argument, analyzers }: Read<Kind>,
  budget: Budget,
): Promise<ReadResult<Kind> | undefined> {
  const result = unlessOverBudget(() => READS[kind](indexes, argument as never, budget) as ReadResult<Kind>);
  if (!result || !analyzers) return result;
  highlights ??= await import("../highlights.ts");
  const { hits } = result as ReadResult<"search">;
  return (await highlights.addHighlights(hits, argument as SearchRequest, analyzers, budget)) && result;
}
