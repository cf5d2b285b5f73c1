/** `_suggest`: completes the last word of what is being typed, among the rows that have the earlier words. */
import { type Analyzer, tokensOf } from "../../analysis/analyzer.ts";
import { STEM_MARK } from "../../analysis/instant.ts";
import { clientGone } from "../../http/connection.ts";
import { DOCUMENTS_PER_FETCH, fetchDocuments } from "../../http/documents.ts";
import { LIMITS } from "../../http/options.ts";
import type { RequestContext } from "../../http/request-context.ts";
import { addWarnings } from "../../http/warnings.ts";
import type { IndexAddress, OpenIndex } from "../../indexing/indexes.ts";
import { inTimeZone } from "../../model/date.ts";
import { ALL_TEXT, declarationOf } from "../../model/declared-fields.ts";
import { FtiError, isFtiError } from "../../model/errors.ts";
import { ATTACHMENTS_FIELD } from "../../model/helper-fields.ts";
import type { Query } from "../../model/query.ts";
import type { SuggestReply } from "../../model/replies.ts";
import type { Hit, Suggestion } from "../../model/search.ts";
import { compareUtf8 } from "../../model/text.ts";
import { inSequence } from "../../query/instant/nodes.ts";
import { slotsOf } from "../../query/instant/word-terms.ts";
import { checkLength } from "../../query/limits.ts";
import { PIECE } from "../../query/plain.ts";
import { stemsOfCompletions } from "../../query/prefix-stems.ts";
import { allOf, anyOf, not } from "../../query/selector-query.ts";
import { textFieldsOf } from "../../query/text-fields.ts";
import { readSelector } from "./filters.ts";
import { suggestWarnings } from "./mistakes.ts";
import { valueFieldIn } from "./value-fields.ts";
import { wordsInDocument, wordsInStoredFields, type WrittenWords } from "./written-words.ts";

const MOST_EARLIER_WORDS = 100;
/** A stem stands for several words, so this many of its rows are read to find one that fits what was typed. */
const ROWS_PER_STEM = 5;

export async function suggest(context: RequestContext, address: IndexAddress): Promise<void> {
  const { parameters, deadline } = context;
  const typed = parameters.required("q").trim();
  checkLength(typed);
  const limit = parameters.count("limit", 10, LIMITS.suggestions);
  const suggestions = await context.withIndexes([address], context.fresh, ([open]) => {
    const { schema } = open.index.state;
    const filter = inTimeZone(context.app.definitionRules.timeZone, () =>
      readSelector(parameters, (name) => valueFieldIn([open], name)),
    );
    const field = parameters.text("field") || open.definition.defaultField;
    const fields = field === ALL_TEXT ? textFieldsOf(open.definition, schema).map(({ name }) => name) : [field];
    addWarnings(context.reply, suggestWarnings(parameters, fields, schema));
    if (fields.length > 0 && schema.get(fields[0])?.includes("text"))
      return new WordCompletion(context, open, fields, typed, filter).suggest(limit);
    return open.index.suggest({ field, text: typed, limit, filter, deadline });
  });
  context.send({ suggestions } satisfies SuggestReply);
}

/** A term that may be suggested, with some of the rows that hold it. */
interface Candidate extends Suggestion {
  hits: Hit[];
}

class WordCompletion {
  readonly #context: RequestContext;
  readonly #open: OpenIndex;
  readonly #fields: string[];
  readonly #analyzer: Analyzer;
  /** What was typed before the last word. */
  readonly #lead: string;
  readonly #lastWord: string;
  readonly #earlierTerms: Set<string>;
  readonly #filter: Query | undefined;

