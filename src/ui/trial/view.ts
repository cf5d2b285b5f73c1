import type { TrialReply } from "../../http/ui/replies.ts";
import { openSignIn } from "../account.ts";
import { Latest, post, Refusal } from "../api.ts";
import { el, fill, form, labelled, VERBATIM } from "../dom.ts";
import { go } from "../navigation.ts";
import { keyOf, type Route } from "../route.ts";
import type { Scene, View } from "../scene.ts";
import { codeBlock, failureNotice } from "../widgets.ts";
import { Draft } from "./draft.ts";
import { outcome, verdict } from "./outcome.ts";

const INVITATION = "Run the function to see the fields and tokens that it makes of real documents.";

/** An editor for an index function. It runs only when asked to, and a link can never supply the code. */
export class TrialView implements View {
  readonly #source = el("textarea", {
    ...VERBATIM,
    rows: 18,
    required: true,
    oninput: () => (this.#draft.source = this.#source.value),
    onkeydown: (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && this.#run(),
  });
  readonly #analyzer = el("input", {
    ...VERBATIM,
    placeholder: "standard",
    oninput: () => (this.#draft.analyzer = this.#analyzer.value),
  });
  readonly #id = el("input", {
    ...VERBATIM,
    placeholder: "A sample of ten",
    onchange: () => go({ doc: this.#id.value }, "replace"),
  });
  readonly #verdict = el("h2", { class: "summary" });
  readonly #outcome = el("div", { class: "stack" });
  readonly element = el(
    "div",
    { class: "halves" },
    form(
      { class: "stack" },
      () => this.#run(),
      labelled("Index function", this.#source),
      el("div", { class: "inline" }, labelled("Analyzer", this.#analyzer), labelled("Document id", this.#id)),
      el(
        "div",
        { class: "actions" },
        el("button", { class: "primary" }, "Run"),
        el("span", { class: "quiet" }, "For the database's admins. Nothing is saved."),
      ),
    ),
    el("div", { class: "stack" }, el("div", { role: "status" }, this.#verdict), this.#outcome),
  );
  /** By index, so that a look at another loses no work. */
  readonly #drafts = new Map<string, Draft>();
  readonly #running = new Latest();
  #draft = new Draft(undefined);
  #place?: Route;

  show({ place, chosen }: Scene): void {
    if (place.doc !== this.#place?.doc) this.#id.value = place.doc;
    this.#place = place;
    const key = JSON.stringify([place.server, place.db, chosen && keyOf(chosen)]);
    const draft = this.#drafts.get(key) ?? new Draft(chosen);
    if (draft === this.#draft) return;
    this.#drafts.set(key, (this.#draft = draft));
    this.#source.value = draft.source;
    this.#analyzer.value = draft.analyzer;
    this.#running.cancel();
    fill(this.#verdict);
    fill(this.#outcome, el("p", { class: "nothing" }, INVITATION));
  }

  #run(): void {
    const { server, db } = this.#place!;
    const draft = this.#draft;
    fill(this.#verdict, "Running…");
    const work = async (signal: AbortSignal): Promise<void> => {
      const request = { server, db, api: draft.api, definition: draft.definition(), id: this.#id.value };
      const design = codeBlock("the design document", JSON.stringify(draft.designDocument(), null, 2));
      const reply = await post<TrialReply>("_ui/api/trial", request, signal);
      const toSave = el("details", { class: "request" }, el("summary", {}, "As a design document"), design);
      fill(this.#verdict, verdict(reply));
      fill(this.#outcome, outcome(reply), !reply.problem && toSave);
    };
    this.#running.run(work, (failure) => this.#showFailure(failure));
  }

  #showFailure(failure: unknown): void {
    const onclick = (): void => openSignIn(() => this.#run());
    const mayHelp = failure instanceof Refusal && failure.isAboutAccess;
    fill(this.#verdict, "The function was not run");
    fill(this.#outcome, failureNotice(failure), mayHelp && el("button", { onclick }, "Sign in as an admin"));
  }
}
