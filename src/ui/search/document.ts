import { Latest } from "../api.ts";
import { el, fill, focusKey } from "../dom.ts";
import { go, here } from "../navigation.ts";
import type { Route } from "../route.ts";
import { codeBlock, dialog, failureNotice, notice } from "../widgets.ts";
import { fetchDocument } from "./requests.ts";
import type { SearchedIndex } from "./target.ts";

/** A row's whole document, above the results. */
export class DocumentDialog {
  readonly #title = el("h2", { id: "document-title" });
  readonly #body = el("div");
  readonly element = dialog(this.#title, this.#body);
  readonly #loading = new Latest();
  #id = "";

  constructor() {
    this.element.addEventListener("close", () => {
      if (this.#id === "" || this.element.open) return;
      const id = this.#id;
      this.#id = "";
      if (here().doc === id) go({ doc: "" }, "replace");
      focusKey(document, `row ${id}`);
    });
  }

  close(): void {
    this.#id = "";
    this.element.close();
  }

  /** It is open while the route has a `doc`. */
  show(route: Route, target: SearchedIndex): void {
    const id = route.doc;
    if (id === this.#id) return;
    if (id === "") return this.close();
    this.#id = id;
    fill(this.#title, id);
    fill(this.#body, el("p", { class: "quiet" }, "Loading…"));
    this.element.showModal();
    const work = async (signal: AbortSignal): Promise<void> => {
      const doc = await fetchDocument(route, target, signal);
      const gone = "This document has been deleted, or is no longer among the results.";
      fill(
        this.#body,
        doc && Object.hasOwn(doc as object, "_id")
          ? codeBlock("the document", JSON.stringify(doc, null, 2))
          : notice("info", gone),
      );
    };
    this.#loading.run(work, (failure) => fill(this.#body, failureNotice(failure)));
  }
}
