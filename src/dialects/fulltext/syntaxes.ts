/** Reads `q` by the request's `syntax`. */
import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import { badParameter } from "../../http/parameters.ts";
import { FtiError } from "../../model/errors.ts";
import type { Schema } from "../../model/row.ts";
import { parseClassic } from "../../query/classic.ts";
import type { ParseContext, ParsedQuery } from "../../query/context.ts";
import { parseInstant } from "../../query/instant/parse.ts";
import { parsePlain } from "../../query/plain.ts";
import { splitQueries } from "../../query/split.ts";
import { readTextFields, type TextField, textFieldsOf } from "../../query/text-fields.ts";
import type { SearchContext, SearchedIndex } from "./search-context.ts";

const SYNTAXES = ["classic", "plain", "instant"] as const;
const OPERATORS = ["OR", "AND"] as const;

export interface ParsedText {
  syntax: (typeof SYNTAXES)[number];
  /** One for each comma-separated query. */
  queries: ParsedQuery[];
  /** The parameters that gave the text its meaning, for a bookmark's fingerprint. */
  options: unknown[];
}

/** Of several databases, the first one's definition gives the default field, the weights and the synonyms. */
export function parseText(
  { parameters, app }: SearchContext,
  q: string,
  indexes: readonly SearchedIndex[],
  { analyzers, schema }: { analyzers: FieldAnalyzers; schema: Schema },
): ParsedText {
  const { definition, analyzers: indexAnalyzers } = indexes[0];
  const syntax = parameters.choice("syntax", SYNTAXES);
  const defaultOperator = parameters.choice("default_operator", OPERATORS);
  const typos = parameters.text("typos") ? parameters.flag("typos") : syntax === "instant";
  const options: unknown[] = [syntax, defaultOperator, typos, parameters.text("analyzer") || ""];

  const readFields = (): TextField[] => {
    const known = textFieldsOf(definition, schema);
    const list = parameters.list("fields");
    if (!list?.length) return known;
    options.push(list);
    return readTextFields(list, known, schema, (problem, hint) => badParameter("fields", problem, hint));
  };

  if (syntax === "instant") {
    const { synonyms, synonymsProblem } = definition;
    if (synonymsProblem) throw new FtiError("bad_definition", synonymsProblem);
    const rowCount = indexes.reduce((sum, { index }) => sum + index.state.rowCount + index.state.deletedRowCount, 0);
    const context = { analyzers, indexAnalyzers, schema, textFields: readFields(), synonyms, typos, rowCount };
    return { syntax, queries: [parseInstant(q, context)], options };
  }
  const context: ParseContext = {
    analyzers,
    indexAnalyzers,
    schema,
    defaultField: definition.defaultField,
    textFields: definition.fields && readFields(),
    defaultOperator,
    allowLeadingWildcard: app.settings.allowLeadingWildcard,
    lowercaseExpandedTerms: app.settings.lowercaseExpandedTerms,
    typos,
  };
  const queries =
    syntax === "plain" ? [parsePlain(q, context)] : splitQueries(q).map((text) => parseClassic(text, context));
  return { syntax, queries, options };
}
