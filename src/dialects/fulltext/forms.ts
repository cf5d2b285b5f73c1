import { serverSegments } from "../../http/urls.ts";
import {
  badDefinition,
  DEFAULT_FIELD,
  functionSource,
  indexesUnder,
  textEntries,
  textOf,
} from "../../indexing/definitions/form.ts";
import type { Json, StringTypeVersion } from "../../model/definition.ts";
import { FtiError } from "../../model/errors.ts";
import type { FailuresReply, InfoReply, SearchReply } from "../../model/replies.ts";
import { siblingModule } from "../../util/sibling-module.ts";
import { CHEAP_SEARCH, type GetJson, type IndexForm, type RowCounts, type SearchOptions } from "../dialect.ts";
import { isDeclaredByFields, readFieldsDefinition, synonymsBesideFunction } from "./fields/definition.ts";
import { switchingNotes } from "./switching.ts";

/** The 2009 API has one index in a database. */
export const TRANSFORM_INDEX = { api: "transform", design: "lucene", index: "transform" } as const;

const apiModule = siblingModule(import.meta.url, "function-api").href;

export const fulltextForm: IndexForm = {
  api: "fulltext",
  indexesIn: indexesUnder("fulltext"),
  read: (written, stringTypeVersion) =>
    isDeclaredByFields(written)
      ? readFieldsDefinition(written)
      : {
          function: {
            apiModule,
            source: functionSource(written),
            defaults: written.defaults || undefined,
            stringTypeVersion: readStringTypeVersion(written.dialect ?? stringTypeVersion),
          },
          analyzer: { family: "fulltext", setting: written.analyzer ?? "standard" },
          defaultField: DEFAULT_FIELD,
          scoringFunctions: new Map(textEntries(written, "functions")),
          ...synonymsBesideFunction(written),
        },
  label: ({ design, index }) => `${design}/${index}`,
  parseLabel(label) {
    const [, design, index] = /^(.+)\/([^/]+)$/s.exec(label) ?? [];
    return design === undefined ? undefined : { design, index };
  },
  searchPath: ({ server, database, design, index }) => [server, database, "_design", design, index],
  updateRequest: (address) => [fulltextForm.searchPath(address), CHEAP_SEARCH],
  searchParameters,
  resultsOf: (reply) => [reply as SearchReply].flat(),
  countRows: (address, get) => countRowsAt(fulltextForm.searchPath(address), get),
  switchingNotes,
};

export const transformForm: IndexForm = {
  api: TRANSFORM_INDEX.api,
  indexesIn({ transform, analyzer = null, default_field = null }, design) {
    if (design !== TRANSFORM_INDEX.design || transform == null) return [];
    return [[TRANSFORM_INDEX.index, { index: transform, analyzer, default_field }]];
  },
  read: (written) => ({
    function: { apiModule, source: functionSource(written, "transform") },
    analyzer: { family: "fulltext", setting: written.analyzer ?? "standard" },
    defaultField: textOf(written, "default_field", DEFAULT_FIELD),
    scoringFunctions: new Map(),
  }),
  label: fulltextForm.label,
  parseLabel: (label) => (label === transformForm.label(TRANSFORM_INDEX) ? TRANSFORM_INDEX : undefined),
  searchPath: ({ server, database }) => [...serverSegments(server), database, "_fti"],
  updateRequest: (address) => [transformForm.searchPath(address), CHEAP_SEARCH],
  searchParameters,
  resultsOf: (reply) => [reply as SearchReply].flat(),
  countRows: (address, get) => countRowsAt(transformForm.searchPath(address), get),
};

function readStringTypeVersion(value: Json): StringTypeVersion {
  if (value === 1 || value === "1") return 1;
  if (value === 2 || value === "2") return 2;
  throw badDefinition('"dialect" must be 1 or 2');
}

function searchParameters(options: SearchOptions): Record<string, string> {
  const { q, limit, skip, sort, partition, plain, stale, includeDocs } = options;
  if (partition !== undefined) throw new FtiError("not_supported", "a fulltext index has no partitions");
  return {
    q,
    ...(limit && { limit }),
    ...(skip && { skip }),
    ...(sort && { sort }),
    ...(plain && { syntax: "plain" }),
    ...(stale && { stale: "ok" }),
    ...(includeDocs && { include_docs: "true" }),
  };
}

async function countRowsAt(path: string[], get: GetJson): Promise<RowCounts> {
  return {
    rows: (await get<InfoReply>(path)).doc_count,
    failed_docs: (await get<FailuresReply>([...path, "_errors"], { limit: "1" })).total_rows,
  };
}
