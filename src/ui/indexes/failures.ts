import type { FailuresReply, IndexReport } from "../../model/replies.ts";
import { get, Latest } from "../api.ts";
import { el, fill } from "../dom.ts";
import { number } from "../format.ts";
import { link } from "../navigation.ts";
import { failureNotice, table } from "../widgets.ts";

const STEP = 25;

/** The documents that an index leaves out or has only partly read, each with a way to try the function on it. */
export class FailureList {
  readonly #body = el("div", { class: "stack" });
  readonly element = el("section", { class: "card" }, el("h2", {}, "Failed documents"), this.#body);
  readonly #loading = new Latest();
  #path?: string;
  #limit = STEP;
  #shown = "";

  /** `path` is undefined for an index that is closed, or has no `_errors`. */
  show(path: string | undefined, status: IndexReport | undefined): void {
    if (path !== this.#path) {
      this.#limit = STEP;
      fill(this.#body);
    }
    this.#path = path;
    this.element.hidden = !path || !status?.failed_docs;
    const shown = JSON.stringify([path, status?.digest, status?.failed_docs, status?.state, status?.disk_size]);
    if (shown !== this.#shown && !this.element.hidden) this.#load();
    this.#shown = shown;
  }

  #load(): void {
    const work = async (signal: AbortSignal): Promise<void> => {
      const parameters = { limit: String(this.#limit), stale: "ok" };
      this.#list(await get<FailuresReply>(`${this.#path}/_errors`, parameters, signal));
    };
    this.#loading.run(work, (failure) => fill(this.#body, failureNotice(failure)));
  }

  #list({ rows, total_rows }: FailuresReply): void {
    const cells = rows.map(({ id, reason }) => [link({ view: "try", doc: id }, { "data-key": id }, id), reason]);
    const onclick = (): void => {
      this.#limit *= 4;
      this.#load();
    };
    const more = `Show more of the ${number(total_rows)}`;
    fill(
      this.#body,
      el("p", { class: "quiet" }, "These are left out, or only partly read. Pick one to try the function on it."),
      table("Failed documents", ["Document", "Why"], cells),
      rows.length < total_rows && el("button", { type: "button", "data-key": "_more", onclick }, more),
    );
  }
}
