import { fork, type ChildProcess } from "node:child_process";
import { FtiError, toPlainError } from "../model/errors.ts";
import type { Log } from "../model/log.ts";
import { siblingModule } from "../util/sibling-module.ts";
import type { ChildMessage, Job, Outcome, Progress } from "./protocol.ts";

/** V8 does no work in the background, so that CPU time is the running function's and no isolate waits on another. */
const NODE_FLAGS = [
  "--no-node-snapshot",
  "--max-semi-space-size=2",
  "--expose-gc",
  "--single-threaded-gc",
  "--no-concurrent-recompilation",
];
/** The rest of the environment may hold passwords, or NODE_OPTIONS that would override an isolate's heap limit. */
const INHERITED = /^(TZ|TZDIR|LANG|LC_\w+|NODE_ICU_DATA|(DY)?LD_LIBRARY_PATH|SystemRoot)$/i;
/** A child that is silent for this long is ended, and its job is then treated as after any other death. */
const LONGEST_SILENCE_MS = 30_000;

/** The server's end of one child process. */
export class ChildHandle {
  readonly exited: Promise<void>;
  readonly #process: ChildProcess;
  readonly #log?: Log;
  #ready = false;
  #ended = false;
  #current?: { job: Job; onProgress?: (progress: Progress) => void; settle: (outcome: Outcome) => void };
  #silence?: NodeJS.Timeout;
  /** When the child began on its job; Infinity while it starts or is idle. */
  busySince = Infinity;

  constructor(log?: Log) {
    this.#log = log;
    this.#process = fork(siblingModule(import.meta.url, "child/main"), [], {
      execArgv: NODE_FLAGS,
      // glibc would otherwise keep large freed buffers, and an arena for each isolate's thread.
      env: { ...inheritedEnvironment(), MALLOC_ARENA_MAX: "1", MALLOC_MMAP_THRESHOLD_: "131072" },
      serialization: "advanced",
      stdio: ["ignore", "ignore", "ignore", "ipc"],
    });
    this.#process.on("message", (message: ChildMessage) => this.#receive(message));
    this.exited = new Promise((resolve) => {
      const onEnd = (how: string): void => {
        this.#onEnd(how);
        resolve();
      };
      this.#process.on("error", (error) => onEnd(error.message));
      this.#process.on("close", (code, signal) => onEnd(signal ?? `exit code ${code}`));
    });
  }

  get ended(): boolean {
    return this.#ended;
  }

  /** Never rejects: a death is an outcome. */
  perform(job: Job, onProgress?: (progress: Progress) => void): Promise<Outcome> {
    return new Promise((settle) => {
      this.#current = { job, onProgress, settle };
      this.#silence = setTimeout(() => this.#onSilence(), LONGEST_SILENCE_MS);
      this.#holdProcessOpen(true);
      if (this.#ready) this.#begin(job);
    });
  }

  kill(): void {
    this.#ended = true;
    this.#holdProcessOpen(true);
    this.#process.kill("SIGKILL");
  }

  #begin(job: Job): void {
    this.busySince = performance.now();
    this.#process.send(job, (error) => error && this.kill());
  }

  #receive(message: ChildMessage): void {
    const current = this.#current;
    if (!current) return;
    this.#silence?.refresh();
    if (message.type === "alive") {
      if (!this.#ready) this.#begin(current.job);
      this.#ready = true;
    } else if (message.type === "part" || message.type === "alone") {
      current.onProgress?.(message);
    } else {
      this.#settle(message);
      if (message.type === "stopped" && message.fatal) this.kill();
    }
  }

  #onSilence(): void {
    this.#log?.warn({ child: this.#process.pid }, "A process that runs index functions fell silent, and is replaced");
    this.kill();
  }

  #onEnd(how: string): void {
    this.#ended = true;
    if (this.#ready) return this.#settle({ type: "stopped", cause: "crash", detail: how });
    const error = new FtiError("sandbox_unavailable", `The process that runs index functions could not start (${how})`);
    this.#settle({ type: "refused", error: toPlainError(error) });
  }

  #settle(outcome: Outcome): void {
    clearTimeout(this.#silence);
    this.busySince = Infinity;
    if (!this.#ended) this.#holdProcessOpen(false);
    this.#current?.settle(outcome);
    this.#current = undefined;
  }

  /** An idle child must not keep a command from exiting. */
  #holdProcessOpen(hold: boolean): void {
    for (const handle of [this.#process, this.#process.channel]) handle?.[hold ? "ref" : "unref"]();
  }
}

function inheritedEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
}
