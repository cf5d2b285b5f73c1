import type { SearchReply } from "../../model/replies.ts";
import { get } from "../api.ts";
import { el, type Child } from "../dom.ts";
import { instant, number } from "../format.ts";
import { go } from "../navigation.ts";
import type { Filter, Route } from "../route.ts";
import { options } from "../widgets.ts";
import { isDate, isOrdered, type Target } from "./target.ts";

const MOST_TRIED = 12;
const MOST_PICKED = 5;

/** Picks the fields to count by: those of exact terms in which a value repeats, unlike a name or a serial number. */
export class FacetPicker {
  #about = "";
  #picked: string[] = [];

  async fieldsFor(place: Route, target: Target, rowCount: number, signal: AbortSignal): Promise<string[]> {
    const countable = target.fields.filter(isOrdered);
    const keywords = countable.filter(({ kinds }) => kinds.includes("keyword")).map(({ name }) => name);
    // An index is judged again when it has doubled.
    const about = JSON.stringify([target.path, keywords, Math.floor(Math.log2(rowCount))]);
    if (about !== this.#about) {
      this.#picked = await thoseThatRepeat(target.path, keywords.slice(0, MOST_TRIED), signal);
      this.#about = about;
    }
    const asked = [...place.facets, ...place.filters.map(({ field }) => field)];
    return [...new Set([...this.#picked, ...asked.filter((name) => countable.some((field) => field.name === name))])];
  }
}

async function thoseThatRepeat(path: string, names: string[], signal: AbortSignal): Promise<string[]> {
  if (names.length === 0) return [];
  const parameters = { q: "*:*", limit: "0", counts: names.join(","), top_n: "1", stale: "ok" };
  const { counts = {} } = await get<SearchReply>(path, parameters, signal);
  return names.filter((name) => Object.values(counts[name] ?? {})[0] > 1).slice(0, MOST_PICKED);
}

/** A group of tick boxes for each counted field. A ticked value is always there, so that it can be unticked. */
export function facetGroups(place: Route, target: Target, counts: SearchReply["counts"] = {}): Child {
  const byField = new Map(Object.entries(counts).map(([field, values]) => [field, new Map(Object.entries(values))]));
  for (const { field, value } of place.filters) {
    const values = byField.get(field) ?? new Map<string, number>();
    byField.set(field, values.set(value, values.get(value) ?? 0));
  }
  const groups = Array.from(byField, ([field, values]) => {
    const commonest = [...values].sort((a, b) => b[1] - a[1]);
    const boxes = commonest.map(([value, count]) => tickBox(place, { field, value }, count, target));
    return values.size > 0 && el("fieldset", {}, el("legend", {}, field), boxes);
  });
  const others = target.fields.filter((field) => isOrdered(field) && !byField.has(field.name)).map(({ name }) => name);
  return [groups, others.length > 0 && furtherField(place, others)];
}

function tickBox({ filters }: Route, filter: Filter, count: number, { fields }: Target): HTMLElement {
  const { field, value } = filter;
  const rest = filters.filter((other) => other.field !== field || other.value !== value);
  const checked = rest.length < filters.length;
  const onchange = (): void => go({ filters: checked ? rest : [...filters, filter], page: 1 });
  return el(
    "label",
    { class: "check" },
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
