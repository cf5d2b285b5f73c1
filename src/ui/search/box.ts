import type { SuggestReply } from "../../model/replies.ts";
import { get, Latest } from "../api.ts";
import { el, fill, form, VERBATIM } from "../dom.ts";
import { number } from "../format.ts";
import { go, here } from "../navigation.ts";
import type { Route } from "../route.ts";
import type { SearchedIndex } from "./target.ts";

const TYPING_PAUSE_MS = 120;
const SUGGESTIONS = 6;
const ENDS_IN_WORD = /[\p{L}\p{N}\p{M}]$/u;

/** The search box, which changes the route as someone types, and the completions below it. */
export class SearchBox {
  readonly #input = el("input", {
    ...VERBATIM,
    type: "search",
    role: "combobox",
    "aria-label": "Search",
    "aria-autocomplete": "list",
    "aria-controls": "suggestions",
    "aria-expanded": "false",
    "aria-keyshortcuts": "/",
    oninput: () => this.#onInput(),
    onkeydown: (event) => this.#onKey(event),
  });
  readonly #list = el("ul", { id: "suggestions", role: "listbox", "aria-label": "Suggestions" });
  readonly #lucene = el("input", { type: "checkbox", onchange: () => this.#commit("push") });
  readonly element = form(
    { class: "box", role: "search" },
    () => this.#finish(),
    this.#input,
    el("div", { class: "below" }, this.#list, el("label", { class: "check" }, this.#lucene, "Lucene syntax")),
  );
  readonly #suggesting = new Latest();
  #target?: SearchedIndex;
  /** The box's text as each suggestion would leave it. */
  #completions: string[] = [];
  #active = -1;
  #timer?: number;
  /** Whether the present history entry is a search still being typed, which the next keystroke may replace. */
  #isDraft = false;

  constructor() {
    addEventListener("keydown", (event) => {
      const isWriting = event.target instanceof Element && event.target.closest("input, textarea, select, dialog");
      if (event.key !== "/" || event.ctrlKey || event.metaKey || isWriting || !this.element.isConnected) return;
      event.preventDefault();
      this.#input.select();
      this.#input.focus();
    });
    this.#input.addEventListener("blur", () => (this.#isDraft = false));
  }

  show(route: Route, target: SearchedIndex): void {
    const isNewIndex = target.path !== this.#target?.path;
    this.#target = target;
    this.#lucene.disabled = !target.dialect.isFulltext;
    this.#lucene.checked = route.lucene || this.#lucene.disabled;
    this.#input.placeholder = this.#lucene.checked ? 'field:word AND "a phrase"' : `Search ${route.db}`;
    // Text that was typed while an index was loading has not reached the route yet, and must stay.
    if (this.#timer === undefined && (isNewIndex || this.#input.value !== route.q)) {
      this.#input.value = route.q;
      this.#isDraft = false;
      this.#offer([]);
    }
    // On a phone the keyboard would hide the results.
    const isIdle = document.activeElement === document.body && matchMedia("(pointer: fine)").matches;
    if (isNewIndex && isIdle) this.#input.focus();
  }

  #onInput(): void {
    clearTimeout(this.#timer);
    this.#suggesting.cancel();
    this.#activate(-1);
    this.#timer = window.setTimeout(() => {
      this.#commit(this.#isDraft ? "replace" : "push");
      this.#isDraft = true;
      this.#suggest();
    }, TYPING_PAUSE_MS);
  }

  #onKey(event: KeyboardEvent): void {
    const count = this.#completions.length;
    if (count === 0 || event.isComposing) return;
    if (event.key === "ArrowDown") this.#activate((this.#active + 1) % count);
    else if (event.key === "ArrowUp") this.#activate((this.#active <= 0 ? count : this.#active) - 1);
    else if (event.key === "Escape") this.#offer([]);
    else return;
    event.preventDefault();
  }

  #finish(completion: number = this.#active): void {
    this.#input.value = this.#completions[completion] ?? this.#input.value;
    this.#commit(this.#isDraft ? "replace" : "push");
    this.#isDraft = false;
    this.#offer([]);
  }

  #commit(how: "push" | "replace"): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    go({ q: this.#input.value, ...(!this.#lucene.disabled && { lucene: this.#lucene.checked }), page: 1 }, how);
  }

  #suggest(): void {
    const { q } = here();
    const { path, suggestField } = this.#target!;
    if (this.#lucene.checked || !ENDS_IN_WORD.test(q)) return this.#offer([]);
    const parameters = { q, ...(suggestField && { field: suggestField }), limit: String(SUGGESTIONS), stale: "ok" };
    const work = async (signal: AbortSignal): Promise<void> => {
      const { suggestions } = await get<SuggestReply>(`${path}/_suggest`, parameters, signal);
      this.#offer(suggestions.filter(({ text }) => text.toLowerCase() !== q.trim().toLowerCase()));
    };
    // The search itself reports whatever is wrong.
    this.#suggesting.run(work, () => this.#offer([]));
  }

  #offer(suggestions: SuggestReply["suggestions"]): void {
    this.#suggesting.cancel();
    this.#completions = suggestions.map(({ text }) => `${text} `);
    const items = suggestions.map(({ text, count }, i) => {
      const pointer = { onmousedown: (event: Event) => event.preventDefault(), onclick: () => this.#finish(i) };
      return el("li", { id: `suggestion-${i}`, role: "option", ...pointer }, text, " ", el("small", {}, number(count)));
    });
    fill(this.#list, items);
    this.#input.ariaExpanded = String(items.length > 0);
    this.#activate(-1);
  }

  #activate(chosen: number): void {
    this.#active = chosen;
    const items = [...this.#list.children];
    items.forEach((item, i) => (item.ariaSelected = String(i === chosen)));
    items[chosen]?.scrollIntoView({ block: "nearest" });
    if (chosen < 0) this.#input.removeAttribute("aria-activedescendant");
    else this.#input.setAttribute("aria-activedescendant", items[chosen].id);
  }
}
