/** What can be asked of an index besides a search. */
import { FtiError } from "../../model/errors.ts";
import type { ExactNumber } from "../../model/number.ts";
import { mapChildren, termsOf } from "../../model/query-tree.ts";
import type { Query } from "../../model/query.ts";
import type { Failure } from "../../model/row.ts";
import type { Rewritten, Suggestion, SuggestRequest } from "../../model/search.ts";
import { bestSuggestions, editsToSuggest } from "../../model/spelling.ts";
import { compareUtf8 } from "../../model/text.ts";
import { hasBit } from "../bits.ts";
import { utf8 } from "../codec/segment.ts";
import { TermUnion } from "../codec/term-union.ts";
import type { SegmentView } from "../view.ts";
import type { Budget } from "./budget.ts";
import { visitMatches } from "./collect/visit-matches.ts";
import { expandFuzzy, visitSpellings } from "./fuzzy.ts";
import type { Matcher } from "./matcher.ts";
import { planQuery } from "./plan.ts";
import { findTerm } from "./plan-text.ts";
import { rowsWithTerm, Searcher } from "./searcher.ts";
import { visitTermRows } from "./term-rows.ts";
import type { Dictionary } from "./term-tables.ts";
import { walkPrefix } from "./term-walk.ts";

const WORK_PER_VALUE = 30;

function isLive({ deletedDocuments }: SegmentView, document: number): boolean {
  return !deletedDocuments || !hasBit(deletedDocuments, document);
}

function liveRowsWithTerm({ segment, field, terms }: Dictionary, { deletedRows }: SegmentView, budget: Budget): number {
  if (!deletedRows) return rowsWithTerm(segment, field, terms);
  let live = 0;
  visitTermRows(segment, field, terms, budget, (rows, count) => {
    for (let i = 0; i < count; i++) if (!hasBit(deletedRows, rows[i])) live++;
  });
  return live;
}

/** The view with every row that `matcher` does not match marked as deleted. */
function narrowedTo(view: SegmentView, matcher: Matcher, searcher: Searcher): SegmentView {
  const deletedRows = searcher.bitSet(view.segment.rowCount).fill(-1);
  visitMatches(view, matcher, false, searcher.budget, ({ rows, count }) => {
    for (let i = 0; i < count; i++) deletedRows[rows[i] >>> 5] &= ~(1 << rows[i]);
  });
  return { ...view, deletedRows };
}

export function suggest(
  views: readonly SegmentView[],
  { field, text, limit, filter }: SuggestRequest,
  budget: Budget,
): Suggestion[] {
  return Searcher.run(views, budget, (searcher) => {
    const plan = filter && planQuery(searcher, filter);
    const visible = views.map((view, i) => {
      if (!plan) return view;
      const matcher = plan(i);
      return matcher && narrowedTo(view, matcher, searcher);
    });
    const found = new Map<string, Suggestion & { edits: number }>();
    const add = (dictionary: Dictionary, view: number, edits: number): void => {
      budget.spend(WORK_PER_VALUE);
      const count = visible[view] ? liveRowsWithTerm(dictionary, visible[view], budget) : 0;
      if (count === 0) return;
      const term = dictionary.terms.text();
      found.set(term, { text: term, count: count + (found.get(term)?.count ?? 0), edits });
    };
    searcher.dictionaries(field).forEach((terms, view) => {
      if (terms && visible[view])
        walkPrefix(terms, utf8(text), () => add({ segment: views[view].segment, field, terms }, view, 0));
    });
    const maxEdits = editsToSuggest(text);
    if (found.size === 0 && maxEdits > 0) visitSpellings(searcher, { kind: "fuzzy", field, term: text, maxEdits }, add);
    return bestSuggestions(found.values(), limit);
  });
}

export function distinctValues(
  views: readonly SegmentView[],
  field: string,
  most: number,
  budget: Budget,
): (ExactNumber | string)[] {
  const values = new Set<ExactNumber | string>();
  const add = (value: ExactNumber | string): void => {
    budget.spend(WORK_PER_VALUE);
    if (values.add(value).size > most)
      throw new FtiError("limit_exceeded", `The field ${field} has more than ${most} distinct values`);
  };
  Searcher.run(views, budget, (searcher) => {
    searcher.dictionaries(field).forEach((terms, view) => {
      const numbers = views[view].segment.numbers(field);
      numbers?.nearest.forEach((_, ordinal) => add(numbers.value(ordinal)));
      while (terms?.next()) add(terms.text());
    });
  });
  return [...values];
}

export function rewrite(views: readonly SegmentView[], root: Query, budget: Budget): Rewritten {
  return Searcher.run(views, budget, (searcher) => {
    const expand = (node: Query): Query => {
      if (node.kind !== "fuzzy") return mapChildren(node, expand);
      const clauses = expandFuzzy(searcher, node).map(({ term, boost }) => {
        const leaf: Query = { kind: "term", field: node.field, term };
        return { occur: "should" as const, query: boost === 1 ? leaf : { kind: "boost" as const, query: leaf, boost } };
      });
      return { kind: "boolean", clauses };
    };
    const query = expand(root);
    const frequencies = termsOf(query).map(({ field, term }) => ({
      field,
      term,
      rows: findTerm(searcher, field, term).rowCount,
    }));
    return { query, frequencies };
  });
}

/** Up to `limit` live documents beyond the id `after`, in the order of their ids. */
export function revisions(
  views: readonly SegmentView[],
  after: string | undefined,
  limit: number,
): { ids: string[]; tags: number[] } {
  const start = utf8(after ?? "");
  const inputs = views.map((view) => ({ view, terms: view.segment.ids() }));
  for (const { terms } of inputs) if (terms.seekExact(start) && after !== undefined) terms.next();
  const ids: string[] = [];
  const tags: number[] = [];
  for (const union = new TermUnion(inputs); ids.length < limit && union.next();) {
    const live = union.current.find(({ view, terms }) => isLive(view, terms.ordinal));
    if (!live) continue;
    ids.push(live.terms.text());
    tags.push(live.view.segment.revisionTag(live.terms.ordinal));
  }
  return { ids, tags };
}

/** By id, one entry for each failure of a live document; with `error`, only those of that name. */
export function failures(
  views: readonly SegmentView[],
  { skip, limit, error }: { skip: number; limit: number; error?: string },
): { total: number; rows: (Failure & { id: string })[] } {
  const rows: (Failure & { id: string })[] = [];
  let total = 0;
  for (const view of views) {
    const earlier = rows.length;
    for (const [document, ofDocument] of view.segment.failures) {
      for (const failure of isLive(view, document) ? ofDocument : []) {
        if (error !== undefined && failure.error !== error) continue;
        total++;
        if (rows.length - earlier < skip + limit) rows.push({ id: view.segment.documentId(document), ...failure });
      }
    }
  }
  return { total, rows: rows.sort((a, b) => compareUtf8(a.id, b.id)).slice(skip, skip + limit) };
}
