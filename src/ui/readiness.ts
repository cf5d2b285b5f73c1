import { get, RequestError } from "./api.ts";
import { el, fill } from "./dom.ts";
import { errorNotice } from "./widgets.ts";

/** Says why the server cannot search, while `/_ready` fails. That can be slow to answer, so nothing waits for it. */
export class ReadinessBanner {
  readonly element = el("div");
  #isChecking = false;
  #cause = "";

  async check(): Promise<void> {
    if (this.#isChecking) return;
    this.#isChecking = true;
    const cause = await get("_ready").then(() => "", causeOf);
    this.#isChecking = false;
    if (cause === this.#cause) return;
    this.#cause = cause;
    fill(this.element, cause && errorNotice("couch-fti is not ready", cause));
  }
}

/** A server that does not answer at all is reported by the page's other requests. */
function causeOf(failure: unknown): string {
  return failure instanceof RequestError && failure.status === 503 ? failure.message : "";
}
