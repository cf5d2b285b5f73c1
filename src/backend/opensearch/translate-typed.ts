/** The nodes of typed text as OpenSearch's queries. Each alternative is a filter with the score that the node gives it. */
import type { PairQuery, SpellingsQuery } from "../../model/query.ts";
import { columnOf } from "./layout.ts";
import { PackedTokens } from "./tokens.ts";

export type ScoredFilter = [filter: object, score: number];

/** The cluster's default `index.max_regex_length`. */
const LONGEST_REGEX = 1000;
const MOST_COMPLETIONS = 100_000;

/** The cluster has no fuzzy prefix, so a regex stands in for one edit. Two edits are found in whole terms only. */
export function spellingsFilters({
  field,
  term,
  scores,
  prefixScores,
  keepsFirstLetter,
}: SpellingsQuery): ScoredFilter[] {
  const column = columnOf("terms", field);
  const fixed = keepsFirstLetter ? 1 : 0;
  const filters = scores.map((score, fuzziness): ScoredFilter => {
    const near = { value: term, fuzziness, prefix_length: fixed, transpositions: true, rewrite: "constant_score" };
    return [fuzziness === 0 ? { term: { [column]: term } } : { fuzzy: { [column]: near } }, score];
  });
  if (prefixScores.length > 0) filters.push([{ prefix: { [column]: term } }, prefixScores[0]]);
  if (prefixScores.length > 1) {
    const letters = Array.from(term, (letter) => (/[\p{L}\p{N}\p{M}]/u.test(letter) ? letter : `\\${letter}`));
    const regex = `${letters.slice(0, fixed).join("")}${withinOneEdit(letters.slice(fixed))}.*`;
    if (regex.length <= LONGEST_REGEX) filters.push([{ regexp: { [column]: regex } }, prefixScores[1]]);
  }
  return filters;
}

/** The first letter is dropped, replaced, preceded by another or swapped with the second, or the edit comes later. */
function withinOneEdit(letters: string[]): string {
  if (letters.length < 2) return "";
  const [first, second] = letters;
  const rest = letters.slice(2).join("");
  return `(((.?|.${first})${second}|${second}${first})${rest}|${first}${withinOneEdit(letters.slice(1))})`;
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
