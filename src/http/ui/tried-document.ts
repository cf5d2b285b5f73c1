import type { FieldAnalyzers } from "../../analysis/analyzer.ts";
import { TokenBuffer } from "../../analysis/tokens.ts";
import { isHelperField } from "../../model/helper-fields.ts";
import type { Field, LiveDocument } from "../../model/row.ts";
import type { LogLine } from "../../sandbox/types.ts";
import type { Excerpt, TriedDocument, TriedValue } from "./replies.ts";

const MOST_ROWS = 10;
const MOST_VALUES = 100;
const MOST_TOKENS = 100;
/** Of a value, only this many characters are shown and analysed. */
const LONGEST_VALUE = 500;

/** What a definition made of one document, cut down to what a person would read. */
export function describeDocument(
  { id, rows, failures = [] }: LiveDocument,
  log: LogLine[],
  analyzers: FieldAnalyzers,
): TriedDocument {
  return {
    id,
    rows: excerpt(rows, MOST_ROWS, ({ fields }) => {
      const shown = fields.filter(({ name }) => !isHelperField(name));
      return excerpt(shown, MOST_VALUES, (field) => describeValue(field, analyzers));
    }),
    failures: failures.map(({ reason }) => reason),
    logged: log.filter((line) => line.id === id).map(({ level, message }) => `${level}: ${message}`),
  };
}

function excerpt<From, To>(list: From[], most: number, describe: (item: From) => To): Excerpt<To> {
  return { items: list.slice(0, most).map(describe), total: list.length };
}

function describeValue(field: Field, analyzers: FieldAnalyzers): TriedValue {
  const whole = field.kind === "geo" ? `${field.value.lat}, ${field.value.lon}` : String(field.value);
  const value = whole.length > LONGEST_VALUE ? `${whole.slice(0, LONGEST_VALUE).toWellFormed()}…` : whole;
  const described = { field: field.name, kind: field.kind, stored: field.kind === "stored" || !!field.store, value };
  if (field.kind === "keyword") return { ...described, tokens: { items: [value], total: 1 } };
  if (field.kind !== "text") return described;
  const tokens = new TokenBuffer();
  analyzers.forField(field.name).tokenize(value, tokens);
  const items = Array.from({ length: Math.min(tokens.count, MOST_TOKENS) }, (_, i) => tokens.term(i));
  return { ...described, tokens: { items, total: tokens.count } };
}
