import type { IndexContext } from "../follow/index-context.ts";
import { idsWithFailures } from "./failed-documents.ts";
import type { Refresher } from "./refresher.ts";

const DOCUMENTS_AT_ONCE = 200;

/**
 * The first release left a whole document out for one value that was `NaN` or out of range. In an index that it
 * began, this indexes the documents that failed for a value or an option again, once.
 */
export class RejectedValues {
  readonly #context: IndexContext;
  readonly #refresher: Refresher;
  #ids?: string[];

  constructor(context: IndexContext, refresher: Refresher) {
    this.#context = context;
    this.#refresher = refresher;
  }

  hasWork(): boolean {
    const { checkpointer, index } = this.#context;
    return !checkpointer.position.omitsValues && checkpointer.isIntact && index.state.failureCount > 0;
  }

  async doSome(): Promise<void> {
    const { checkpointer, index } = this.#context;
    const ids = (this.#ids ??= await idsWithFailures(index, ["bad_value", "bad_option"]));
    await this.#refresher.refresh(ids.slice(0, DOCUMENTS_AT_ONCE));
    ids.splice(0, DOCUMENTS_AT_ONCE);
    if (ids.length > 0) return;
    checkpointer.remember({ omitsValues: true });
    await checkpointer.save();
  }
}
