import type { FieldEntry } from "../../http/ui/replies.ts";
import type { FieldValue } from "../../model/replies.ts";
import { el, type Child } from "../dom.ts";
import { clipped, instant, number } from "../format.ts";
import { link } from "../navigation.ts";
import type { Route } from "../route.ts";
import { definitions } from "../widgets.ts";
import { stretchesOf } from "./highlights.ts";
import { PAGE_SIZE, type ResultRow } from "./dialects.ts";
import { isDate } from "./target.ts";

const TITLE = /^(?:title|name|subject)$/i;
const LONGEST_VALUE = 240;
const MOST_FIELDS = 8;

interface ShownField {
  name: string;
  content: Child;
  isMatch: boolean;
}

export function rowList({ page, lucene, q }: Route, rows: ResultRow[], fields: FieldEntry[]): HTMLElement {
  // An instant score only spells out the order, so it would tell a reader nothing.
  const items = rows.map((row) => rowItem(row, fields, lucene && q.trim() !== ""));
  return el("ol", { class: "rows", start: (page - 1) * PAGE_SIZE + 1, "aria-label": "Results" }, items);
}

export function pager({ page }: Route, total: number): Child {
  const last = Math.max(1, Math.ceil(total / PAGE_SIZE));
  if (last === 1 && page === 1) return undefined;
  const step = (text: string, to: number): HTMLElement =>
    to < 1 || to > last
      ? el("span", { class: "button off" }, text)
      : link({ page: to }, { class: "button", "data-key": text }, text);
  return el(
    "nav",
    { class: "pager", "aria-label": "Pages" },
    step("Previous", Math.min(page - 1, last)),
    el("span", { class: "quiet" }, `Page ${number(page)} of ${number(last)}`),
    step("Next", page + 1),
  );
}

function rowItem(row: ResultRow, fields: FieldEntry[], showsScores: boolean): HTMLElement {
  const shown = shownFields(row, fields);
  const title = shown.find(({ name, content }) => TITLE.test(name) && content !== "");
  const rest = shown.filter((field) => field !== title).sort((a, b) => Number(b.isMatch) - Number(a.isMatch));
  const entries = rest.slice(0, MOST_FIELDS).map(({ name, content }): [Child, Child] => [name, content]);
  const aside = [title && row.id, showsScores && row.score && `score ${row.score.toFixed(2)}`]
    .filter(Boolean)
    .join(" · ");
  return el(
    "li",
    {},
    el(
      "div",
      { class: "heading" },
      el("h3", {}, link({ doc: row.id }, { "data-key": `row ${row.id}` }, title?.content ?? row.id)),
      el("small", {}, aside),
    ),
    entries.length > 0 && definitions("values", entries),
  );
}

function shownFields(row: ResultRow, fields: FieldEntry[]): ShownField[] {
  const highlights = new Map(Object.entries(row.highlights ?? {}));
  const stored = new Map(Object.entries(row.fields ?? {}));
  // The text of attachments has highlights, but is not among a row's fields.
  const highlighted = [...highlights].filter(([, fragments]) => fragments.length > 0).map(([name]) => name);
  return [...new Set([...stored.keys(), ...highlighted])].map((name) => {
    const texts = [stored.get(name) ?? []].flat().map(textOf);
    const fragment = highlights.get(name)?.[0];
    if (fragment) return { name: name.replace(/^_attachments\./, ""), content: marked(fragment, texts), isMatch: true };
    const text = (isDate(name, fields) ? texts.map(instant) : texts).join(", ");
    return { name, content: clipped(text, LONGEST_VALUE), isMatch: false };
  });
}

function textOf(value: FieldValue): string {
  if (typeof value === "string") return value;
  return typeof value === "object" && "lat" in value ? `${value.lat}, ${value.lon}` : JSON.stringify(value);
}

function marked(fragment: string, values: string[]): Child {
  return stretchesOf(fragment, values.join(" ")).map(({ text, isMatch }) => (isMatch ? el("mark", {}, text) : text));
}
