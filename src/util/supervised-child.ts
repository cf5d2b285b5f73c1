/** Child processes that do one job at a time, and that may die, hang or be killed at any point in it. */
import { type ChildProcess, fork } from "node:child_process";
import type { Socket } from "node:net";

/** A child sends this once it is ready, and then often enough during a job to show that it has not hung. */
export type Heartbeat = "alive";

export interface ChildOptions {
  module: URL;
  args?: string[];
  nodeFlags: string[];
  /** A child gets these, and of ours only what Node needs in order to start and to read dates. */
  env?: NodeJS.ProcessEnv;
  /** A child that has a job and says nothing for this long is killed. */
  longestSilenceMs: number;
  onSilence?(pid: number | undefined): void;
}

export interface ChildExit {
  /** False if it never sent a heartbeat, and so never began on the job. */
  wasReady: boolean;
  signal?: NodeJS.Signals;
  /** The signal, the exit code or the system's error, for a message. */
  description: string;
  /** The end of what it wrote to its standard error. */
  errorOutput: string;
}

export type JobOutcome<Result> = { result: Result; exit?: undefined } | { exit: ChildExit };

/** The rest of the environment may hold passwords, or NODE_OPTIONS that would override a child's heap limit. */
const INHERITED = /^(PATH|TZ|TZDIR|LANG|LC_\w+|NODE_ICU_DATA|(DY)?LD_LIBRARY_PATH|SystemRoot)$/i;
const KEPT_ERROR_OUTPUT = 16_000;

/** Starts children of one kind, and ends them all. When to start one, and which to use, is the caller's policy. */
export class Supervisor<ToChild, FromChild> {
  readonly #options: ChildOptions;
  readonly #living = new Set<SupervisedChild<ToChild, FromChild>>();

  constructor(options: ChildOptions) {
    this.#options = options;
  }

  /** Throws if the system refuses at once. Most failures to start show as the exit of the first job. */
  start(): SupervisedChild<ToChild, FromChild> {
    const child = new SupervisedChild<ToChild, FromChild>(this.#options);
    this.#living.add(child);
    void child.exited.then(() => this.#living.delete(child));
    return child;
  }

  async killAll(): Promise<void> {
    for (const child of this.#living) child.kill();
    await Promise.all([...this.#living].map((child) => child.exited));
  }
}

export class SupervisedChild<ToChild, FromChild> {
  readonly exited: Promise<ChildExit>;
  /** When it began on its job, as `performance.now()` counts. Infinity while it starts or is idle. */
  busySince = Infinity;
  readonly #options: ChildOptions;
  readonly #process: ChildProcess;
  #isReady = false;
  #isEnded = false;
  #exit?: ChildExit;
  #errorOutput = "";
  #job?: { messages: ToChild[]; onMessage(message: FromChild): void; onExit(exit: ChildExit): void };
  /** Kills the child: after a silence during a job, or after `killIfIdle`'s time between jobs. */
  #timer?: NodeJS.Timeout;

  constructor(options: ChildOptions) {
    this.#options = options;
    const inherited = Object.entries(process.env).filter(([name]) => INHERITED.test(name));
    this.#process = fork(options.module, options.args ?? [], {
      execArgv: options.nodeFlags,
      env: { ...Object.fromEntries(inherited), ...options.env },
      serialization: "advanced",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    this.#process.stderr?.on(
      "data",
      (text) => (this.#errorOutput = (this.#errorOutput + text).slice(-KEPT_ERROR_OUTPUT)),
    );
    this.#process.on("message", (message) => this.#receive(message as FromChild | Heartbeat));
    this.exited = new Promise((resolve) => {
      this.#process.on("error", (error) => resolve(this.#onExit(error.message)));
      this.#process.on("close", (code, signal) =>
        resolve(this.#onExit(signal ?? `exit code ${code}`, signal ?? undefined)),
      );
    });
  }

  /** It has exited or been killed, and can take no further job. */
  get isEnded(): boolean {
    return this.#isEnded;
  }

  /**
   * Sends `messages` once the child is ready. `onMessage` gets all that the child then sends but heartbeats, and ends the
   * job by returning its result. Never rejects: the child's exit is an outcome too.
   */
  perform<Result>(
    messages: ToChild[],
    onMessage: (message: FromChild) => Result | undefined,
  ): Promise<JobOutcome<Result>> {
    if (this.#exit) return Promise.resolve({ exit: this.#exit });
    const { promise, resolve } = Promise.withResolvers<JobOutcome<Result>>();
    const finish = (outcome: JobOutcome<Result>): void => {
      clearTimeout(this.#timer);
      this.#job = undefined;
      this.busySince = Infinity;
      if (!this.#isEnded) this.#holdParentOpen(false);
      resolve(outcome);
    };
    this.#job = {
      messages,
      onMessage(message) {
        const result = onMessage(message);
        if (result !== undefined) finish({ result });
      },
      onExit: (exit) => finish({ exit }),
    };
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#onSilence(), this.#options.longestSilenceMs);
    this.#holdParentOpen(true);
    if (this.#isReady) void this.#send(messages);
    return promise;
  }

  /** Kills the child unless it is given another job within this time. */
  killIfIdle(milliseconds: number): void {
    clearTimeout(this.#timer);
    if (!this.#isEnded) this.#timer = setTimeout(() => this.kill(), milliseconds).unref();
  }

  kill(): void {
    this.#isEnded = true;
    this.#holdParentOpen(true);
    this.#process.kill("SIGKILL");
  }

  /** One at a time, so that a large job is not copied into the pipe's queue all at once. */
  async #send(messages: ToChild[]): Promise<void> {
    this.busySince = performance.now();
    for (const message of messages) {
      const error = await new Promise((resolve) => this.#process.send(message as object, resolve));
      if (error) return this.kill();
    }
  }

  #receive(message: FromChild | Heartbeat): void {
    if (this.#job) this.#timer?.refresh();
    if (message !== "alive") return this.#job?.onMessage(message);
    if (!this.#isReady && this.#job) void this.#send(this.#job.messages);
    this.#isReady = true;
  }

  #onSilence(): void {
    this.#options.onSilence?.(this.#process.pid);
    this.kill();
  }

  #onExit(description: string, signal?: NodeJS.Signals): ChildExit {
    this.#isEnded = true;
    clearTimeout(this.#timer);
    this.#exit ??= { wasReady: this.#isReady, signal, description, errorOutput: this.#errorOutput };
    this.#job?.onExit(this.#exit);
    return this.#exit;
  }

  /** An idle child must not keep a command from exiting. */
  #holdParentOpen(hold: boolean): void {
    const { channel, stderr } = this.#process;
    for (const handle of [this.#process, channel, stderr as Socket | null]) handle?.[hold ? "ref" : "unref"]();
  }
}
