import type { ProposalReply, TrialReply } from "../../http/ui/replies.ts";
import { openSignIn } from "../account.ts";
import { Latest, post, RequestError } from "../api.ts";
import { el, fill, form, labelled, VERBATIM } from "../dom.ts";
import { announceSave, go } from "../navigation.ts";
import { keyOf, NEW_INDEX, type Route } from "../route.ts";
import type { Scene, View } from "../scene.ts";
import { codeBlock, failureNotice, options } from "../widgets.ts";
import { Draft, type DraftKind, kindOf, printDefinition } from "./draft.ts";
import { outcome, verdict } from "./outcome.ts";

const INVITATION = "Run it to see the fields and tokens that it makes of real documents.";
const KINDS: [DraftKind, string][] = [
  ["fields", "A list of fields"],
  ["function", "A function"],
];

/** The work on one index: a draft of each kind, and the kind that is being edited. */
type Drafts = Record<DraftKind, Draft> & { kind: DraftKind };

/** An editor for an index's definition. It runs only when asked to, and a link can never supply the code. */
export class TrialView implements View {
  readonly #kind = el("select", { onchange: () => this.#edit(this.#kind.value as DraftKind) }, options(KINDS, ""));
  readonly #source = el("textarea", {
    ...VERBATIM,
    rows: 14,
    required: true,
    oninput: () => (this.#draft.source = this.#source.value),
    onkeydown: (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && this.#run(),
  });
  readonly #sourceField = el("div");
  readonly #analyzer = this.#input("analyzer", { placeholder: "standard" });
  readonly #analyzerField = labelled("Analyzer", this.#analyzer);
  readonly #id = el("input", {
    ...VERBATIM,
    placeholder: "A sample of ten",
    onchange: () => go({ doc: this.#id.value }, "replace"),
  });
  readonly #design = this.#input("design", { required: true });
  readonly #index = this.#input("index", { required: true });
  readonly #saveForm = form(
    { class: "inline save" },
    () => this.#save(),
    labelled("Design document", this.#design),
    labelled("Index name", this.#index),
    el("button", {}, "Save"),
  );
  readonly #verdict = el("h2", { class: "summary" });
  readonly #outcome = el("div", { class: "stack" });
  readonly element = el(
    "div",
    { class: "halves" },
    el(
      "div",
      { class: "stack" },
      form(
        { class: "stack" },
        () => this.#run(),
        el(
          "div",
          { class: "inline" },
          labelled("Defined by", this.#kind),
          el("button", { type: "button", onclick: () => this.#propose() }, "Propose fields"),
        ),
        this.#sourceField,
        el("div", { class: "inline" }, this.#analyzerField, labelled("Document id", this.#id)),
        el(
          "div",
          { class: "actions" },
          el("button", { class: "primary" }, "Run"),
          el("span", { class: "quiet" }, "For the database's admins. Running saves nothing."),
        ),
      ),
      this.#saveForm,
    ),
    el("div", { class: "stack" }, el("div", { role: "status" }, this.#verdict), this.#outcome),
  );
  /** So that a look at another index loses no work. */
  readonly #draftsByIndex = new Map<string, Drafts>();
  readonly #requests = new Latest();
  #drafts!: Drafts;
  #route!: Route;

  show({ route, chosen }: Scene): void {
    if (route.doc !== this.#route?.doc) this.#id.value = route.doc;
    this.#route = route;
    const key = this.#draftsKey(chosen ? keyOf(chosen) : "");
    const drafts = this.#draftsByIndex.get(key) ?? {
      fields: new Draft("fields", chosen),
      function: new Draft("function", chosen),
      kind: chosen ? kindOf(chosen) : "fields",
    };
    if (drafts === this.#drafts) return;
    this.#draftsByIndex.set(key, (this.#drafts = drafts));
    this.#edit(drafts.kind);
  }

  get #draft(): Draft {
    return this.#drafts[this.#drafts.kind];
  }

  #draftsKey(index: string): string {
    return JSON.stringify([this.#route.server, this.#route.db, index]);
  }

  #input(member: "analyzer" | "design" | "index", attributes: object): HTMLInputElement {
    const input = el("input", { ...VERBATIM, ...attributes });
    input.addEventListener("input", () => (this.#draft[member] = input.value));
    return input;
  }

  #edit(kind: DraftKind): void {
    this.#kind.value = this.#drafts.kind = kind;
    const draft = this.#draft;
    fill(this.#sourceField, labelled(kind === "fields" ? "Definition" : "Index function", this.#source));
    this.#source.value = draft.source;
    this.#analyzer.value = draft.analyzer;
    this.#design.value = draft.design;
    this.#index.value = draft.index;
    this.#analyzerField.hidden = kind === "fields";
    this.#saveForm.hidden = draft.api === "transform";
    this.#requests.cancel();
    fill(this.#verdict);
    fill(this.#outcome, el("p", { class: "nothing" }, INVITATION));
  }

  #run(): void {
    const { server, db } = this.#route;
    const draft = this.#draft;
    this.#request("Running…", "It was not run", async (signal) => {
      const request = { server, db, api: draft.api, definition: draft.definition(), id: this.#id.value };
      const design = codeBlock("the design document", JSON.stringify(draft.designDocument(), null, 2));
      const reply = await post<TrialReply>("_ui/api/trial", request, signal);
      const toCopy = el("details", { class: "request" }, el("summary", {}, "As a design document"), design);
      fill(this.#verdict, verdict(reply));
      fill(this.#outcome, outcome(reply), !reply.problem && toCopy);
    });
  }

  /** Only `fields` is replaced, so a selector, a language and synonyms stay. */
  #propose(): void {
    const { server, db } = this.#route;
    const draft = this.#drafts.fields;
    this.#request("Reading a sample…", "Nothing was proposed", async (signal) => {
      const others = draft.source.trim() === "" ? {} : draft.definition();
      const { fields } = await post<ProposalReply>("_ui/api/proposal", { server, db }, signal);
      draft.source = printDefinition({ ...others, fields });
      this.#edit("fields");
      this.#run();
    });
  }

  #save(): void {
    const { server, db } = this.#route;
    const [drafts, draft] = [this.#drafts, this.#draft];
    this.#request("Saving…", "It was not saved", async (signal) => {
      const { api, design, index, replaces } = draft;
      const key = this.#draftsKey(keyOf(draft));
      // It takes no signal, since CouchDB may have saved the document by the time that the request is given up.
      await post("_ui/api/save", { server, db, api, design, index, replaces, definition: draft.definition() });
      for (const [other, each] of this.#draftsByIndex) {
        if (each === drafts || other === key) this.#draftsByIndex.delete(other);
      }
      announceSave();
      if (!signal.aborted && this.element.isConnected)
        go({ ...NEW_INDEX, view: "search", index: keyOf({ api, design, index }) });
    });
  }

  /** If CouchDB refuses, it offers to sign in and then does `work` again. */
  #request(doing: string, failed: string, work: (signal: AbortSignal) => Promise<void>): void {
    fill(this.#verdict, doing);
    this.#requests.run(work, (failure) => {
      const onclick = (): void => openSignIn(() => this.#request(doing, failed, work));
      const mayHelp = failure instanceof RequestError && failure.isAboutAccess;
      fill(this.#verdict, failed);
      fill(this.#outcome, failureNotice(failure), mayHelp && el("button", { onclick }, "Sign in as an admin"));
      this.#verdict.scrollIntoView({ block: "nearest" });
    });
  }
}
