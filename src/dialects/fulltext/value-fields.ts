/** Where the searched indexes keep a field's whole values, for `selector`, `drilldown`, `distinct`, `counts` and `sort`. */
import { declarationOf, wildcardPrefixOf } from "../../model/declared-fields.ts";
import { FtiError } from "../../model/errors.ts";
import { wholeField } from "../../model/helper-fields.ts";
import type { SearchRequest, SortKey } from "../../model/search.ts";
import { fieldNamed } from "../../query/fields.ts";
import type { ValueField } from "../../query/selector-query.ts";
import type { SearchedIndex } from "./search-context.ts";

export function valueFieldIn(indexes: readonly SearchedIndex[], name: string): ValueField {
  const fields = indexes.map((index) => valueFieldOf(index, name));
  const withTerms = fields.filter(({ kinds }) => kinds.includes("keyword") || kinds.includes("text"));
  const termField = withTerms[0]?.termField ?? name;
  if (withTerms.some((field) => field.termField !== termField)) {
    const reason = `The field ${JSON.stringify(name)} is declared as text in only some of the databases`;
    throw new FtiError("not_supported", reason, { hint: "Define it alike in all, or search one at a time." });
  }
  return {
    name,
    termField,
    kinds: [...new Set(fields.flatMap(({ kinds }) => kinds))],
    spellsNumbers: withTerms.some(({ spellsNumbers }) => spellsNumbers),
    awaitsRebuild: indexes.some(({ standing }, i) => standing === "previous" && fields[i].kinds.length === 0),
    member: () => indexes.map((index) => memberOf(index, name)).find((path) => path !== undefined),
  };
}

/** A function's names for its fields need not be paths, so only `fields` can tell. */
function memberOf({ definition: { fields }, index }: SearchedIndex, name: string): string | undefined {
  if (!fields) return undefined;
  return [...index.state.schema.keys(), ...fields.map(({ path }) => path)].find((path) => path.startsWith(`${name}.`));
}

function valueFieldOf(
  { definition: { fields }, index }: SearchedIndex,
  name: string,
): Omit<ValueField, "awaitsRebuild"> {
  const { schema } = index.state;
  const { kinds } = fieldNamed(name, schema);
  // A function may take its fields' names from documents, so only a definition can say that there are whole values.
  const declaration = fields && !name.startsWith("_") ? declarationOf(fields, name) : undefined;
  const spellsNumbers = !declaration || wildcardPrefixOf(declaration.path) === undefined;
  // A field whose values are all too long has words, but no whole value yet.
  if (!declaration || !(schema.has(wholeField(name)) || kinds.includes("text")))
    return { name, termField: name, kinds, spellsNumbers };
  const whole = kinds.map((kind) => (kind === "text" ? "keyword" : kind));
  return { name, termField: wholeField(name), kinds: whole, spellsNumbers };
}

export function sortingWhole(keys: SortKey[], indexes: readonly SearchedIndex[]): SortKey[] {
  return keys.map((key) =>
    key.by === "string" || key.by === "collated" ? { ...key, field: valueFieldIn(indexes, key.field).termField } : key,
  );
}

export function countingWhole(
  counts: SearchRequest["counts"],
  indexes: readonly SearchedIndex[],
): SearchRequest["counts"] {
  if (!counts) return undefined;
  return { ...counts, termFields: new Map(counts.fields.map((name) => [name, valueFieldIn(indexes, name).termField])) };
}
