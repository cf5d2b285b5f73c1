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
  /** Why updates were lost. */
  failure?: { cause: unknown };
  readonly #index: Index;
  readonly #uuid: string;
  readonly #checkpoint: () => Json;
  readonly #onFailure: (cause: unknown) => void;
  #gathered: string[] = [];
  #characters = 0;
  #outstanding = 0;
  #last: Promise<void> = Promise.resolve();
  #isHoldingBack = false;
  #mayWrite = false;
  #linger?: NodeJS.Timeout;

  /** `checkpoint` gives the place that everything added so far leads to. */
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
  get isSettled(): boolean {
    return !this.#isHoldingBack && this.#outstanding === 0 && !this.failure;
  }

  /** A promise if the backend is behind, which the writer should wait for. */
  get backlog(): Promise<void> | undefined {
    return this.#outstanding > BATCHES_AHEAD ? this.#last : undefined;
  }

  /** Without an update, only the checkpoint has moved. */
  add(update?: DocumentUpdate): void {
    this.#isHoldingBack = true;
    if (update) {
      const json = JSON.stringify(update);
      this.#gathered.push(json);
      this.#characters += json.length;
    }
    if (this.#characters >= BATCH_CHARACTERS) this.#handOver(true);
    else this.#linger ??= setTimeout(() => this.#handOver(true), LINGER_MS).unref();
  }

  /** Resolves once searches see all that was added. A failure is also reported to `onFailure`, so this may be ignored. */
  settle(): Promise<void> {
    if (this.#isHoldingBack) this.#handOver(false);
    return this.#last;
  }

  #handOver(more: boolean): void {
    const batch = { updates: Buffer.from(`[${this.#gathered.join()}]`), checkpoint: this.#checkpoint(), more };
    clearTimeout(this.#linger);
    this.#linger = undefined;
    this.#gathered = [];
    this.#characters = 0;
    this.#isHoldingBack = more;
    this.#outstanding++;
    this.#last = this.#last.then(async () => {
      // Only once: claiming a lost lease again would hide the loss of what was held back under it.
      this.#mayWrite ||= (await this.#index.sharing?.claim()) ?? true;
      if (!this.#mayWrite) throw new FtiError("busy", "Another server is writing this index");
      if (this.wasEmptied) throw new FtiError("index_corrupt", "The index was damaged, and has been emptied");
      await this.#index.apply(batch);
      this.#outstanding--;
    });
    this.#last.catch((cause: unknown) => {
      if (!this.failure) this.#onFailure(cause);
      this.failure ??= { cause };
    });
  }
}
