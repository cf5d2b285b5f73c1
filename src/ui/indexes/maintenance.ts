import { post } from "../api.ts";
import { el, fill } from "../dom.ts";
import { failureNotice, notice } from "../widgets.ts";

/** The buttons that merge an index and tidy a database's indexes. */
export class MaintenanceCard {
  readonly #tasks = el("div", { class: "tasks" });
  readonly #outcome = el("div", { role: "status" });
  readonly element = el("section", { class: "card" }, el("h2", {}, "Upkeep"), this.#tasks, this.#outcome);
  #shown = "";

  /** Both are paths. Without `index`, only the database can be tidied. */
  show(database: string, index: string | undefined): void {
    const shown = JSON.stringify([database, index]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    fill(this.#outcome);
    fill(
      this.#tasks,
      index && this.#task("Optimize", `${index}/_optimize`, "Merges this index into one segment."),
      index && this.#task("Expunge", `${index}/_expunge`, "Frees the space of this index's deleted rows."),
      this.#task("Clean up", `${database}/_cleanup`, "Removes this database's indexes that nothing defines any more."),
    );
  }

  #task(name: string, path: string, effect: string): HTMLElement[] {
    const onclick = async (): Promise<void> => {
      fill(this.#outcome);
      const started = (): HTMLElement => notice("info", `${name} has started. Searches go on meanwhile.`);
      fill(this.#outcome, await post(path).then(started, failureNotice));
    };
    return [el("button", { type: "button", onclick }, name), el("span", { class: "quiet" }, effect)];
  }
}
