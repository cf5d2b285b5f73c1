import type { DeclaredField } from "./declared-fields.ts";

export type Json = string | number | boolean | null | Json[] | { [key: string]: Json };

/** An analyzer as its design document names it. The same name means different things in each family. */
export type AnalyzerSpec =
  /** `revision` 2 has today's `folding`. Without it, terms are those of the first release. */
  | { family: "fulltext"; setting: Json; revision?: 2 }
  | { family: "clouseau"; setting: Json }
  | { family: "nouveau"; default: string; fields: Record<string, string> };

/** Whether an explicit `type: "string"` is analysed (1) or one exact term (2). Users write it as `dialect`. */
export type StringTypeVersion = 1 | 2;

/** An index function, and all that decides what it makes of a document. */
export interface IndexFunction {
  /** The URL of the module whose default export is the function's `FunctionApi`. The sandbox's child process loads it. */
  apiModule: string;
  source: string;
  /** The design document's `defaults`, as written. */
  defaults?: Json;
  /** 1 if absent. */
  stringTypeVersion?: StringTypeVersion;
}

export interface IndexDefinition {
  function: IndexFunction;
  analyzer: AnalyzerSpec;
  /** The field of query terms that name none. */
  defaultField: string;
  /** Sources by name. They play no part in `digest`. */
  scoringFunctions: ReadonlyMap<string, string>;
  /** Of an index that is declared by `fields`. Their weights play no part in `digest`, and nor do the synonyms. */
  fields?: DeclaredField[];
  synonyms?: string[][];
  /** Why the synonyms beside a function cannot be used. */
  synonymsProblem?: string;
  /** Covers all that shapes the index, so that identical definitions share one. */
  digest: string;
}
