/**
 * A dialect is all that the users of one search server see: a design-document key, an API for index functions, URLs, a
 * query parser and a reply. Each has a folder here. Indexing, the sandbox and the router are handed their parts of it,
 * and import none of it.
 */
import type { Settings } from "../config/settings.ts";
import type { DialectRoutes } from "../http/dialect-routes.ts";
import type { DefinitionForm } from "../indexing/definitions/form.ts";
import type { DefinitionName, IndexAddress } from "../indexing/indexes.ts";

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
  /** Asks a running server how much the index holds. */
  countRows(address: IndexAddress, get: GetJson): Promise<RowCounts>;
}

export type GetJson = <Reply>(path: string[], parameters?: Record<string, string>) => Promise<Reply>;

export interface RowCounts {
  rows: number;
  /** Absent if the dialect's routes do not tell. */
  failed_docs?: number;
}
