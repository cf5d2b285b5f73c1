/** What needs a field's terms from the cluster: fuzzy queries, suggestions, and the values for scoring functions. */
import { automatonFor } from "../../automaton/compile.ts";
import { START } from "../../automaton/term-automaton.ts";
import { FtiError } from "../../model/errors.ts";
import type { ExactNumber } from "../../model/number.ts";
import { mapChildren, nodesOf, termsOf } from "../../model/query-tree.ts";
import type { FuzzyQuery, Query } from "../../model/query.ts";
import type { Rewritten, Suggestion, SuggestRequest } from "../../model/search.ts";
import { bestSuggestions, closestSpellings, editsToSuggest, MOST_EXPANSIONS } from "../../model/spelling.ts";
import { liftScores } from "./adapt.ts";
import { valueColumns } from "./facets.ts";
import { columnOf } from "./layout.ts";
import { decodeNumber } from "./numbers.ts";
import type { ClusterReader, ReadTarget } from "./reader.ts";
import { translate } from "./translate.ts";

/** Before version 3, OpenSearch multiplies BM25 by k1 + 1. */
const LEGACY_BM25_FACTOR = 2.2;
const MOST_SPELLINGS = 2000;
const COUNTED_AT_ONCE = 500;

type Term = { field: string; term: string };

/** How many of the rows that match `filter` hold each of the terms. */
async function rowsWith(reader: ClusterReader, terms: readonly Term[], filter: object[] = []): Promise<number[]> {
  const counts: number[] = [];
  for (let from = 0; from < terms.length; from += COUNTED_AT_ONCE) {
    const some = terms.slice(from, from + COUNTED_AT_ONCE);
    const filters = some.map(({ field, term }) => ({ term: { [columnOf("terms", field)]: term } }));
    const { aggregations } = await reader.search({
      query: { bool: { should: filters, filter, minimum_should_match: 1 } },
      aggs: { rows: { filters: { filters } } },
    });
    counts.push(...aggregations.rows.buckets.map(({ doc_count }) => doc_count));
  }
  return counts;
}

/** The terms within reach of the query that some row holds. A term of one character is never two edits away. */
async function spellingsOf(
  reader: ClusterReader,
  query: FuzzyQuery,
  filter: object[] = [],
): Promise<(Suggestion & { edits: number })[]> {
  const { field, term, maxEdits } = query;
  const found = new Set([term]);
  if (maxEdits > 0 && term !== "") {
    const everyTerm = {
      suggest_mode: "always",
      prefix_length: 0,
      min_word_length: 1,
      accuracy: 0,
      max_term_freq: 2 ** 30,
    };
    const asked = {
      field: columnOf("terms", field),
      analyzer: "keyword",
      max_edits: maxEdits,
      size: MOST_SPELLINGS,
      ...everyTerm,
    };
    const results = await reader.search({ suggest: { near: { text: term, term: asked } } });
    for (const { text } of results.suggest.near[0]?.options ?? []) found.add(text);
  }
  const automaton = automatonFor(query);
  const editsTo = (text: string): number =>
    automaton.edits(Buffer.from(text).reduce((state, byte) => automaton.step(state, byte), START));
  const texts = [...found].filter((text) => automaton.matches(text));
  const counts = await rowsWith(
    reader,
    texts.map((text) => ({ field, term: text })),
    filter,
  );
  return texts.map((text, i) => ({ text, count: counts[i], edits: editsTo(text) })).filter(({ count }) => count > 0);
}

function hasTerms(field: string, targets: readonly ReadTarget[]): boolean {
  return valueColumns(field, targets).some(({ isNumbers }) => !isNumbers);
}

/** The closest terms, each boosted by how close it is. */
async function expand(reader: ClusterReader, targets: readonly ReadTarget[], query: FuzzyQuery): Promise<Query[]> {
  const spellings = hasTerms(query.field, targets) ? await spellingsOf(reader, query) : [];
  const edits = spellings.map((each) => [each.text, each.edits] as const);
  return closestSpellings(query, edits).map(({ term, boost }): Query => {
    const leaf: Query = { kind: "term", field: query.field, term };
    return boost === 1 ? leaf : { kind: "boost", query: leaf, boost };
  });
}

function anyOf(queries: Query[]): Query {
  return { kind: "boolean", clauses: queries.map((query) => ({ occur: "should", query })) };
}

