/**
 * Highlights as Lucene's original `Highlighter` makes them, which is what Clouseau's users see: each value is cut into
 * slices of about equal length, the best slices are kept, and those that touch are joined.
 */
import { type Analyzer, type FieldAnalyzers, type Token, tokensOf } from "../analysis/analyzer.ts";
import type { Query } from "../model/query.ts";
import { mapChildren } from "../model/query-tree.ts";
import type { SlicedHighlights } from "../model/search.ts";
import { decodeStored } from "../model/stored.ts";
import type { Mark } from "./fragments.ts";
import { type Spend, highlightTermsOf } from "./highlight-terms.ts";

/** Lucene looks no further into a value. */
const ANALYSED_LENGTH = 50 * 1024;
/** So much more is tokenized, so that the word which crosses that limit stays whole. */
const LONGEST_WORD = 256;
const ANY_FIELD = "";

interface Slice {
  text: string;
  /** The weights of the different terms that are marked in it, added up. */
  score: number;
}

/** Tokens that overlap, as bigrams do, are marked as one. */
interface TokenGroup {
  end: number;
  /** What is shown of it: the span of its matching tokens, or else its first token. */
  shownStart: number;
  shownEnd: number;
  isMatch: boolean;
}

/** Makes a function from a row's stored fields to the fragments of each of `fields`. Text is not HTML-escaped. */
export function slicedHighlighter(
  query: Query,
  analyzers: FieldAnalyzers,
  options: SlicedHighlights,
  spend: Spend = () => {},
): (stored: string) => Map<string, string[]> {
  const sought = highlightTermsOf(inAnyField(query)).get(ANY_FIELD);
  const fragmentsOf = (value: string, analyzer: Analyzer): string[] => {
    const analysed = value.slice(0, ANALYSED_LENGTH + LONGEST_WORD);
    const marks = sought?.tokenMarksIn([analysed], analyzer, spend) ?? [];
    if (marks.length === 0) return [];
    const tokens = tokensOf(analyzer, analysed).filter(({ start }) => start < ANALYSED_LENGTH);
    return bestSlices(slicesOf(value, tokens, weightsOf(tokens, marks), options), options.count);
  };
  return (stored) => {
    const values = decodeStored(stored);
    const textsOf = (field: string): string[] => values.get(field)?.filter((value) => typeof value === "string") ?? [];
    return new Map(
      options.fields.map((field) => [
        field,
        textsOf(field).flatMap((text) => fragmentsOf(text, analyzers.forField(field))),
      ]),
    );
  };
}

/** A term is marked whichever field it was asked of. */
function inAnyField(query: Query): Query {
  return "field" in query ? { ...query, field: ANY_FIELD } : mapChildren(query, inAnyField);
}

/** For each token, the weight of the heaviest mark that covers it, or 0. Tokens come in the order of their starts. */
function weightsOf(tokens: Token[], marks: Mark[]): number[] {
  const pending = marks.toSorted((a, b) => b.start - a.start);
  let open: Mark[] = [];
  return tokens.map(({ start, end }) => {
    while (pending.length > 0 && pending.at(-1)!.start <= start) open.push(pending.pop()!);
    open = open.filter((mark) => mark.end > start);
    return open.reduce((weight, mark) => (mark.end >= end ? Math.max(weight, mark.weight) : weight), 0);
  });
}

/** The nth slice ends before the first token that reaches n times `length`, so the gap before a token goes with it. */
function slicesOf(text: string, tokens: Token[], weights: number[], options: SlicedHighlights): Slice[] {
  const slices: Slice[] = [{ text: "", score: 0 }];
  const scoredTerms = new Set<string>();
  let written = 0;
  let group: TokenGroup | undefined;
  const write = ({ shownStart, shownEnd, isMatch }: TokenGroup): void => {
    const shown = text.slice(shownStart, shownEnd);
    slices.at(-1)!.text +=
      text.slice(written, shownStart) + (isMatch ? options.preTag + shown + options.postTag : shown);
    written = Math.max(written, shownEnd);
  };

  for (const [i, { term, start, end }] of tokens.entries()) {
    if (group && start >= group.end) {
      write(group);
      group = undefined;
      if (end >= options.length * slices.length) {
        slices.push({ text: "", score: 0 });
        scoredTerms.clear();
      }
    }
    group ??= { end, shownStart: start, shownEnd: end, isMatch: false };
    group.end = Math.max(group.end, end);
    if (weights[i] === 0) continue;
    if (!group.isMatch) Object.assign(group, { shownStart: start, shownEnd: end, isMatch: true });
    group.shownEnd = Math.max(group.shownEnd, end);
    if (!scoredTerms.has(term)) slices.at(-1)!.score += weights[i];
    scoredTerms.add(term);
  }
  if (group) write(group);
  if (text.length <= ANALYSED_LENGTH) slices.at(-1)!.text += text.slice(written);
  return slices;
}

/**
 * Takes the `count` best slices, the earlier of equals, even if some have no match. Neighbours are then joined, and take
 * the rank of the last of their best. What still has no match is dropped.
 */
function bestSlices(slices: Slice[], count: number): string[] {
  const chosen = [...slices.keys()].sort((a, b) => slices[b].score - slices[a].score).slice(0, count);
  const rankOf = new Map(chosen.map((index, rank) => [index, rank]));
  const runs: (Slice & { rank: number })[] = [];
  for (const [index, { text, score }] of slices.entries()) {
    const rank = rankOf.get(index);
    if (rank === undefined) continue;
    if (!rankOf.has(index - 1)) runs.push({ text: "", score, rank });
    const run = runs.at(-1)!;
    run.text += text;
    if (score >= run.score) Object.assign(run, { score, rank });
  }
  return runs
    .filter(({ score }) => score > 0)
    .sort((a, b) => a.rank - b.rank)
    .map(({ text }) => text);
}
