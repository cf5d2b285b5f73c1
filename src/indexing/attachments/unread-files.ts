import type { Extractor } from "../../extract/extractor.ts";
import { LIMIT_ERRORS } from "../../extract/failure.ts";
import { isRaised } from "../../extract/limits.ts";
import type { Failure } from "../../model/row.ts";
import { backoff } from "../../util/backoff.ts";
import type { Refresher } from "../reconcile/refresher.ts";
import { failuresToRetry } from "./attachments.ts";

const MOST_PER_PASS = 10_000;
const DOCUMENTS_AT_ONCE = 8;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 600_000;

/**
 * Indexes again the documents whose files could not be read while Tika was down, slow or not configured, or under a
 * limit that has since been raised.
 */
export class UnreadFiles {
  readonly #refresher: Refresher;
  readonly #extractor: Extractor;
  #queue: string[] = [];
  #fruitlessPasses = 0;
  #lastFound = Infinity;
  #nextPassAt = 0;
  /** The version of the index in which there were none. */
  #clearAt?: number;
  /** Limits do not change while the server runs, so one pass that finds no such failure settles it. */
  #mayHaveLowerLimits = true;

  constructor(refresher: Refresher, extractor: Extractor) {
    this.#refresher = refresher;
    this.#extractor = extractor;
  }

  hasWork(): boolean {
    const { failureCount, version } = this.#refresher.index.state;
    if (failureCount === 0) return false;
    if (!this.#mayHaveLowerLimits && failuresToRetry(this.#extractor).length === 0) return false;
    return this.#queue.length > 0 || (version !== this.#clearAt && Date.now() >= this.#nextPassAt);
  }

  async doSome(): Promise<void> {
    if (this.#queue.length > 0) await this.#refresher.refresh(this.#queue.splice(0, DOCUMENTS_AT_ONCE));
    else await this.#beginPass();
  }

  /** A file that brings Tika down every time is tried ever more rarely. */
  async #beginPass(): Promise<void> {
    const { index } = this.#refresher;
    const { version } = index.state;
    const isUnderLowerLimit = ({ limit }: Failure): boolean =>
      limit !== undefined && isRaised(limit, this.#extractor.limits);
    const ids = new Set(this.#mayHaveLowerLimits ? await this.#idsThatFailed(LIMIT_ERRORS, isUnderLowerLimit) : []);
    this.#mayHaveLowerLimits = ids.size > 0;
    const errors = failuresToRetry(this.#extractor);
    if (errors.length > 0) {
      for (const id of await this.#idsThatFailed(["attachment_too_slow"], ({ transient }) => transient === true))
        ids.add(id);
    }
    let found = ids.size;
    for (const error of errors) {
      const { total, rows } = await index.failures({ skip: 0, limit: MOST_PER_PASS, error });
      for (const { id } of rows) ids.add(id);
      found += total;
    }
    this.#queue = [...ids];
    this.#fruitlessPasses = found < this.#lastFound ? 0 : this.#fruitlessPasses + 1;
    this.#lastFound = found || Infinity;
    if (found === 0 && errors.length > 0) this.#clearAt = version;
    this.#nextPassAt = Date.now() + backoff(this.#fruitlessPasses + 1, FIRST_PAUSE_MS, LONGEST_PAUSE_MS);
  }

  async #idsThatFailed(errors: readonly string[], isWanted: (failure: Failure) => boolean): Promise<string[]> {
    const ids: string[] = [];
    for (const error of errors) {
      for (let skip = 0; ids.length < MOST_PER_PASS; skip += MOST_PER_PASS) {
        const { rows } = await this.#refresher.index.failures({ skip, limit: MOST_PER_PASS, error });
        for (const failure of rows) if (isWanted(failure)) ids.push(failure.id);
        if (rows.length < MOST_PER_PASS) break;
      }
    }
    return ids;
  }
}
