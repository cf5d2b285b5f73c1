import type { SearchReply } from "../../model/replies.ts";
import { get, indexPath, Latest, urlOf, type Parameters } from "../api.ts";
import { isSearchable } from "../index-list.ts";
import { curlLine } from "../curl.ts";
import { el, fill, labelled, type Child } from "../dom.ts";
import { counted } from "../format.ts";
import { go, link } from "../navigation.ts";
import type { Route } from "../route.ts";
import { progressBar } from "../progress.ts";
import type { Scene, View } from "../scene.ts";
import { codeBlock, failureNotice, notice, options } from "../widgets.ts";
import { SearchBox } from "./box.ts";
import { DocumentDialog } from "./document.ts";
import { facetGroups, FacetPicker } from "./facets.ts";
import { searchParameters } from "./query.ts";
import { pager, rowList } from "./results.ts";
import { isOrdered, type Target } from "./target.ts";

interface Found {
  parameters: Parameters;
  reply: SearchReply;
  remark?: string;
}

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
  #asked = "";
  #path = "";
  #page = 0;
  #sorts = "";

  constructor() {
    const wide = matchMedia("(min-width: 48rem)");
    this.#filters.open = wide.matches;
    wide.addEventListener("change", () => (this.#filters.open = wide.matches));
  }

  show(scene: Scene): void {
    const { place } = scene;
    const chosen = scene.chosen!;
    const { status, fields } = chosen;
    fill(this.#state, stateNotice(scene));
    this.#searcher.hidden = !status || !isSearchable(chosen);
    if (!status || this.#searcher.hidden) return this.hide();

    const target = { path: indexPath(place.server, place.db, chosen), fields, isCurrent: status.state === "current" };
    if (target.path !== this.#path) for (const part of [this.#summary, this.#results, this.#facets]) fill(part);
    this.#path = target.path;
    this.#box.show(place, target);
    this.#document.show(target.path, place.doc);
    this.#showSorts(place, target);
    fill(this.#failures, status.failed_docs > 0 && failuresLink(status.failed_docs));
    const asked = JSON.stringify([
      { ...place, doc: "" },
      target,
      status.digest,
      status.doc_count,
      status.doc_del_count,
    ]);
    if (asked === this.#asked) return;
    this.#asked = asked;
    const work = async (signal: AbortSignal): Promise<void> => {
      const facets = await this.#picker.fieldsFor(place, target, status.doc_count, signal);
      this.#showFound(scene, target, await search(place, target, facets, signal));
    };
    this.#searching.run(work, (failure) => this.#showFailure(place, target, failure));
  }

  hide(): void {
    this.#searching.cancel();
    this.#document.show(this.#path, "");
    this.#asked = "";
  }

  #showSorts({ sort }: Route, { fields }: Target): void {
    const choices = fields.filter(isOrdered).flatMap(({ name }): [string, string][] => [
      [`/${name}`, `${name}, ascending`],
      [`\\${name}`, `${name}, descending`],
    ]);
    choices.unshift(["", "Best match"]);
    if (!choices.some(([value]) => value === sort)) choices.push([sort, sort]);
    if (JSON.stringify(choices) !== this.#sorts) fill(this.#sort, options(choices, sort));
    this.#sorts = JSON.stringify(choices);
    this.#sort.value = sort;
  }

  #showFound(scene: Scene, target: Target, { parameters, reply, remark }: Found): void {
    const { place } = scene;
    const total = reply.total_rows;
    const summary = total === 0 ? "No results" : counted(total, "result");
    if (this.#summary.textContent !== summary) fill(this.#summary, summary);
    const wasPaging = this.#results.querySelector(".pager")?.contains(document.activeElement);
    fill(
      this.#results,
      remark && notice("info", remark),
      total === 0 ? el("p", { class: "nothing" }, advice(place)) : rowList(reply, target.fields, place.q.trim() !== ""),
      pager(place, total),
    );
    fill(this.#facets, facetGroups(place, target, reply.counts));
    fill(this.#request, curlFor(scene, parameters));
    if (wasPaging && place.page !== this.#page) {
      this.#summary.focus();
      scrollTo(0, 0);
    }
    this.#page = place.page;
  }

  #showFailure(place: Route, target: Target, failure: unknown): void {
    this.#asked = "";
    fill(this.#summary, "The search failed");
    fill(this.#results, failureNotice(failure));
    fill(this.#facets, facetGroups(place, target));
    fill(this.#request);
  }
}

async function search(place: Route, target: Target, facets: string[], signal: AbortSignal): Promise<Found> {
  const exact = { ...searchParameters(place, target.fields, facets), ...(!target.isCurrent && { stale: "ok" }) };
  const reply = await get<SearchReply | SearchReply[]>(target.path, exact, signal);
  if (Array.isArray(reply)) {
    return { parameters: exact, reply: reply[0], remark: "A comma separates queries. This is what the first found." };
  }
  if (reply.total_rows > 0 || place.lucene || place.q.trim() === "") return { parameters: exact, reply };
  const forgiving = { ...exact, typos: "true" };
  const near = await get<SearchReply>(target.path, forgiving, signal);
  if (near.total_rows === 0) return { parameters: exact, reply };
  return { parameters: forgiving, reply: near, remark: "Nothing matches exactly. These have a near spelling." };
}

function advice({ q, filters }: Route): string {
  if (filters.length > 0) return "Nothing matches with these filters. Try unticking one.";
  return q.trim() === "" ? "This index has no rows." : "Nothing matches. Try fewer or shorter words.";
}

function failuresLink(count: number): Child {
  const text = `${counted(count, "document")} could not be indexed in full`;
  return link({ view: "indexes", doc: "" }, { "data-key": "failures" }, text);
}

function curlFor({ place, session, chosen }: Scene, parameters: Parameters): HTMLElement {
  const url = urlOf(indexPath(place.server, place.db, chosen!));
  return codeBlock("the curl line", curlLine(url, parameters, session.auth === "couchdb" ? session.user : null));
}

function stateNotice(scene: Scene): Child {
  const entry = scene.chosen!;
  const { status, problem } = entry;
  const details = (text: string): HTMLElement => link({ view: "indexes", doc: "" }, { "data-key": "details" }, text);
  if (problem) return notice("error", el("p", {}, problem), link({ view: "try" }, {}, "Work on the function"));
  if (!isSearchable(entry)) {
    const why = ["This page shows a Nouveau index's ", details("state"), ", but does not search it. This line does:"];
    return [notice("info", why), curlFor(scene, { q: "*:*" })];
  }
  if (status?.failure) return notice("warning", `Indexing has stopped: ${status.failure.reason} `, details("Details"));
  if (status?.state === "indexing") {
    return notice("info", el("p", {}, "The index is being built, so results may be missing."), progressBar(status));
  }
  return undefined;
}
