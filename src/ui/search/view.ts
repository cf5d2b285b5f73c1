import type { IndexEntry } from "../../http/ui/replies.ts";
import { indexPath, Latest, urlOf, type QueryParameters } from "../api.ts";
import { curlLine } from "../curl.ts";
import { el, fill, labelled, type Child } from "../dom.ts";
import { counted } from "../format.ts";
import { problemNotice } from "../indexes/problem.ts";
import { go, link } from "../navigation.ts";
import type { Route } from "../route.ts";
import { progressBar } from "../progress.ts";
import type { Scene, View } from "../scene.ts";
import { kindOf } from "../trial/draft.ts";
import { codeBlock, failureNotice, notice, options } from "../widgets.ts";
import { SearchBox } from "./box.ts";
import { dialectOf } from "./dialects.ts";
import { DocumentDialog } from "./document.ts";
import { facetGroups, FacetPicker } from "./facets.ts";
import { search, type SearchOutcome } from "./requests.ts";
import { pager, rowList } from "./results.ts";
import type { SearchedIndex } from "./target.ts";

export class SearchView implements View {
  readonly #box = new SearchBox();
  readonly #document = new DocumentDialog();
  readonly #state = el("div");
  readonly #summary = el("h2", { class: "summary", tabindex: "-1" });
  readonly #sort = el("select", { onchange: () => go({ sort: this.#sort.value, page: 1 }) });
  readonly #results = el("div");
  readonly #failures = el("p", { class: "aside" });
  readonly #request = el("div");
  readonly #facets = el("div", { class: "stack" });
  readonly #filters = el("details", { class: "facets" }, el("summary", {}, "Filters"), this.#facets);
  readonly #searcher = el(
    "div",
    {},
    this.#box.element,
    el(
      "div",
      { class: "columns" },
      this.#filters,
      el(
        "div",
        { class: "found" },
        el("div", { class: "toolbar" }, el("div", { role: "status" }, this.#summary), labelled("Sort", this.#sort)),
        this.#results,
        this.#failures,
        el("details", { class: "request" }, el("summary", {}, "This search as a curl line"), this.#request),
      ),
    ),
  );
  readonly element = el("div", {}, this.#state, this.#searcher, this.#document.element);
  readonly #picker = new FacetPicker();
  readonly #searching = new Latest();
  #searched = "";
  #path = "";
  #page = 0;
  #sorts = "";

  constructor() {
    const wide = matchMedia("(min-width: 48rem)");
    this.#filters.open = wide.matches;
    wide.addEventListener("change", () => (this.#filters.open = wide.matches));
  }

  show(scene: Scene): void {
    const { route } = scene;
    const chosen = scene.chosen!;
    const { status } = chosen;
    fill(this.#state, stateNotice(scene));
    this.#searcher.hidden = !status;
    if (!status) return this.hide();

    const target = targetOf(route, chosen);
    if (target.path !== this.#path) for (const part of [this.#summary, this.#results, this.#facets]) fill(part);
    this.#path = target.path;
    this.#box.show(route, target);
    this.#document.show(route, target);
    this.#showSorts(route, target);
    fill(this.#failures, status.failed_docs > 0 && failuresLink(status.failed_docs));
    const searched = JSON.stringify([
      { ...route, doc: "" },
      target,
      status.standing,
      status.digest,
      status.doc_count,
      status.doc_del_count,
    ]);
    if (searched === this.#searched) return;
    this.#searched = searched;
    const work = async (signal: AbortSignal): Promise<void> => {
      const facets = await this.#picker.fieldsFor(route, target, status.doc_count, signal);
      this.#showFound(scene, target, await search(route, target, facets, signal));
    };
    this.#searching.run(work, (failure) => this.#showFailure(route, target, failure));
  }

  hide(): void {
    this.#searching.cancel();
    this.#document.close();
    this.#searched = "";
  }

  #showSorts({ sort }: Route, { fields, dialect }: SearchedIndex): void {
    const choices = fields.flatMap((field) =>
      (dialect.sortsOf(field) ?? []).map((value, i): [string, string] => [
        value,
        `${field.name}, ${i ? "descending" : "ascending"}`,
      ]),
    );
    choices.unshift(["", "Best match"]);
    if (!choices.some(([value]) => value === sort)) choices.push([sort, sort]);
    if (JSON.stringify(choices) !== this.#sorts) fill(this.#sort, options(choices, sort));
    this.#sorts = JSON.stringify(choices);
    this.#sort.value = sort;
  }

  #showFound(scene: Scene, target: SearchedIndex, { parameters, total, rows, counts, warnings }: SearchOutcome): void {
    const { route } = scene;
    const summary = total === 0 ? "No results" : counted(total, "result");
    if (this.#summary.textContent !== summary) fill(this.#summary, summary);
    const wasPaging = this.#results.querySelector(".pager")?.contains(document.activeElement);
    fill(
      this.#results,
      warnings.map((warning) => notice("warning", warning)),
      total === 0 ? el("p", { class: "nothing" }, advice(route, target)) : rowList(route, rows, target.fields),
      pager(route, total),
    );
    fill(this.#facets, facetGroups(route, target, counts));
    fill(this.#request, curlFor(scene, parameters));
    if (wasPaging && route.page !== this.#page) {
      this.#summary.focus();
      scrollTo(0, 0);
    }
    this.#page = route.page;
  }

  #showFailure(route: Route, target: SearchedIndex, failure: unknown): void {
    this.#searched = "";
    fill(this.#summary, "The search failed");
    fill(this.#results, failureNotice(failure));
    fill(this.#facets, facetGroups(route, target));
    fill(this.#request);
  }
}

function targetOf({ server, db }: Route, entry: IndexEntry): SearchedIndex {
  const { api, fields, status } = entry;
  const texts = fields.filter(({ name, kinds }) => kinds.includes("text") && !name.startsWith("_"));
  const hasDefaultField = kindOf(entry) === "fields" || texts.some(({ name }) => name === "default");
  return {
    path: indexPath(server, db, entry),
    dialect: dialectOf(api),
    fields,
    suggestField: hasDefaultField ? undefined : texts[0]?.name,
    isCurrent: status?.state === "current",
  };
}

function advice({ q, filters }: Route, { dialect, fields }: SearchedIndex): string {
  if (filters.length > 0) return "Nothing matches with these filters. Try unticking one.";
  if (q.trim() === "") return "This index has no rows.";
  const needsField = !dialect.isFulltext && !fields.some(({ name }) => name === "default");
  return `Nothing matches. ${needsField ? "In this index, name a field: field:word." : "Try other words."}`;
}

function failuresLink(count: number): Child {
  const text = `${counted(count, "document")} could not be indexed in full`;
  return link({ view: "indexes", doc: "" }, { "data-key": "failures" }, text);
}

function curlFor({ route, session, chosen }: Scene, parameters: QueryParameters): HTMLElement {
  const url = urlOf(indexPath(route.server, route.db, chosen!));
  return codeBlock("the curl line", curlLine(url, parameters, session.auth === "couchdb" ? session.user : null));
}

function stateNotice(scene: Scene): Child {
  const { status, problem } = scene.chosen!;
  const details = (text: string): HTMLElement => link({ view: "indexes", doc: "" }, { "data-key": "details" }, text);
  if (problem) return notice("error", el("p", {}, problem), link({ view: "try" }, {}, "Work on the definition"));
  if (status?.failure) return notice("warning", `Indexing has stopped: ${status.failure.reason} `, details("Details"));
  if (status?.state === "indexing") {
    return notice("info", el("p", {}, "The index is catching up with the database."), progressBar(status));
  }
  return status && problemNotice(status);
}
