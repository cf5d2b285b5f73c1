/** What the server and a sandbox child say to each other. A child has one job at a time. */
import type { IndexFunction } from "../model/definition.ts";
import type { PlainError } from "../model/errors.ts";
import type { Failure } from "../model/row.ts";
import type { DocumentWithAttachments, LogLine, Warning } from "./types.ts";

export interface FunctionLimits {
  cpuMs: number;
  memoryMb: number;
}

/** What earlier attempts at a page have found out. Positions count the page's distinct ids. */
export interface RetryState {
  /** The first document that is still to do. */
  from: number;
  /** Report after each document, so that if the child dies it is known which one was running. */
  oneAtATime: boolean;
  /** A document that may have caused the last stop. It is run by itself in a new isolate, where nothing else can be the cause of a failure. */
  suspect?: number;
  /** The documents that are known to stop the function, and are left out. */
  failed: Map<number, Failure>;
}

export interface RunJob extends RetryState {
  type: "run";
  fn: IndexFunction;
  page: Uint8Array;
  /** Jobs with the same scope and function share an isolate. */
  scope?: string;
  partitioned?: boolean;
  budget: FunctionLimits;
}

export interface ScoreJob {
  type: "score";
  source: string;
  values: (number | string)[];
  /** A JSON array. */
  args: string;
  deadline: number;
  budget: FunctionLimits;
}

export type Job = { type: "compile"; fn: IndexFunction; budget: FunctionLimits } | RunJob | ScoreJob;

/** The results for the next documents of a page. */
export interface PagePart {
  type: "part";
  /** Updates as JSON, with commas between them and no brackets around. */
  updates: Uint8Array;
  /** The position after its last document. */
  end: number;
  withAttachments: DocumentWithAttachments[];
  failures: number;
  warnings: Warning[];
  logged: LogLine[];
}

/** `alone`: the next document is about to run by itself in a new isolate. */
export type PageProgress = PagePart | { type: "alone" };

export interface PageSummary {
  changes: number;
  sawDesignDocument: boolean;
}

/** A function was cut short, and its isolate is gone. */
export interface Stop {
  type: "stopped";
  /** `escape` is an error that no one document's call caught, such as a rejected promise. */
  cause: "time" | "memory" | "crash" | "escape";
  /** The position of the document that was running, where that is known. */
  at?: number;
  /** It ran out of time while taking more and more memory, which is the likelier fault. */
  growing?: boolean;
  /** The child cannot go on. */
  fatal?: boolean;
  detail?: string;
}

export type Outcome = { type: "done"; value: unknown } | { type: "refused"; error: PlainError } | Stop;

export function failureOf({ cause, detail, growing }: Stop, budget: FunctionLimits): Failure {
  switch (growing ? "memory" : cause) {
    case "time":
      return {
        error: "function_timeout",
        reason: `The function ran out of time (${budget.cpuMs} ms of CPU); look for a loop that never ends`,
      };
    case "memory":
      return { error: "function_out_of_memory", reason: "The function ran out of memory" };
    case "crash":
      return {
        error: "function_crashed",
        reason: `The function ended its process (${detail}), most likely by asking for too much memory`,
      };
    case "escape":
      return { error: "function_threw", reason: `The function failed: ${detail}` };
  }
}
