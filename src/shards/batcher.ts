import type { Index } from "../backend/backend.ts";
import type { Json } from "../model/definition.ts";
import { FtiError } from "../model/errors.ts";
import type { DocumentUpdate } from "../model/row.ts";

const BATCH_CHARACTERS = 128 * 1024;
/** Batches that the backend may have outstanding before writers have to wait. */
const BATCHES_AHEAD = 4;
/** Updates that fill no batch go to the backend after this long, so that its next commit has them. */
const LINGER_MS = 1000;

/** Gathers single updates into batches for an index. Once one batch has failed, no later one is applied. */
export class Batcher {
  hasFailed = false;
  readonly #index: Index;
  readonly #uuid: string;
  readonly #checkpoint: () => Json;
  readonly #onFailure: (cause: unknown) => void;
  /** Each update as JSON. */
  #gathered: string[] = [];
  #characters = 0;
  #outstanding = 0;
  #lastBatch: Promise<void> = Promise.resolve();
  /** Something was added that is still here, or that the backend was told it need not show yet. */
  #needsFlush = false;
  #hasLease = false;
  #lingerTimer?: NodeJS.Timeout;

  /** `checkpoint` gives the checkpoint that covers everything added so far. */
  constructor(index: Index, checkpoint: () => Json, onFailure: (cause: unknown) => void) {
    this.#index = index;
    this.#uuid = index.state.uuid;
    this.#checkpoint = checkpoint;
    this.#onFailure = onFailure;
  }

  /** Whether the backend found damage and emptied the index. */
  get wasEmptied(): boolean {
    return this.#index.state.uuid !== this.#uuid;
  }

  /** Whether searches see all that was added. */
  get isFlushed(): boolean {
    return !this.#needsFlush && this.#outstanding === 0 && !this.hasFailed;
  }

  /** A promise if the backend is behind, which the writer should wait for. */
  get backlog(): Promise<void> | undefined {
    return this.#outstanding > BATCHES_AHEAD ? this.#lastBatch : undefined;
  }

  /** Without an update, only the checkpoint has moved. */
  add(update?: DocumentUpdate): void {
    this.#needsFlush = true;
    if (update) {
      const json = JSON.stringify(update);
      this.#gathered.push(json);
      this.#characters += json.length;
    }
    if (this.#characters >= BATCH_CHARACTERS) this.#sendBatch(true);
    else this.#lingerTimer ??= setTimeout(() => this.#sendBatch(true), LINGER_MS).unref();
  }

  /** Resolves once searches see all that was added. A failure is also reported to `onFailure`, so this may be ignored. */
  flush(): Promise<void> {
    if (this.#needsFlush) this.#sendBatch(false);
    return this.#lastBatch;
  }

  #sendBatch(more: boolean): void {
    const batch = { updates: Buffer.from(`[${this.#gathered.join()}]`), checkpoint: this.#checkpoint(), more };
    clearTimeout(this.#lingerTimer);
    this.#lingerTimer = undefined;
    this.#gathered = [];
    this.#characters = 0;
    this.#needsFlush = more;
    this.#outstanding++;
    this.#lastBatch = this.#lastBatch.then(async () => {
      // A shared index's lease is claimed only once. If it is lost, so are unflushed batches, and `apply` must fail.
      this.#hasLease ||= (await this.#index.sharing?.claim()) ?? true;
      if (!this.#hasLease) throw new FtiError("busy", "Another server is writing this index");
      if (this.wasEmptied) throw new FtiError("index_corrupt", "The index was damaged, and has been emptied");
      await this.#index.apply(batch);
      this.#outstanding--;
    });
    this.#lastBatch.catch((cause: unknown) => {
      if (!this.hasFailed) this.#onFailure(cause);
      this.hasFailed = true;
    });
  }
}
