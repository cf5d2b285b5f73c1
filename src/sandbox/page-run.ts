import { setTimeout as sleep } from "node:timers/promises";
import type { IndexFunction } from "../model/definition.ts";
import { FtiError, fromPlainError } from "../model/errors.ts";
import { MB } from "../util/units.ts";
import type { FunctionHistory } from "./function-history.ts";
import { LIMITS, MOST_UPDATE_BYTES_PER_PAGE } from "./limits.ts";
import type { Pool } from "./pool.ts";
import { failureOf } from "./protocol.ts";
import type { FunctionLimits, RetryState, PageSummary, PagePart, PageProgress, RunJob, Stop } from "./protocol.ts";
import type { LogLine, RunContext, RunResult, Warning } from "./types.ts";

const MOST_ATTEMPTS_WITHOUT_PROGRESS = 5;
const OPENING = Buffer.from("[");
const BETWEEN = Buffer.from(",\n");

/**
 * Runs one page to its end, through any number of attempts. A child reports its results in parts, so an attempt that is cut short loses little; the next
 * goes on from there, knowing which document to leave out or to try by itself.
 */
export class PageRun {
  readonly #pool: Pool;
  readonly #history: FunctionHistory;
  readonly #budget: FunctionLimits;
  readonly #context: RunContext;
  readonly #retry: RetryState = { from: 0, oneAtATime: false, failed: new Map() };
  readonly #parts: PagePart[] = [];
  readonly #warnings = new Map<string, Warning>();
  readonly #logged: LogLine[] = [];
  #ranAlone = false;
  #attemptsWithoutProgress = 0;
  #bytes = 0;
  #partsHandedOver = 0;

  constructor(pool: Pool, history: FunctionHistory, budget: FunctionLimits, context: RunContext) {
    this.#pool = pool;
    this.#history = history;
    this.#budget = budget;
    this.#context = context;
  }

  async finish(fn: IndexFunction, page: Uint8Array): Promise<RunResult> {
    const { index, trial, signal, partitioned, onEarlyUpdates } = this.#context;
    const scope = trial ? undefined : index;
    for (;;) {
      const budget = { ...this.#budget, cpuMs: this.#history.cpuMs(this.#budget.cpuMs) };
      const job: RunJob = { type: "run", fn, page, scope, partitioned, budget, ...this.#retry };
      const began = performance.now();
      this.#ranAlone = false;
      const outcome = await this.#pool.submit(job, {
        signal,
        troubled: this.#history.troubled,
        onProgress: (progress) => this.#receive(progress),
      });
      if (outcome.type === "refused") throw fromPlainError(outcome.error);
      if (this.#bytes > MOST_UPDATE_BYTES_PER_PAGE) throw tooMuch();
      if (outcome.type === "done" && outcome.value) return this.#result(outcome.value as PageSummary);
      if (outcome.type === "done") continue;
      const blamed = this.#learnFrom(outcome, budget);
      const restMs = this.#history.noteStop(Math.min(performance.now() - began, 2 * budget.cpuMs + 200), blamed);
      if (this.#partsHandedOver < this.#parts.length) await onEarlyUpdates?.(this.#takeUpdates());
      await this.#rest(restMs);
    }
  }

  #receive(progress: PageProgress): void {
    this.#ranAlone = progress.type === "alone";
    if (progress.type === "alone") return;
    this.#history.noteFinished(progress.end - this.#retry.from);
    this.#retry.from = progress.end;
    this.#attemptsWithoutProgress = 0;
    this.#bytes += progress.updates.length;
    if (this.#bytes <= MOST_UPDATE_BYTES_PER_PAGE) this.#parts.push(progress);
    for (const warning of progress.warnings) {
      this.#history.warn(warning);
      if (this.#warnings.size < LIMITS.warnings) this.#warnings.set(warning.message, warning);
    }
    for (const line of progress.logged) {
      this.#history.write(line);
      if (this.#logged.length < LIMITS.logLines) this.#logged.push(line);
    }
  }

  /**
   * Says whether the stop is put down to one document, which is then left out. A timeout always is, since time is counted
   * per document. Memory may have gone to earlier documents, and a process may be killed from outside, so after those the
   * document must first fail again in a new isolate.
   */
  #learnFrom(stop: Stop, budget: FunctionLimits): boolean {
    const retry = this.#retry;
    const at = stop.at ?? (retry.oneAtATime ? retry.from : undefined);
    const confirmed = this.#ranAlone && (stop.cause !== "crash" || at === retry.suspect);
    retry.oneAtATime = true;
    if (at !== undefined && (confirmed || stop.cause === "time")) {
      const failure = failureOf(stop, budget);
      retry.failed.set(at, failure);
      this.#history.report(failure);
      return true;
    }
    retry.suspect = at;
    if (++this.#attemptsWithoutProgress >= MOST_ATTEMPTS_WITHOUT_PROGRESS) {
      throw new FtiError("sandbox_unavailable", `No document can be run. ${failureOf(stop, budget).reason}`);
    }
    return false;
  }

  /** Ends early if the run is given up; the next attempt then says why. */
  async #rest(ms: number): Promise<void> {
    if (ms === 0) return;
    const signal = AbortSignal.any([this.#pool.closed, this.#context.signal ?? []].flat());
    await sleep(ms, undefined, { signal }).catch(() => {});
  }

  #takeUpdates(): Uint8Array<ArrayBuffer> {
    const pieces = this.#parts.slice(this.#partsHandedOver).map((part) => part.updates);
    this.#partsHandedOver = this.#parts.length;
    return jsonArrayOf(pieces.filter((bytes) => bytes.length > 0));
  }

  #result(summary: PageSummary): RunResult {
    return {
      ...summary,
      updates: this.#takeUpdates(),
      withAttachments: this.#parts.flatMap((part) => part.withAttachments),
      failures: this.#parts.reduce((sum, part) => sum + part.failures, 0),
      warnings: [...this.#warnings.values()],
      logged: this.#logged,
    };
  }
}

function tooMuch(): FtiError {
  const size = `${MOST_UPDATE_BYTES_PER_PAGE / MB} MB`;
  return new FtiError("limit_exceeded", `The index function made more than ${size} of fields from one page of changes`);
}

/** Each piece has a line of its own: see `Updates`. */
function jsonArrayOf(pieces: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(
    Math.max(
      2,
      pieces.reduce((sum, piece) => sum + piece.length + 2, 0),
    ),
  );
  let at = 0;
  for (const piece of pieces) {
    const before = at === 0 ? OPENING : BETWEEN;
    joined.set(before, at);
    joined.set(piece, at + before.length);
    at += before.length + piece.length;
  }
  joined.set(OPENING);
  joined[joined.length - 1] = "]".charCodeAt(0);
  return joined;
}
