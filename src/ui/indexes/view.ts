import type { IndexEntry } from "../../http/ui/replies.ts";
import type { IndexReport } from "../../model/replies.ts";
import { databasePath, indexPath } from "../api.ts";
import { el, fill, type Child } from "../dom.ts";
import { bytes, counted, number } from "../format.ts";
import { link } from "../navigation.ts";
import { keyOf, NEW_INDEX } from "../route.ts";
import { progressBar } from "../progress.ts";
import type { Scene, View } from "../scene.ts";
import { dialectOf } from "../search/dialects.ts";
import { definitions, notice, table } from "../widgets.ts";
import { FailureList } from "./failures.ts";
import { problemNotice } from "./problem.ts";
import { UnusedList } from "./unused.ts";
import { MaintenanceCard } from "./maintenance.ts";

const STATE_NAMES = {
  current: "Up to date",
  indexing: "Indexing",
  failed: "Stopped",
  broken: "Cannot work",
  all_documents_fail: "Failing",
  no_rows: "No rows",
  successor_broken: "Superseded",
  closed: "Not open",
};

/** The state of each of a database's indexes, and the details of the chosen one. */
export class IndexesView implements View {
  readonly #list = el("ul", { class: "index-list", "aria-label": "Indexes" });
  readonly #overview = el("section", { class: "card" });
  readonly #failures = new FailureList();
  readonly #fields = el("section", { class: "card" });
  readonly #unused = new UnusedList();
  readonly #maintenance = new MaintenanceCard();
  readonly element = el(
    "div",
    { class: "columns" },
    this.#list,
    el(
      "div",
      { class: "stack" },
      this.#overview,
      this.#failures.element,
      this.#fields,
      this.#unused.element,
      this.#maintenance.element,
    ),
  );

  show({ route: { server, db }, indexes, chosen }: Scene): void {
    const items = indexes.map((entry) => listItem(entry, entry === chosen));
    fill(this.#list, items);
    fill(
      this.#overview,
      chosen
        ? [el("div", { class: "heading" }, el("h2", {}, keyOf(chosen)), badge(chosen)), overview(chosen)]
        : el("h2", {}, "This database has no index"),
    );
    const fields = chosen?.fields.map(({ name, kinds }) => [el("code", {}, name), kinds.join(", ")]) ?? [];
    this.#fields.hidden = fields.length === 0;
    fill(this.#fields, el("h2", {}, "Fields"), table("Fields", ["Name", "Holds"], fields));
    const path = chosen?.status && dialectOf(chosen.api).isFulltext ? indexPath(server, db, chosen) : undefined;
    this.#failures.show(path, chosen?.status);
    this.#maintenance.show(databasePath(server, db), path);
    this.#unused.start(server);
  }

  hide(): void {
    this.#unused.stop();
  }
}

function listItem(entry: IndexEntry, isChosen: boolean): HTMLElement {
  const { status } = entry;
  const index = keyOf(entry);
  const attributes = { "aria-current": isChosen && "true", "data-key": index };
  const size = status && el("small", {}, counted(status.doc_count, "row"));
  const summary = [el("strong", {}, index), el("span", { class: "heading" }, badge(entry), size)];
  const progress = !isChosen && status?.state === "indexing" && progressBar(status);
  return el("li", {}, link({ ...NEW_INDEX, index }, attributes, summary, progress));
}

function badge({ problem, status }: IndexEntry): HTMLElement {
  const state = problem
    ? "broken"
    : status?.state === "failed"
      ? "failed"
      : (status?.problem?.kind ?? status?.state ?? "closed");
  return el("span", { class: `badge ${state}` }, STATE_NAMES[state]);
}

function overview({ problem, status }: IndexEntry): Child {
  if (problem) return notice("error", problem);
  if (!status) return el("p", { class: "quiet" }, "It opens, and catches up, when it is first searched.");
  const { failure, trouble } = status;
  const retry = failure && `It is tried again at ${new Date(failure.retry_at).toLocaleTimeString()}.`;
  return [
    problemNotice(status),
    status.state === "indexing" && progressBar(status),
    failure && notice("warning", el("p", {}, failure.reason), el("p", { class: "quiet" }, retry)),
    trouble && notice("warning", `It cannot be written to disk: ${trouble}`),
    figures(status),
  ];
}

function figures(status: IndexReport): HTMLElement {
  return definitions("figures", [
    ["Rows", number(status.doc_count)],
    ["Deleted rows", number(status.doc_del_count)],
    ["Failed documents", number(status.failed_docs)],
    ["Segments", number(status.segments)],
    ["On disk", bytes(status.disk_size)],
  ]);
}
