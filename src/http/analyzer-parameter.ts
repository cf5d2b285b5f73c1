import type { FieldAnalyzers } from "../analysis/analyzer.ts";
import { loadAnalyzers } from "../analysis/load.ts";
import type { Json } from "../model/definition.ts";
import { messageOf } from "../model/errors.ts";
import { badParameter } from "./parameters.ts";

/** The value of an `analyzer` parameter: a name, or the JSON text of the object form. */
export function analyzersNamed(text: string): Promise<FieldAnalyzers> {
  return loadAnalyzers({ family: "fulltext", setting: text.trimStart().startsWith("{") ? parseSetting(text) : text });
}

function parseSetting(text: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch (error) {
    throw badParameter("analyzer", `is not JSON: ${messageOf(error)}`);
  }
}
