import type { IndexFunction } from "../model/definition.ts";
import type { Log } from "../model/log.ts";
import type { Failure } from "../model/row.ts";
import { LIMITS } from "./limits.ts";
import type { LogLine, RunContext, Warning } from "./types.ts";

const MOST_HISTORIES = 4096;
const LOG_WINDOW_MS = 10_000;
const LINES_PER_WINDOW = 100;
/** So many documents in a row that run to their end, or so long without a stop, clear a function's history. */
const DOCUMENTS_TO_FORGIVE = 100;
const MS_TO_FORGIVE = 60_000;
const WASTE_BEFORE_RESTING_MS = 10_000;
const REST_PER_WASTED_MS = 4;
const LEAST_CPU_MS = 50;

/** What is remembered of one index between pages: what it has logged, and how much time its function has wasted. */
export class FunctionHistory {
  readonly source: string;
  readonly #index: string;
  readonly #log?: Log;
  readonly #warned = new Set<string>();
  readonly #reported = new Set<string>();
  #windowEnd = 0;
  #linesInWindow = 0;
  #stops = 0;
  #lastStop = 0;
  #wastedMs = 0;
  #finishedInARow = 0;

  constructor(index: string, source: string, log?: Log) {
    this.#index = index;
    this.source = source;
    this.#log = log;
  }

  get troubled(): boolean {
    return this.#stops > 0;
  }

  /** The time for the next document, which shrinks as the function keeps being stopped. */
  cpuMs(full: number): number {
    if (performance.now() - this.#lastStop > MS_TO_FORGIVE) this.#forgive();
    if (this.#stops < 3) return full;
    return Math.min(full, Math.max(LEAST_CPU_MS, Math.round(full / (this.#stops < 6 ? 8 : 40))));
  }

  noteFinished(documents: number): void {
    this.#finishedInARow += documents;
    if (this.#finishedInARow >= DOCUMENTS_TO_FORGIVE) this.#forgive();
  }

  #forgive(): void {
    this.#stops = this.#wastedMs = 0;
  }

  /** Notes an attempt that was cut short, and gives the time to rest before the next. */
  noteStop(wastedMs: number, blamed: boolean): number {
    if (blamed) this.#stops++;
    this.#lastStop = performance.now();
    this.#finishedInARow = 0;
    this.#wastedMs += wastedMs;
    return this.#stops >= 6 && this.#wastedMs > WASTE_BEFORE_RESTING_MS ? wastedMs * REST_PER_WASTED_MS : 0;
  }

  /** Logs the first stop of each kind. */
  report({ error, reason }: Failure): void {
    if (this.#reported.has(error)) return;
    this.#reported.add(error);
    this.#log?.warn({ index: this.#index, reason }, "An index function was stopped; _errors lists the documents");
  }

  warn({ kind, message }: Warning): void {
    if (this.#warned.has(message) || this.#warned.size >= LIMITS.warnings) return;
    this.#warned.add(message);
    const level = kind === "index_option" ? "debug" : kind === "ambiguous_string" ? "info" : "warn";
    this.#log?.[level]({ index: this.#index, warning: message }, "An index function may not do what was meant");
  }

  write({ level, id, message }: LogLine): void {
    const now = performance.now();
    if (now >= this.#windowEnd) {
      this.#windowEnd = now + LOG_WINDOW_MS;
      this.#linesInWindow = 0;
    }
    if (++this.#linesInWindow > LINES_PER_WINDOW) return;
    this.#log?.[level]({ index: this.#index, id, text: message }, "An index function logged");
    if (this.#linesInWindow === LINES_PER_WINDOW) {
      this.#log?.info({ index: this.#index }, "An index function logs too much; its next lines are dropped");
    }
  }
}

/** The histories of the indexes that ran most recently. */
export class FunctionHistories {
  readonly #log?: Log;
  readonly #histories = new Map<string, FunctionHistory>();

  constructor(log?: Log) {
    this.#log = log;
  }

  of({ index, trial }: RunContext, { source }: IndexFunction): FunctionHistory {
    if (trial) return new FunctionHistory(index, source);
    const known = this.#histories.get(index);
    const history = known?.source === source ? known : new FunctionHistory(index, source, this.#log);
    this.#histories.delete(index);
    this.#histories.set(index, history);
    if (this.#histories.size > MOST_HISTORIES) this.#histories.delete(this.#histories.keys().next().value!);
    return history;
  }
}
