/** How commands write the name of an index, and read it back. */
import type { IndexForm } from "../dialects/dialect.ts";
import { findForm, FORMS } from "../dialects/dialects.ts";
import type { DefinitionName } from "../indexing/indexes.ts";
import { UsageError } from "./command.ts";

/** A running server of a later version may report an index of a form that this one does not know. */
export function indexName(name: DefinitionName): string {
  return findForm(name.api)?.label(name) ?? `${name.design}/${name.index}`;
}

/** Reads what `indexName` writes, with or without `_design/` before it. */
export function parseIndexName(text: string): { form: IndexForm; name: DefinitionName } {
  for (const form of FORMS.toReversed()) {
    const name = form.parseLabel(text.replace(/^_design\//, ""));
    if (name) return { form, name: { ...name, api: form.api } };
  }
  throw new UsageError(`name the index as DDOC/INDEX, such as catalog/items, not ${JSON.stringify(text)}`);
}
