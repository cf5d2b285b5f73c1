import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import { loadAnalyzers } from "../analysis/load.ts";
import { type Budget, unlessOverBudget } from "../engine/search/budget.ts";
import type { AnalyzerSpec } from "../model/definition.ts";
import type { Hit, SearchRequest } from "../model/search.ts";
import { highlighter } from "../query/highlight.ts";
import { slicedHighlighter } from "../query/sliced-highlight.ts";

/** For decoding and tokenizing. The highlighter reports the rest as it goes. */
const WORK_PER_CHARACTER = 3;

/** `specs` has one analyzer for each searched index. Gives undefined if the work is more than `budget` allows. */
export async function addHighlights(
  hits: Hit[],
  { query, highlights }: SearchRequest,
  specs: AnalyzerSpec[],
  budget: Budget,
): Promise<Hit[] | undefined> {
  const analyzers = await Promise.all(specs.map((spec) => loadAnalyzers(spec)));
  const spend = (work: number): void => budget.spend(work);
  const highlighterFor = (ofIndex: FieldAnalyzers): ReturnType<typeof highlighter> =>
    highlights?.style === "sliced"
      ? slicedHighlighter(query, ofIndex, highlights, spend)
      : highlighter(query, ofIndex, highlights!, spend);
  const highlighters: ReturnType<typeof highlighter>[] = [];
  return unlessOverBudget(() => {
    for (const hit of hits) {
      budget.spend(hit.stored.length * WORK_PER_CHARACTER);
      highlighters[hit.source] ??= highlighterFor(analyzers[hit.source]);
      hit.highlights = highlighters[hit.source](hit.stored);
    }
    return hits;
  });
}
