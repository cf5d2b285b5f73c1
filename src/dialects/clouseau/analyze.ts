import { tokensWithinLimits } from "../../http/analyzer-parameter.ts";
import { loadAnalyzers } from "../../analysis/load.ts";
import { DEFAULT_FIELD } from "../../indexing/definitions/form.ts";
import type { Json } from "../../model/definition.ts";

/** The terms of `text` under an `analyzer` setting. Rejects with `bad_analyzer` or `limit_exceeded`. */
export async function analyze(setting: Json, text: string): Promise<string[]> {
  const analyzers = await loadAnalyzers({ family: "clouseau", setting });
  return tokensWithinLimits(analyzers.forField(DEFAULT_FIELD), text).map(({ term }) => term);
}
