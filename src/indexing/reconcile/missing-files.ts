import { backoff } from "../../util/backoff.ts";
import type { IndexContext } from "../follow/index-context.ts";
import type { PageIndexer } from "../follow/page-indexer.ts";
import { idsWithFailures } from "./failed-documents.ts";
import type { Refresher } from "./refresher.ts";

const DOCUMENTS_AT_ONCE = 50;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 600_000;

/**
 * Indexes again the documents with an attachment that CouchDB did not send, which a copy that lags does not have yet.
 * Passes over them come at growing intervals, until one meets no such file.
 */
export class MissingFiles {
  readonly #context: IndexContext;
  readonly #refresher: Refresher;
  readonly #indexer: PageIndexer;
  #pass?: { ids: string[]; missedBefore: number };
  #fruitlessPasses = 0;
  #nextPassAt = 0;
  /** The indexer's count when the last pass ended. A higher one means a newly missing file, which is tried soon. */
  #missedByLastPass = 0;

  constructor(context: IndexContext, refresher: Refresher, indexer: PageIndexer) {
    this.#context = context;
    this.#refresher = refresher;
    this.#indexer = indexer;
  }

  hasWork(): boolean {
    const { checkpointer, index } = this.#context;
    if (this.#pass) return true;
    if (!(checkpointer.position.missingFiles ?? index.state.failureCount > 0)) return false;
    return Date.now() >= this.#nextPassAt || this.#indexer.filesMissed > this.#missedByLastPass;
  }

  async doSome(): Promise<void> {
    const { checkpointer } = this.#context;
    const { filesMissed } = this.#indexer;
    if (!this.#pass && filesMissed > this.#missedByLastPass) {
      this.#missedByLastPass = filesMissed;
      this.#fruitlessPasses = 0;
      this.#nextPassAt = Math.min(Math.max(this.#nextPassAt, Date.now()), Date.now() + FIRST_PAUSE_MS);
      return;
    }
    const pass = (this.#pass ??= { ids: await this.#listDocuments(), missedBefore: filesMissed });
    await this.#refresher.refresh(pass.ids.slice(0, DOCUMENTS_AT_ONCE));
    const refreshed = pass.ids.splice(0, DOCUMENTS_AT_ONCE).length;
    if (pass.ids.length > 0) return;

    this.#pass = undefined;
    this.#missedByLastPass = this.#indexer.filesMissed;
    this.#nextPassAt = Date.now() + backoff(++this.#fruitlessPasses, FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
    if (this.#missedByLastPass > pass.missedBefore) return;
    checkpointer.remember({ missingFiles: false });
    if (refreshed > 0) await checkpointer.save();
  }

  /** A function that asks for a file which its document does not list gives the same failure, so such documents are among them. */
  #listDocuments(): Promise<string[]> {
    return idsWithFailures(this.#context.index, ["attachment_missing"]);
  }
}
