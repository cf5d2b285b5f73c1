import { type ResourceLimits, type TransferListItem, Worker } from "node:worker_threads";
import { FtiError, fromPlainError, messageOf } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import type { Reply, Request, ThreadApi } from "./calls.ts";

export interface ThreadOptions<Data> {
  module: URL;
  /** The thread's `workerData`. */
  data?: Data;
  limits?: ResourceLimits;
  /** How long the thread may go without a call before it ends. Asked each time that it falls idle. */
  idleMs(): number;
  /** While this says so, being idle does not end the thread. */
  isNeeded?(): boolean;
  log: Log;
}

interface PendingCall {
  resolve(result: never): void;
  reject(error: FtiError): void;
}

/** One start of a thread, until it ends. */
interface Incarnation {
  worker: Worker;
  calls: Map<number, PendingCall>;
  idleTimer?: NodeJS.Timeout;
}

/** A worker thread that starts at the first call, ends when it is idle, and starts again after it has died. */
export class Thread<Api extends ThreadApi<Api>, Data = never> {
  readonly #options: ThreadOptions<Data>;
  #incarnation?: Incarnation;
  #nextId = 1;

  constructor(options: ThreadOptions<Data>) {
    this.#options = options;
  }

  get isRunning(): boolean {
    return this.#incarnation !== undefined;
  }

  get isIdle(): boolean {
    return this.#incarnation?.calls.size === 0;
  }

  /** If `argument` cannot be copied it throws at once, and nothing was sent. */
  call<Method extends keyof Api & string>(
    method: Method,
    argument: Parameters<Api[Method]>[0],
    transfer?: TransferListItem[],
  ): Promise<Awaited<ReturnType<Api[Method]>>> {
    const incarnation = (this.#incarnation ??= this.#start());
    const id = this.#nextId++;
    incarnation.worker.postMessage({ id, method, argument } satisfies Request, transfer);
    if (incarnation.calls.size === 0) incarnation.worker.ref();
    return new Promise<never>((resolve, reject) => incarnation.calls.set(id, { resolve, reject }));
  }

  /** Expects no reply, and does not start the thread. */
  tell<Method extends keyof Api & string>(method: Method, argument: Parameters<Api[Method]>[0]): void {
    this.post({ method, argument });
  }

  protected post(request: Request): void {
    this.#incarnation?.worker.postMessage(request);
  }

  /** Calls under way fail. */
  async end(): Promise<void> {
    const incarnation = this.#incarnation;
    this.#incarnation = undefined;
    await incarnation?.worker.terminate();
  }

  #start(): Incarnation {
    const { module, data, limits, log } = this.#options;
    // The flags of a program that embeds the server, such as `--input-type`, are not meant for our threads.
    const worker = new Worker(module, { workerData: data, resourceLimits: limits, execArgv: [] });
    const incarnation: Incarnation = { worker, calls: new Map() };
    let cause = "it was stopped";
    worker.unref();
    worker.on("message", (reply: Reply) => this.#settle(incarnation, reply));
    worker.on("error", (thrown) => (cause = messageOf(thrown)));
    // A reply that cannot be read does not say whose it is, so all the calls fail rather than one waiting for ever.
    worker.on("messageerror", (thrown) => {
      cause = `its reply could not be read (${messageOf(thrown)})`;
      void worker.terminate();
    });
    worker.on("exit", () => {
      clearTimeout(incarnation.idleTimer);
      if (this.#incarnation === incarnation) {
        this.#incarnation = undefined;
        log.error({ reason: cause }, "A worker thread died, and will be replaced");
      }
      const death = new FtiError("backend_unavailable", `A worker thread ended: ${cause}`, { retryAfterSeconds: 1 });
      for (const call of incarnation.calls.values()) call.reject(death);
    });
    return incarnation;
  }

  #settle(incarnation: Incarnation, { id, result, error }: Reply): void {
    const call = incarnation.calls.get(id)!;
    incarnation.calls.delete(id);
    if (incarnation.calls.size === 0) this.#becomeIdle(incarnation);
    if (error) call.reject(fromPlainError(error));
    else call.resolve(result as never);
  }

  #becomeIdle(incarnation: Incarnation): void {
    const endIfIdle = (): void => {
      if (this.#incarnation !== incarnation || incarnation.calls.size > 0) return;
      if (this.#options.isNeeded?.()) incarnation.idleTimer!.refresh();
      else void this.end();
    };
    incarnation.worker.unref();
    clearTimeout(incarnation.idleTimer);
    incarnation.idleTimer = setTimeout(endIfIdle, this.#options.idleMs()).unref();
  }
}
