import type { FieldEntry } from "../../http/ui/replies.ts";
import type { SearchReply } from "../../model/replies.ts";
import { el, type Child } from "../dom.ts";
import { instant, number } from "../format.ts";
import { go } from "../navigation.ts";
import { parseRoute, type Filter, type Route } from "../route.ts";
import { options } from "../widgets.ts";
import { countValues } from "./requests.ts";
import { isDate, type SearchedIndex } from "./target.ts";

const MOST_TRIED = 12;
const MOST_PICKED = 5;
const LEAST_SHARE_OF_TEXT = 0.02;

/** Picks the fields to count by: those in which a whole value repeats, unlike a name or a serial number. */
export class FacetPicker {
  #pickedFor = "";
  #picked: string[] = [];

  async fieldsFor(route: Route, target: SearchedIndex, rowCount: number, signal: AbortSignal): Promise<string[]> {
    const countable = target.fields.filter(target.dialect.canCount);
    const texts = countable.filter((field) => !isExact(field, target) && field.hasWholeValues);
    const candidates = [...countable.filter((field) => isExact(field, target)), ...texts].slice(0, MOST_TRIED);
    // The fields are picked again whenever the index has doubled.
    const key = JSON.stringify([target.path, candidates, Math.floor(Math.log2(rowCount))]);
    if (key !== this.#pickedFor) {
      this.#picked = await thoseThatRepeat(target, candidates, rowCount, signal);
      this.#pickedFor = key;
    }
    const named = [...route.facets, ...route.filters.map(({ field }) => field)];
    return [...new Set([...this.#picked, ...named.filter((name) => countable.some((field) => field.name === name))])];
  }
}

/** Nouveau and Clouseau count only the fields that were indexed for it. */
function isExact({ kinds }: FieldEntry, { dialect }: SearchedIndex): boolean {
  return kinds.includes("keyword") || !dialect.isFulltext;
}

async function thoseThatRepeat(
  target: SearchedIndex,
  fields: FieldEntry[],
  rowCount: number,
  signal: AbortSignal,
): Promise<string[]> {
  if (fields.length === 0) return [];
  const names = fields.map(({ name }) => name);
  const counts = (await countValues(parseRoute(""), target, names, signal)) ?? {};
  // A few titles are always shared, so text must repeat more than an exact value.
  const repeats = (field: FieldEntry): boolean => {
    const least = isExact(field, target) ? 2 : Math.max(3, rowCount * LEAST_SHARE_OF_TEXT);
    return Object.values(counts[field.name] ?? {}).some((count) => count >= least);
  };
  return fields
    .filter(repeats)
    .map(({ name }) => name)
    .slice(0, MOST_PICKED);
}

/** A group of tick boxes for each counted field. A ticked value is always there, so that it can be unticked. */
export function facetGroups(route: Route, target: SearchedIndex, counts: SearchReply["counts"] = {}): Child {
  const byField = new Map(Object.entries(counts).map(([field, values]) => [field, new Map(Object.entries(values))]));
  for (const { field, value } of route.filters) {
    const values = byField.get(field) ?? new Map<string, number>();
    byField.set(field, values.set(value, values.get(value) ?? 0));
  }
  const groups = Array.from(byField, ([field, values]) => {
    const commonest = [...values].sort((a, b) => b[1] - a[1]);
    const boxes = commonest.map(([value, count]) => tickBox(route, { field, value }, count, target));
    return values.size > 0 && el("fieldset", {}, el("legend", {}, field), boxes);
  });
  const others = target.fields
    .filter((field) => target.dialect.canCount(field) && !byField.has(field.name))
    .map(({ name }) => name);
  return [groups, others.length > 0 && furtherField(route, others)];
}

function tickBox({ filters }: Route, filter: Filter, count: number, { fields, dialect }: SearchedIndex): HTMLElement {
  const { field, value } = filter;
  const rest = filters.filter((other) => other.field !== field || other.value !== value);
  const checked = rest.length < filters.length;
  const onchange = (): void => go({ filters: checked ? rest : [...filters, filter], page: 1 });
  return el(
    "label",
    { class: "check" },
    dialect.drilldown !== "none" &&
      el("input", { type: "checkbox", checked, "data-key": JSON.stringify(filter), onchange }),
    el("span", {}, isDate(field, fields) ? instant(value) : value || "(empty)"),
    el("small", {}, number(count)),
  );
}

function furtherField({ facets }: Route, names: string[]): HTMLElement {
  const onchange = (): void => go({ facets: [...facets, select.value] });
  const choices = names.map((name): [string, string] => [name, name]);
  const select = el(
    "select",
    { "aria-label": "Count by another field", "data-key": "facet", onchange },
    options([["", "Count by…"], ...choices], ""),
  );
  return select;
}
