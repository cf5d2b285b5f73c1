/**
 * A dialect is all that the users of one search server see: a design-document key, an API for index functions, URLs, a
 * query parser and a reply. Each has a folder here. Indexing, the sandbox and the router are handed their parts of it,
 * and import none of it.
 */
import type { Settings } from "../config/settings.ts";
import type { DialectRoutes } from "../http/dialect-routes.ts";
import type { DefinitionForm } from "../indexing/definitions/form.ts";
import type { DefinitionName, IndexAddress } from "../indexing/indexes.ts";
import type { IndexDefinition } from "../model/definition.ts";
import type { SearchRow } from "../model/replies.ts";

/** Every command loads the descriptors, so they load their routes and function APIs only on first use. */
export interface Dialect extends DialectRoutes {
  readonly forms: readonly IndexForm[];
  /** Whether the pass-through port answers `passthroughUrls` itself, or leaves them to CouchDB. */
  isOnPassthrough(settings: Settings): boolean;
}

/** One form of a dialect's indexes: how it is defined, what it is called, and where it is searched. */
export interface IndexForm extends DefinitionForm {
  /** The name that commands print and take, such as `catalog/items`. */
  label(name: DefinitionName): string;
  /** The reverse of `label`. Undefined if the text is no label of this form. */
  parseLabel(label: string): Omit<DefinitionName, "api"> | undefined;
  /** The segments of the path at which the index is searched. */
  searchPath(address: IndexAddress): string[];
  /** A cheap GET that is answered once the index is up to date. */
  updateRequest(address: IndexAddress): [path: string[], parameters: Record<string, string>];
  /** The options of `couch-fti search` as this dialect spells them. Throws `not_supported` for one that it lacks. */
  searchParameters(options: SearchOptions): Record<string, string>;
  /** What the reply to that search found, for each of its queries. */
  resultsOf(reply: unknown, options: SearchOptions): SearchSummary[];
  /** Asks a running server how much the index holds. */
  countRows(address: IndexAddress, get: GetJson): Promise<RowCounts>;
  /** What gives other results than on the server that the definition was written for. */
  switchingNotes?(definition: IndexDefinition): SwitchingNote[];
}

export interface SwitchingNote {
  kind: string;
  message: string;
  /** It holds for every index of the form, and is said only once. */
  isGeneral?: true;
}

export type GetJson = <Reply>(path: string[], parameters?: Record<string, string>) => Promise<Reply>;

export interface RowCounts {
  rows: number;
  /** Absent if the dialect's routes do not tell. */
  failed_docs?: number;
}

export interface SearchOptions {
  q: string;
  limit?: string;
  skip?: string;
  sort?: string;
  partition?: string;
  plain: boolean;
  stale: boolean;
  includeDocs: boolean;
}

export interface SearchSummary {
  q: string;
  total_rows: number;
  skip: number;
  rows: FoundRow[];
}

/** Some dialects give no score under a sort. */
export type FoundRow = Pick<SearchRow, "id" | "db" | "fields" | "doc"> & { score?: number };

/** The `updateRequest` of a dialect in which any search waits for the index. */
export const CHEAP_SEARCH = { q: "_id:none", limit: "1" };
