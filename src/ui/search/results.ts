import type { FieldEntry } from "../../http/ui/replies.ts";
import type { SearchReply, SearchRow } from "../../model/replies.ts";
import { el, type Child } from "../dom.ts";
import { clipped, instant, number } from "../format.ts";
import { link } from "../navigation.ts";
import type { Route } from "../route.ts";
import { definitions } from "../widgets.ts";
import { stretchesOf } from "./highlights.ts";
import { PAGE_SIZE } from "./query.ts";
import { isDate } from "./target.ts";

const TITLE = /^(?:title|name|subject)$/i;
const LONGEST_VALUE = 240;
const MOST_FIELDS = 8;

interface ShownField {
  name: string;
  content: Child;
  isMatch: boolean;
}

export function rowList({ rows, skip }: SearchReply, fields: FieldEntry[], showsScores: boolean): HTMLElement {
  const items = rows.map((row) => rowItem(row, fields, showsScores));
  return el("ol", { class: "rows", start: skip + 1, "aria-label": "Results" }, items);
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

function rowItem(row: SearchRow, fields: FieldEntry[], showsScores: boolean): HTMLElement {
  const shown = shownFields(row, fields);
  const title = shown.find(({ name, content }) => TITLE.test(name) && content !== "");
  const rest = shown.filter((field) => field !== title).sort((a, b) => Number(b.isMatch) - Number(a.isMatch));
  const entries = rest.slice(0, MOST_FIELDS).map(({ name, content }): [Child, Child] => [name, content]);
  const aside = [title && row.id, showsScores && `score ${row.score.toFixed(2)}`].filter(Boolean).join(" · ");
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

function shownFields(row: SearchRow, fields: FieldEntry[]): ShownField[] {
  const highlights = new Map(Object.entries(row.highlights ?? {}));
  return Object.entries(row.fields ?? {}).map(([name, stored]) => {
    const texts = [stored].flat().map((value) => (typeof value === "string" ? value : JSON.stringify(value)));
    const fragment = highlights.get(name)?.[0];
    if (fragment) return { name, content: marked(fragment, texts.join(" ")), isMatch: true };
    const text = (isDate(name, fields) ? texts.map(instant) : texts).join(", ");
    return { name, content: clipped(text, LONGEST_VALUE), isMatch: false };
  });
}

function marked(fragment: string, whole: string): Child {
  return stretchesOf(fragment, whole).map(({ text, isMatch }) => (isMatch ? el("mark", {}, text) : text));
}
