/** Every way to read indexes, as plain data, so that the main thread and a search thread can do the same work. */
import { type Budget, OverBudget } from "../../engine/search/budget.ts";
import { distinctValues, failures, revisions, rewrite, suggest } from "../../engine/search/inspect.ts";
import { search } from "../../engine/search/search.ts";
import type { SegmentView } from "../../engine/view.ts";
import type { AnalyzerSpec } from "../../model/definition.ts";
import { nodesOf } from "../../model/query-tree.ts";
import type { Query } from "../../model/query.ts";
import type { Rewritten, SearchRequest, SuggestRequest } from "../../model/search.ts";
import type { SearchTask, TaskFunction } from "../backend.ts";

/** Loaded on first use, with the analyzers. */
let highlights: typeof import("../highlights.ts") | undefined;
/** By their modules' URLs. */
const taskFunctions = new Map<string, TaskFunction>();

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

type Reads = typeof READS & { task(indexes: Views, task: SearchTask): object };
export type ReadKind = keyof Reads;
export type ReadResult<Kind extends ReadKind> = ReturnType<Reads[Kind]>;

export interface Read<Kind extends ReadKind = ReadKind> {
  kind: Kind;
  argument: Parameters<Reads[Kind]>[1];
  /** Epoch milliseconds. */
  deadline: number;
}

/** An index as a read sees it. */
export interface ReadableIndex {
  views: SegmentView[];
  analyzer: AnalyzerSpec;
}

/** Gives undefined if the read needs more work than `budget` allows. */
export async function tryRead<Kind extends ReadKind>(
  indexes: ReadableIndex[],
  { kind, argument }: Read<Kind>,
  budget: Budget,
): Promise<ReadResult<Kind> | undefined> {
  try {
    if (kind === "search") return (await searchWithHighlights(indexes, argument as SearchRequest, budget)) as never;
    if (kind !== "task") return READS[kind as keyof typeof READS](viewsOf(indexes), argument as never, budget) as never;
    const task = argument as SearchTask;
    const runTask = taskFunctions.get(task.module) ?? (await loadTaskFunction(task.module));
    return (await runTask(task, (request) => searchWithHighlights(indexes, request, budget))) as never;
  } catch (thrown) {
    if (thrown instanceof OverBudget) return undefined;
    throw thrown;
  }
}

async function searchWithHighlights(
  indexes: ReadableIndex[],
  request: SearchRequest,
  budget: Budget,
): Promise<ReadResult<"search">> {
  const found = READS.search(viewsOf(indexes), request, budget);
  if (!request.highlights) return found;
  highlights ??= await import("../highlights.ts");
  const analyzers = indexes.map(({ analyzer }) => analyzer);
  if (!(await highlights.addHighlights(found.hits, request, analyzers, budget))) throw new OverBudget();
  return found;
}

function viewsOf(indexes: ReadableIndex[]): Views {
  return indexes.map(({ views }) => views);
}

async function loadTaskFunction(module: string): Promise<TaskFunction> {
  const { runTask } = (await import(module)) as { runTask: TaskFunction };
  taskFunctions.set(module, runTask);
  return runTask;
}
