import { createRequire } from "node:module";
import type IsolatedVm from "isolated-vm";
import { FtiError, messageOf } from "../../model/errors.ts";
import { MB } from "../../util/units.ts";
import type { FunctionApi } from "../function-api.ts";
import { LIMITS } from "../limits.ts";
import type { Stop } from "../protocol.ts";
import { installRuntime, type Runtime, type RuntimeSettings } from "./runtime.ts";

const PACKAGES = ["isolated-vm-6", "isolated-vm-7", "isolated-vm"];
const WATCH_EVERY_MS = 20;
/** Some built-ins cannot be interrupted. After this long, only ending the process stops them. */
const DISPOSAL_GRACE_MS = 300;
/** After this long, a call is asked to return when its current document is done. */
const LONG_CALL_MS = 500;
export const ENOUGH_CHARACTERS = 2_000_000;

let library: typeof IsolatedVm | undefined;

function loadLibrary(): typeof IsolatedVm {
  const require = createRequire(import.meta.url);
  const problems: string[] = [];
  for (const name of PACKAGES) {
    try {
      return require(name) as typeof IsolatedVm;
    } catch (thrown) {
      problems.push(`${name}: ${messageOf(thrown).split("\n")[0]}`);
    }
  }
  const reason = `isolated-vm does not load on Node ${process.version} (${problems.join("; ")})`;
  throw new FtiError("sandbox_unavailable", reason, {
    hint: "Install couch-fti again under Node 22, 24 or 26, with its optional dependencies.",
  });
}

/** Thrown when a call is cut short. `stop.at` counts the items of that call. */
export class Stopped extends Error {
  readonly stop: Stop;

  constructor(stop: Omit<Stop, "type">) {
    super(stop.cause);
    this.stop = { type: "stopped", ...stop };
  }
}

export interface Allowance {
  /** The CPU time for one item of a call; for item -1, that for whatever the call does outside its items. */
  cpuMs(item: number): number;
  deadline?: number;
}

/** One function in an isolate of its own. Calls run on another thread, so that this one can watch them. */
export class FunctionIsolate {
  readonly memoryMb: number;
  readonly #isolate: IsolatedVm.Isolate;
  readonly #marker = new Int32Array(new SharedArrayBuffer(8));
  readonly #entry: IsolatedVm.Reference;
  #onCatastrophe?: () => void;

  /** A scoring function has no `api`. */
  constructor(api: FunctionApi | undefined, script: string, memoryMb: number) {
    library ??= loadLibrary();
    this.memoryMb = memoryMb;
    this.#isolate = new library.Isolate({ memoryLimit: memoryMb, onCatastrophicError: () => this.#onCatastrophe?.() });
    const settings: RuntimeSettings = { script, limits: LIMITS, enoughCharacters: ENOUGH_CHARACTERS };
    this.#entry = this.#isolate.createContextSync().evalClosureSync(
      `"use strict";
       const runtime = (${installRuntime.toString()})($0, new Int32Array($1), ${api?.install.toString()});
       return function (method, args) { return runtime[method](args[0], args[1]); };`,
      [settings, this.#marker.buffer],
      { arguments: { copy: true }, result: { reference: true } },
    );
  }

  get disposed(): boolean {
    return this.#isolate.isDisposed;
  }

  /** Infinity for an isolate that is gone, as one over its limit may be at any moment. */
  get heapMb(): number {
    try {
      const heap = this.#isolate.getHeapStatisticsSync();
      return (heap.total_heap_size + heap.externally_allocated_size) / MB;
    } catch {
      return Infinity;
    }
  }

  dispose(): void {
    if (!this.disposed) this.#isolate.dispose();
  }

  /** Rejects only with `Stopped`, and the isolate is then of no more use. */
  call<Method extends keyof Runtime>(
    method: Method,
    args: Parameters<Runtime[Method]>,
    allowance: Allowance,
  ): Promise<unknown> {
    this.#marker.set([-1, 0]);
    const began = performance.now();
    const { promise, resolve, reject } = Promise.withResolvers<unknown>();
    let decided: Omit<Stop, "type"> | undefined;
    let grace: NodeJS.Timeout | undefined;
    const giveUpProcess = (): void => reject(new Stopped({ ...(decided ?? this.#stop("memory")), fatal: true }));
    const check = this.#watch(allowance);
    const watchdog = setInterval(() => {
      if (performance.now() - began > LONG_CALL_MS) Atomics.store(this.#marker, 1, 1);
      const stop = check();
      if (stop?.cause === "memory") giveUpProcess();
      if (stop?.cause !== "time" || decided) return;
      decided = stop;
      grace = setTimeout(giveUpProcess, DISPOSAL_GRACE_MS);
      this.dispose();
    }, WATCH_EVERY_MS);
    this.#onCatastrophe = giveUpProcess;

    this.#entry
      .apply(undefined, [method, args], { arguments: { copy: true }, result: { copy: true } })
      .then(resolve, (thrown: unknown) => {
        const detail = messageOf(thrown).slice(0, LIMITS.messageLength);
        reject(new Stopped(decided ?? { ...this.#stop(this.disposed ? "memory" : "escape"), detail }));
        this.dispose();
      });
    return promise.finally(() => {
      clearInterval(watchdog);
      clearTimeout(grace);
    });
  }

  #stop(cause: Stop["cause"], item = Atomics.load(this.#marker, 0)): Omit<Stop, "type"> {
    return { cause, at: item >= 0 ? item : undefined };
  }

  /**
   * Makes the watchdog's check. The process does one job at a time, so its CPU time is the function's, and a busy
   * machine costs the function nothing. Its size is watched too, since one large allocation can outrun the heap limit.
   */
  #watch({ cpuMs, deadline = Infinity }: Allowance): () => Omit<Stop, "type"> | undefined {
    let item: number | undefined;
    let since = 0;
    let bytesAtFirst: number | undefined;
    return () => {
      const bytes = process.memoryUsage.rss();
      const grownMb = (bytes - (bytesAtFirst ??= bytes)) / MB;
      if (grownMb > 2 * this.memoryMb) return this.#stop("memory");
      const { user, system } = process.cpuUsage();
      const now = (user + system) / 1000;
      const current = Atomics.load(this.#marker, 0);
      if (current !== item) [item, since] = [current, now];
      if (now - since <= cpuMs(current) && Date.now() <= deadline) return undefined;
      return { ...this.#stop("time", current), growing: grownMb > this.memoryMb / 2 };
    };
  }
}
