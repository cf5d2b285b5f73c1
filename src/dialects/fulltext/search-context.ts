/** What parsing a search and wording its reply need to know. A search thread can be given all of it. */
import type { IndexState } from "../../backend/backend.ts";
import type { HttpSettings } from "../../http/options.ts";
import type { Parameters } from "../../http/parameters.ts";
import type { DefinitionRules } from "../../indexing/definitions/form.ts";
import type { OpenIndex } from "../../indexing/indexes.ts";

/** Part of a `RequestContext`. */
export interface SearchContext {
  parameters: Parameters;
  deadline: number;
  app: { settings: HttpSettings; version: string; definitionRules: Pick<DefinitionRules, "timeZone"> };
}

/** Part of an `OpenIndex`. */
export interface SearchedIndex extends Pick<OpenIndex, "address" | "definition" | "standing" | "analyzers"> {
  index: { state: Pick<IndexState, "uuid" | "version" | "schema" | "rowCount" | "deletedRowCount"> };
}
