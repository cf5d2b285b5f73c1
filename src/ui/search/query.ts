/** Turns what someone typed and ticked into a search's parameters. */
import type { FieldEntry } from "../../http/ui/replies.ts";
import type { Filter, Route } from "../route.ts";

export const PAGE_SIZE = 10;

const DEFAULT_FIELD = "default";
const EVERY_ROW = "*:*";
const MOST_FIELDS = 16;
const MOST_WORDS = 32;
const LONGEST_PREFIX = 100;
const HIGHLIGHT_LENGTH = 180;
/** An optional minus, and then a phrase, which may still lack its last quote, or a word. */
const PIECE = /((?<!\S)-)?(?:["“„]([^"“”„]*)["“”]?|([^\s"“”„]+))/g;
const WORD_AT_END = /[\p{L}\p{N}\p{M}]+$/u;

type Question = Pick<Route, "q" | "lucene" | "filters" | "sort" | "page">;

export function searchParameters(place: Question, fields: FieldEntry[], facets: string[]): Record<string, string> {
  const parameters: Record<string, string> = { q: queryOf(place, fields), limit: String(PAGE_SIZE) };
  if (place.page > 1) parameters.skip = String((place.page - 1) * PAGE_SIZE);
  if (place.sort) parameters.sort = place.sort;
  if (facets.length > 0) parameters.counts = facets.join(",");
  if (place.q.trim()) Object.assign(parameters, { highlights: "1", highlight_length: String(HIGHLIGHT_LENGTH) });
  if (place.q.trim() && !place.lucene) parameters.default_operator = "AND";
  return parameters;
}

/** The query that finds the rows of one document. */
export function documentQuery(id: string): string {
  return `_id<string>:${quoted(id)}`;
}

/** Where loose words are sought: in analysed text, or else in exact terms, but not in attachments' metadata. */
function wordFields(fields: FieldEntry[]): string[] {
  const holding = (kind: "text" | "keyword"): string[] =>
    fields.filter(({ name, kinds }) => kinds.includes(kind) && !name.startsWith("_")).map(({ name }) => name);
  const names = holding("text").length > 0 ? holding("text") : holding("keyword");
  const others = names.filter((name) => name !== DEFAULT_FIELD);
  return (others.length === names.length && names.length > 0 ? others : [DEFAULT_FIELD, ...others]).slice(
    0,
    MOST_FIELDS,
  );
}

/** The word that is being typed at the end of the text, and the field in which to complete it. */
export function wordToComplete(
  { q, lucene }: Pick<Route, "q" | "lucene">,
  fields: FieldEntry[],
): { word: string; field: string } | undefined {
  const word = WORD_AT_END.exec(q)?.[0];
  if (!word) return undefined;
  if (!lucene) return { word, field: wordFields(fields)[0] };
  return { word, field: /([\p{L}\p{N}_.]+):[("]?$/u.exec(q.slice(0, -word.length))?.[1] ?? "" };
}

/** The server's plain syntax has one field and no filters, so loose words are spelt out in the classic one. */
function queryOf({ q, lucene, filters }: Question, fields: FieldEntry[]): string {
  const text = lucene ? q.trim() : wordsQuery(q, wordFields(fields));
  if (filters.length === 0) return text || EVERY_ROW;
  return [...(text ? [`+(${text})`] : []), ...filters.map((filter) => filterClause(filter, fields))].join(" ");
}

/** Every word must be in some field. The last may be unfinished. */
function wordsQuery(text: string, fields: string[]): string {
  const pieces = [...text.matchAll(PIECE)].filter((piece) => /[^\s*-]/.test(piece[2] ?? piece[3]));
  const clauses = pieces.slice(0, MOST_WORDS).map(({ 0: whole, 1: minus = "", 2: phrase, 3: word, index }) => {
    const isUnfinished = !minus && index + whole.length === text.length;
    const value = phrase === undefined ? wordClause(word, isUnfinished) : quoted(phrase);
    return `${minus}(${fields.map((field) => `${escaped(field)}:${value}`).join(" OR ")})`;
  });
  const onlyExcludes = clauses.length > 0 && clauses.every((clause) => clause.startsWith("-"));
  return [...(onlyExcludes ? [EVERY_ROW] : []), ...clauses].join(" ");
}

/** A prefix is not analysed, so the word is sought whole too: its stem may be shorter than what was typed. */
function wordClause(word: string, isUnfinished: boolean): string {
  const bare = word.replace(/\*+$/, "");
  const term = escaped(bare);
  return (isUnfinished || bare !== word) && bare.length <= LONGEST_PREFIX ? `(${term} OR ${term}*)` : term;
}

function filterClause({ field, value }: Filter, fields: FieldEntry[]): string {
  const kinds = fields.find(({ name }) => name === field)?.kinds ?? [];
  const isTerms = kinds.includes("keyword") || kinds.includes("text");
  return `+${escaped(field)}${isTerms ? "<string>" : ""}:${quoted(value)}`;
}

function escaped(term: string): string {
  return term.replace(/[\s+\-!():^[\]"{}~*?\\/,&|]|^(?:AND|OR|NOT)$/g, "\\$&");
}

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}
