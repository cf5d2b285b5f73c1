/** The nodes of typed text as OpenSearch's queries. Each alternative is a filter with the score that the node gives it. */
import { childrenOf, mapChildren, nodesOf } from "../../model/query-tree.ts";
import type { PairQuery, Query, SpellingsQuery } from "../../model/query.ts";
import { columnOf } from "./layout.ts";
import { PackedTokens } from "./tokens.ts";

export type ScoredFilter = [filter: object, score: number];

/** The cluster's defaults for `index.max_regex_length`, and for the clauses of a whole query. */
const LONGEST_REGEX = 1000;
const MOST_CLAUSES = 1024;
/** Leaves room for a filter, and for clauses that are counted as one here and as two there. */
const MOST_TYPED_CLAUSES = MOST_CLAUSES - 200;
const MOST_COMPLETIONS = 100_000;

/** The regexes for what was meant from `letters[at]` on, if the one slip is at that letter. */
type Slip = (letters: string[], at: number) => string[];

const from = (letters: string[], at: number): string => letters.slice(at).join("");
const swapped: Slip = (letters, at) =>
  at + 1 < letters.length ? [letters[at + 1] + letters[at] + from(letters, at + 2)] : [];
const anySlip: Slip = (letters, at) => [`(.?|.${letters[at]})${from(letters, at + 1)}`, ...swapped(letters, at)];
/** These two follow `slipLikelihood`. */
const wrongLetter: Slip = (letters, at) => (at + 1 < letters.length ? [`.${from(letters, at + 1)}`] : []);
const likelySlip: Slip = (letters, at) => [
  `.${from(letters, at)}`,
  ...swapped(letters, at),
  ...(letters[at] === letters[at - 1] ? [from(letters, at + 1)] : []),
];

/** The cluster has no fuzzy prefix, so a regex stands in for one edit. Two edits are found in whole terms only. */
export function spellingsFilters(query: SpellingsQuery): ScoredFilter[] {
  const { term, scores, prefixScores, slipBonus } = query;
  const column = columnOf("terms", query.field);
  const fixed = query.keepsFirstLetter ? 1 : 0;
  const filters = scores.map((score, fuzziness): ScoredFilter => {
    const near = { value: term, fuzziness, prefix_length: fixed, transpositions: true, rewrite: "constant_score" };
    return [fuzziness === 0 ? { term: { [column]: term } } : { fuzzy: { [column]: near } }, score];
  });
  if (prefixScores.length > 0) filters.push([{ prefix: { [column]: term } }, prefixScores[0]]);

  const letters = Array.from(term, (letter) => (/[\p{L}\p{N}\p{M}]/u.test(letter) ? letter : `\\${letter}`));
  const addRegex = (slip: Slip, ending: string, score: number): void => {
    const slipped = withOneSlip(letters, fixed, slip);
    const regex = letters.slice(0, fixed).join("") + slipped + ending;
    if (slipped && regex.length <= LONGEST_REGEX) filters.push([{ regexp: { [column]: regex } }, score]);
  };
  if (prefixScores.length > 1) addRegex(anySlip, ".*", prefixScores[1]);
  for (const [ending, [, oneEdit]] of [
    ["", scores],
    [".*", prefixScores],
  ] as const) {
    if (!slipBonus || oneEdit === undefined) continue;
    addRegex(wrongLetter, ending, oneEdit + slipBonus);
    addRegex(likelySlip, ending, oneEdit + 2 * slipBonus);
  }
  return filters;
}

/** The slip is at this letter, or the letter is right and the slip comes later. Empty if there can be none. */
function withOneSlip(letters: string[], at: number, slip: Slip): string {
  if (at === letters.length) return "";
  const later = withOneSlip(letters, at + 1, slip);
  const ways = [...slip(letters, at), ...(later ? [letters[at] + later] : [])];
  return ways.length === 0 ? "" : `(${ways.map((way) => way || "()").join("|")})`;
}

/** One phrase for the greatest slop of each score. */
export function pairFilters({ field, first, second, isPrefix, scores }: PairQuery): ScoredFilter[] {
  const tokens = new PackedTokens();
  tokens.add(first, 0);
  tokens.add(second, 1);
  return scores.flatMap((score, slop): ScoredFilter[] => {
    if (scores[slop + 1] === score) return [];
    const phrase = { query: tokens.text, slop, ...(isPrefix && { max_expansions: MOST_COMPLETIONS }) };
    return [[{ [isPrefix ? "match_phrase_prefix" : "match_phrase"]: { [columnOf("terms", field)]: phrase } }, score]];
  });
}

/** Many words in many fields would pass the cluster's limit on clauses. The pairs that are only alternatives go first. */
export function withoutExcessPairs(root: Query): Query {
  const nodes = nodesOf(root);
  if (!nodes.some(({ kind }) => kind === "pair")) return root;
  if (nodes.reduce((sum, node) => sum + clausesOf(node), 0) <= MOST_TYPED_CLAUSES) return root;
  const visit = (node: Query): Query => {
    const kept = node.kind === "best" ? { ...node, queries: node.queries.filter((each) => !isOnlyPairs(each)) } : node;
    return mapChildren(kept, visit);
  };
  return visit(root);
}

function isOnlyPairs(query: Query): boolean {
  return nodesOf(query).every((node) => node.kind === "pair" || childrenOf(node).length > 0);
}

function clausesOf(node: Query): number {
  if (node.kind === "pair") return new Set(node.scores).size;
  if (node.kind !== "spellings") return "field" in node ? 1 : 0;
  return node.scores.length + node.prefixScores.length + (node.slipBonus ? 4 : 0);
}