async function replaceFuzzy(root: Query, replace: (node: FuzzyQuery) => Promise<Query>): Promise<Query> {
  const replacements = new Map<Query, Query>();
  for (const node of nodesOf(root)) if (node.kind === "fuzzy") replacements.set(node, await replace(node));
  const visit = (node: Query): Query => replacements.get(node) ?? mapChildren(node, visit);
  return replacements.size === 0 ? root : visit(root);
}

/**
 * Each shard would take its own 50 closest terms, so where there are that many they are picked here, for all. So are
 * those of a term with `needsOverlap`, which the cluster does not know.
 */
async function settleFuzzy(reader: ClusterReader, targets: readonly ReadTarget[], root: Query): Promise<Query> {
  const isOneShard = targets.length === 1 && targets[0].shards === 1;
  return replaceFuzzy(root, async (node) => {
    if (isOneShard && !node.needsOverlap) return node;
    const closest = await expand(reader, targets, node);
    return closest.length < MOST_EXPANSIONS && !node.needsOverlap ? node : anyOf(closest);
  });
}

/** Gives each fuzzy node the boost that its `ifFound` asks for. */
function boostFound(reader: ClusterReader, root: Query): Promise<Query> {
  return replaceFuzzy(root, async ({ ifFound, ...query }) => {
    const counts = await rowsWith(reader, ifFound?.fields.map((field) => ({ field, term: query.term })) ?? []);
    return counts.some((count) => count > 0) ? { kind: "boost", query, boost: ifFound!.boost } : query;
  });
}

/** The query for the cluster, and by how much its scores will be too high. */
export async function translateFor(
  reader: ClusterReader,
  targets: readonly ReadTarget[],
  root: Query,
): Promise<{ query: object; scoreOffset: number }> {
  const textScale = Number.parseInt(await reader.cluster.version()) < 3 ? 1 / LEGACY_BM25_FACTOR : 1;
  const boosted = new Set(targets.flatMap((target) => target.boosted));
  const { query, offset } = liftScores(await settleFuzzy(reader, targets, await boostFound(reader, root)));
  return { query: translate(query, { textScale, boosted }), scoreOffset: offset };
}

export async function rewrite(reader: ClusterReader, target: ReadTarget, root: Query): Promise<Rewritten> {
  const query = await replaceFuzzy(root, async (node) => anyOf(await expand(reader, [target], node)));
  const terms = termsOf(query);
  const counts = await rowsWith(reader, terms);
  return { query, frequencies: terms.map((term, i) => ({ ...term, rows: counts[i] })) };
}

export async function suggest(
  reader: ClusterReader,
  target: ReadTarget,
  { field, text, limit, filter }: SuggestRequest,
): Promise<Suggestion[]> {
  const column = valueColumns(field, [target]).find(({ isNumbers }) => !isNumbers);
  if (!column || limit === 0) return [];
  const filters = filter ? [(await translateFor(reader, [target], filter)).query] : [];
  const include = `${text.replace(/[^\p{L}\p{N}]/gu, "\\$&")}.*`;
  const terms = { field: column.name, include, size: limit, shard_size: Math.max(limit, MOST_SPELLINGS) };
  const { aggregations } = await reader.search({
    query: { bool: { filter: [{ prefix: { [columnOf("terms", field)]: text } }, ...filters] } },
    aggs: { completions: { terms } },
  });
  const { buckets } = aggregations.completions;
  const maxEdits = editsToSuggest(text);
  if (buckets.length > 0 || maxEdits === 0)
    return buckets.map(({ key, doc_count }) => ({ text: key, count: doc_count }));
  return bestSuggestions(await spellingsOf(reader, { kind: "fuzzy", field, term: text, maxEdits }, filters), limit);
}

export async function distinctValues(
  reader: ClusterReader,
  target: ReadTarget,
  field: string,
  most: number,
): Promise<(ExactNumber | string)[]> {
  const values: (ExactNumber | string)[] = [];
  for (const { name, isNumbers } of valueColumns(field, [target])) {
    for await (const { key } of reader.buckets({ match_all: {} }, name)) {
      if (values.push(isNumbers ? decodeNumber(key) : key) > most) {
        throw new FtiError("limit_exceeded", `The field ${field} has more than ${most} distinct values`);
      }
    }
  }
  return values;
}
