/**
 * An everyday search as one `SearchTask`, from its parameters to the text of its reply, so that any core can do all of
 * that. search.ts has the general way, which streams, and gives the same replies.
 */
import { loadAnalyzers } from "../../analysis/load.ts";
import type { IndexState, SearchTask, TaskFunction } from "../../backend/backend.ts";
import { Parameters, type ParameterSource } from "../../http/parameters.ts";
import type { RequestContext } from "../../http/request-context.ts";
import type { OpenIndex } from "../../indexing/indexes.ts";
import { usesFunctions } from "../../model/query-tree.ts";
import { etagOf } from "./etag.ts";
import { searchWithFallbacks } from "./fallbacks.ts";
import { readSearch } from "./request.ts";
import { resultJson } from "./response.ts";
import type { SearchContext, SearchedIndex } from "./search-context.ts";

/** What stays the same from one search of an index to the next. */
interface Setup extends Omit<SearchedIndex, "analyzers"> {
  app: SearchContext["app"];
}

export interface TaskReply {
  /** Absent if the search must be done the general way. */
  reply?: { body: string; etag: string; warnings: string[] };
}

/** These need CouchDB, or are too rare to matter. */
const GENERAL_PARAMETERS = ["include_docs", "include_termvectors", "rewrite", "analyzer"];
/** A larger reply is streamed. */
const MOST_ROWS = 250;
const MOST_STORED_CHARACTERS = 2 ** 20;

const setups = new WeakMap<IndexState, Setup>();
const searchedIndexes = new WeakMap<Setup, SearchedIndex[]>();

/** Undefined if the request shows that it is no everyday search. The task must be run before anything is awaited. */
export function taskFor(context: RequestContext, open: OpenIndex): SearchTask<Setup, ParameterSource> | undefined {
  const { parameters, deadline } = context;
  const { url, headers, body } = context.request;
  if (headers["if-none-match"] !== undefined || GENERAL_PARAMETERS.some((name) => parameters.text(name)))
    return undefined;
  const input = body ? { url, body, headers: { "content-type": headers["content-type"] } } : { url };
  return { module: import.meta.url, setup: setupFor(context, open), input, deadline };
}

function setupFor({ app }: RequestContext, { address, definition, standing, index }: OpenIndex): Setup {
  const { settings, version, definitionRules } = app;
  const known = setups.get(index.state);
  const isSameName = known?.address.design === address.design && known.address.index === address.index;
  if (isSameName && known.definition === definition && known.standing === standing && known.app.settings === settings)
    return known;
  const { uuid, schema, rowCount, deletedRowCount } = index.state;
  const setup: Setup = {
    address,
    definition,
    standing,
    index: { state: { uuid, version: index.state.version, schema, rowCount, deletedRowCount } },
    app: { settings, version, definitionRules: { timeZone: definitionRules.timeZone } },
  };
  setups.set(index.state, setup);
  return setup;
}

export const runTask: TaskFunction<Setup, ParameterSource, TaskReply> = async ({ setup, input, deadline }, find) => {
  let indexes = searchedIndexes.get(setup);
  if (!indexes) {
    indexes = [{ ...setup, analyzers: await loadAnalyzers(setup.definition.analyzer) }];
    searchedIndexes.set(setup, indexes);
  }
  const parameters = Parameters.of(input);
  const context = { parameters, deadline, app: setup.app };
  const search = readSearch(context, parameters.required("q"), indexes, indexes[0].analyzers);
  const [query] = search.queries;
  if (search.queries.length !== 1 || search.skip + search.limit > MOST_ROWS || usesFunctions(query.request.query))
    return {};

  const began = performance.now();
  const { request, hits } = await searchWithFallbacks(query.request, query.fallbacks ?? [], find);
  const milliseconds = performance.now() - began;
  if (hits.hits.reduce((sum, { stored }) => sum + stored.length, 0) > MOST_STORED_CHARACTERS) return {};
  const etag = etagOf(setup.app, indexes, search.filterFingerprint);
  const body = resultJson(search, { query: { text: query.text, request }, hits, etag, milliseconds });
  return { reply: { body, etag, warnings: search.warnings } };
};
