/** The one list of dialects. */
import type { DefinitionRules } from "../indexing/definitions/form.ts";
import type { StringTypeVersion } from "../model/definition.ts";
import { clouseau } from "./clouseau/dialect.ts";
import type { Dialect, IndexForm } from "./dialect.ts";
import { fulltext } from "./fulltext/dialect.ts";
import { nouveau } from "./nouveau/dialect.ts";

/** A URL or a label belongs to the last one that takes it, since the first takes nearly any. */
export const DIALECTS: readonly Dialect[] = [fulltext, nouveau, clouseau];

export const FORMS: readonly IndexForm[] = DIALECTS.flatMap((dialect) => dialect.forms);

/** Undefined for an `api` that only another version knows. */
export function findForm(api: string): IndexForm | undefined {
  return FORMS.find((form) => form.api === api);
}

export function definitionRules(stringTypeVersion: StringTypeVersion = 1): DefinitionRules {
  return { forms: FORMS, stringTypeVersion };
}