  /** The fields share one analyzer. */
  constructor(context: RequestContext, open: OpenIndex, fields: string[], typed: string, selector: Query | undefined) {
    this.#context = context;
    this.#open = open;
    this.#fields = fields;
    this.#analyzer = open.analyzers.forField(fields[0]);
    this.#lead = typed.slice(0, startOfLastWord(typed, this.#analyzer));
    this.#lastWord = typed.slice(this.#lead.length);
    const excluded: string[] = [];
    const wanted = this.#lead.replace(PIECE, (piece, minus?: string) => {
      if (minus) excluded.push(piece);
      return minus ? "" : piece;
    });
    const tokens = tokensOf(this.#analyzer, wanted);
    const words = [...Map.groupBy(tokens, ({ position }) => position).values()];
    if (words.length + excluded.length > MOST_EARLIER_WORDS)
      throw new FtiError("limit_exceeded", `q has over ${MOST_EARLIER_WORDS} words before its last`);
    this.#earlierTerms = new Set(tokens.map(({ term }) => term));
    const required = words.map((forms) => anyOf(forms.map(({ term }) => this.#inAnyField(term))));
    for (const text of excluded) required.push(this.#without(text));
    if (selector) required.push(selector);
    this.#filter = required.length > 0 ? allOf(required) : undefined;
  }

  async suggest(limit: number): Promise<Suggestion[]> {
    const analyzer = this.#analyzer;
    const prefix = analyzer.normalize(this.#lastWord);
    const terms = await this.#termsFor(prefix, limit);
    const completions = terms.filter(({ text }) => text.startsWith(prefix)).slice(0, limit);
    const stem = analyzer.stems ? tokensOf(analyzer, this.#lastWord).at(0)?.term : undefined;
    const shorter = stem === undefined ? [] : await this.#stemsFor(prefix, stem);
    let words = await this.#asWritten([...completions, ...shorter], prefix);
    words.sort((a, b) => b.count - a.count || compareUtf8(a.text, b.text));
    if (words.length === 0) {
      const nearby = stem === undefined || stem === prefix ? terms : await this.#termsFor(stem, limit);
      words = await this.#asWritten(nearby.slice(0, limit), "");
    }
    return words.slice(0, limit).map(({ text, count }) => ({ text: this.#lead + text, count }));
  }

  #inAnyField(term: string): Query {
    return anyOf(this.#fields.map((field) => ({ kind: "term", field, term })));
  }

  /** The rows that a search keeps when the word or phrase has a minus before it. */
  #without(text: string): Query {
    const slots = slotsOf(text, this.#analyzer, { withStems: true });
    return not(anyOf(slots.length > 0 ? this.#fields.map((field) => inSequence(field, slots)) : []));
  }

  /** The commonest completions in each field, and from a field that has none its near spellings, closest first. */
  async #termsFor(text: string, limit: number): Promise<Suggestion[]> {
    const { keepsWordsFirst } = this.#analyzer;
    // Enough to make up for those that are left out below.
    const wanted = (keepsWordsFirst ? 3 * limit : limit) + this.#earlierTerms.size;
    const request = { text, limit: wanted, filter: this.#filter, deadline: this.#context.deadline };
    const found = new Map<string, Suggestion & { rank: number }>();
    for (const field of this.#fields) {
      (await this.#open.index.suggest({ ...request, field })).forEach(({ text: term, count }, rank) => {
        if (this.#earlierTerms.has(term) || (keepsWordsFirst && term.startsWith(STEM_MARK))) return;
        const known = found.get(term) ?? { count: 0, rank };
        const ownRank = term.startsWith(text) ? 0 : Math.min(known.rank, rank);
        found.set(term, { text: term, count: known.count + count, rank: ownRank });
      });
    }
    return [...found.values()].sort((a, b) => a.rank - b.rank || b.count - a.count || compareUtf8(a.text, b.text));
  }

  /** The index's stems of words that may start with `prefix`, which do not start so themselves: `manag` for `managem`. */
  async #stemsFor(prefix: string, ownStem: string): Promise<Suggestion[]> {
    const stems = [ownStem, ...stemsOfCompletions(prefix, this.#analyzer)].filter((stem) => !stem.startsWith(prefix));
    if (stems.length === 0) return [];
    const query = anyOf(stems.map((stem) => this.#inAnyField(stem)));
    const { frequencies } = await this.#open.index.rewrite(query, this.#context.deadline);
    return frequencies.filter(({ rows }) => rows > 0).map(({ term, rows }) => ({ text: term, count: rows }));
  }

  /** For each term that some row holds, a word that gives it and starts with `prefix`, and the number of those rows. */
  async #asWritten(terms: Suggestion[], prefix: string): Promise<Suggestion[]> {
    const analyzer = this.#analyzer;
    const keepsSpelling = !analyzer.stems && analyzer.normalize("é") === "é";
    if (keepsSpelling && this.#fields.length === 1) return terms;

    const candidates: Candidate[] = [];
    for (const { text } of terms) candidates.push(await this.#findRows(text));
    const spellings = keepsSpelling ? new Map() : await this.#spellingsOf(candidates);
    const words = new Map<string, Suggestion>();
    for (const { text: term, count } of candidates) {
      const written: string[] = spellings.get(term) ?? [];
      const fitting = commonest(written.filter((word) => analyzer.normalize(word).startsWith(prefix)));
      // A word that is only in an attachment, or far into a long text, is known by its term alone.
      const nextBest = (analyzer.stems ? commonest(written) : undefined) ?? term;
      const text = fitting ?? (term.startsWith(prefix) ? nextBest : undefined);
      if (text !== undefined && count > 0 && !words.has(text)) words.set(text, { text, count });
    }
    return [...words.values()];
  }

  async #findRows(term: string): Promise<Candidate> {
    const { app, deadline, request } = this.#context;
    const limit = this.#analyzer.stems ? ROWS_PER_STEM : 1;
    const search = { query: this.#inAnyField(term), filter: this.#filter, sort: [], skip: 0, limit, deadline };
    const { total, hits } = await app.indexes.search([this.#open], search, clientGone(request));
    return { text: term, count: total, hits };
  }

  /** From the rows' stored text, or else from their documents. */
  async #spellingsOf(candidates: Candidate[]): Promise<WrittenWords> {
    const spellings: WrittenWords = new Map();
    const collect = (some: Candidate[], keyOf: (hit: Hit) => string, read: (key: string) => WrittenWords): void => {
      const byKey = new Map<string, WrittenWords>();
      const wordsOf = (key: string): WrittenWords => byKey.get(key) ?? byKey.set(key, read(key)).get(key)!;
      for (const { text, hits } of some) {
        const written = hits.flatMap((hit) => wordsOf(keyOf(hit)).get(text) ?? []);
        if (written.length > 0) spellings.set(text, written);
      }
    };
    collect(
      candidates,
      ({ stored }) => stored,
      (stored) => wordsInStoredFields(stored, this.#fields, this.#analyzer),
    );
    // Where an index declared by `fields` stores the text, documents have nothing to add.
    const declared = this.#open.definition.fields;
    const isOnlyInDocument = (field: string): boolean =>
      field !== ATTACHMENTS_FIELD && declarationOf(declared!, field)?.store === false;
    if (declared && !this.#fields.some(isOnlyInDocument)) return spellings;
    const unspelt = candidates.filter(({ text }) => !spellings.has(text));
    const documents = await this.#documentsOf(unspelt);
    collect(
      unspelt,
      ({ id }) => id,
      (id) => wordsInDocument(documents.get(id) ?? "{}", this.#analyzer),
    );
    return spellings;
  }

  /** By id. Suggestions do not depend on CouchDB, so there are none if it cannot be reached. */
  async #documentsOf(candidates: Candidate[]): Promise<Map<string, string | undefined>> {
    const byId = new Map(candidates.flatMap(({ hits }) => hits.map((hit) => [hit.id, hit])));
    const hits = [...byId.values()].slice(0, DOCUMENTS_PER_FETCH);
    try {
      const documents = await fetchDocuments(this.#context, [this.#open.address], hits);
      return new Map(hits.map(({ id }, i) => [id, documents[i]]));
    } catch (thrown) {
      if (isFtiError(thrown, "couchdb_unreachable", "couchdb_error", "timeout")) return new Map();
      throw thrown;
    }
  }
}

function startOfLastWord(typed: string, analyzer: Analyzer): number {
  const tokens = tokensOf(analyzer, typed);
  const analysed = tokens.reduce((end, token) => Math.max(end, token.end), 0);
  // The start of a word may be a stop word, which gives no token.
  const unanalysed = [...typed.slice(analysed).matchAll(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu)].at(-1);
  if (unanalysed) return analysed + unanalysed.index;
  // Tokens that overlap, as n-grams do, are of one word.
  return tokens.reduceRight(
    (start, token) => (token.end > start ? Math.min(start, token.start) : start),
    tokens.at(-1)?.start ?? 0,
  );
}

function commonest(words: string[]): string | undefined {
  const groups = [...Map.groupBy(words, (word) => word).values()];
  return groups.sort((a, b) => b.length - a.length || compareUtf8(a[0], b[0])).at(0)?.[0];
}
