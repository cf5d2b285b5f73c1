import type { StatusReply, UnusedReason, UnusedReport, UnusedSummary } from "../../model/replies.ts";
import { get, Latest } from "../api.ts";
import { el, fill, type Child } from "../dom.ts";
import { bytes, counted } from "../format.ts";
import { keyOf } from "../route.ts";
import { table } from "../widgets.ts";

const POLL_MS = 5000;
const MOST_LISTED = 50;

const REASONS: Record<UnusedReason, string> = {
  not_defined: "No design document defines it",
  earlier_database: "It is of an earlier database of that name",
  database_deleted: "Its database was deleted",
  unknown_server: "Its server is not in the settings",
};

/** The stored indexes of every database that no search can reach. Only those who may read `/_status` see it. */
export class UnusedList {
  readonly element = el("section", { class: "card", hidden: true });
  readonly #loading = new Latest();
  #timer = 0;
  #shown = "";

  /** Keeps the list up to date until `stop`, or until the server refuses. */
  start(server: string): void {
    this.stop();
    const work = async (signal: AbortSignal): Promise<void> => {
      if (!document.hidden) this.#show((await get<StatusReply>("_status", { server }, signal)).unused);
      this.#timer = window.setTimeout(() => this.start(server), POLL_MS);
    };
    this.#loading.run(work, () => (this.element.hidden = true));
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#loading.cancel();
  }

  #show(unused: UnusedSummary): void {
    this.element.hidden = unused.count === 0;
    if (JSON.stringify(unused) === this.#shown) return;
    this.#shown = JSON.stringify(unused);
    const largest = unused.indexes.toSorted((a, b) => b.disk_size - a.disk_size).slice(0, MOST_LISTED);
    fill(
      this.element,
      el("h2", {}, `${counted(unused.count, "unused index", "unused indexes")}, ${bytes(unused.disk_size)}`),
      el("p", { class: "quiet" }, "Clean up removes this database's, and couch-fti cleanup removes them all."),
      table("Unused indexes", ["Index", "Why", "On disk"], largest.map(cellsOf)),
    );
  }
}

function cellsOf({ db, names, digest, reason, disk_size }: UnusedReport): Child[] {
  return [`${db}: ${names.map(keyOf).join(", ") || digest}`, REASONS[reason], bytes(disk_size)];
}
