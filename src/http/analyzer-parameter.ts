import { type Analyzer, type FieldAnalyzers, type Token, tokensOf } from "../analysis/analyzer.ts";
import { loadAnalyzers } from "../analysis/load.ts";
import { TokenBuffer } from "../analysis/tokens.ts";
import type { Json } from "../model/definition.ts";
import { FtiError, messageOf } from "../model/errors.ts";
import { LIMITS } from "./options.ts";
import { badParameter } from "./parameters.ts";

/** The value of an `analyzer` parameter: a name, or the JSON text of the object form. */
export function analyzersNamed(text: string): Promise<FieldAnalyzers> {
  const setting = text.trimStart().startsWith("{") ? parseSetting(text) : text;
  return loadAnalyzers({ family: "fulltext", setting, revision: 2 });
}

function parseSetting(text: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch (error) {
    throw badParameter("analyzer", `is not JSON: ${messageOf(error)}`);
  }
}

/** For the routes that show how a text is analysed. */
export function tokensWithinLimits(analyzer: Analyzer, text: string): Token[] {
  if (text.length > LIMITS.analyzedText) {
    throw new FtiError("limit_exceeded", `text is over ${LIMITS.analyzedText} characters long`);
  }
  // N-grams can be millions, which are cheap in a buffer but not as objects.
  const counted = new TokenBuffer();
  analyzer.tokenize(text, counted);
  if (counted.count > LIMITS.analyzedText) {
    throw new FtiError("limit_exceeded", `text has over ${LIMITS.analyzedText} tokens`);
  }
  return tokensOf(analyzer, text);
}
