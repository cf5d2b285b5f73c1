/**
 * The sandbox runs users' index and scoring functions under limits of time and memory. This side sends pages of
 * documents to a pool of child processes; child/ is what runs in them.
 */
import { FtiError, fromPlainError } from "../model/errors.ts";
import { LONGEST_TIMER_MS } from "../util/units.ts";
import { sandboxSupervisor } from "./children.ts";
import { FunctionHistories } from "./function-history.ts";
import { PageRun } from "./page-run.ts";
import { Pool } from "./pool.ts";
import { failureOf, type FunctionLimits, type Job, type Outcome } from "./protocol.ts";
import type { Note, Sandbox, SandboxOptions } from "./types.ts";

export type * from "./types.ts";

/** Starts nothing until it is first used. */
export function createSandbox(options: SandboxOptions = {}): Sandbox {
  const budget: FunctionLimits = { cpuMs: options.timeoutMs ?? 2000, memoryMb: options.memoryMb ?? 128 };
  const pool = new Pool(options.maxChildren ?? 4, options.idleMs ?? 30_000, sandboxSupervisor(options));
  const histories = new FunctionHistories(options.log);

  /** A child may die for reasons of its own, so a job that ends in a death is tried once more. */
  async function ask(job: Job, signal?: AbortSignal): Promise<unknown> {
    let outcome: Outcome = await pool.submit(job, { signal });
    if (outcome.type === "stopped" && outcome.cause === "crash") outcome = await pool.submit(job, { signal });
    if (outcome.type === "done") return outcome.value;
    if (outcome.type === "refused") throw fromPlainError(outcome.error);
    if (job.type === "score" && outcome.cause === "time") throw scoringTimeout();
    throw new FtiError("bad_definition", failureOf(outcome, budget).reason);
  }

  return {
    compile: (fn) => ask({ type: "compile", fn, budget }) as Promise<Note[]>,

    run: (fn, page, context) => new PageRun(pool, histories.of(context, fn), budget, context).finish(fn, page),

    async score(source, values, args, deadline) {
      const remaining = Math.ceil(deadline - Date.now());
      if (remaining <= 0) throw scoringTimeout();
      const signal = AbortSignal.timeout(Math.min(remaining, LONGEST_TIMER_MS));
      const plain = values.map((value) => (typeof value === "bigint" ? Number(value) : value));
      try {
        const job: Job = { type: "score", source, values: plain, args: JSON.stringify(args), deadline, budget };
        const scores = (await ask(job, signal)) as Float64Array;
        return Array.from(scores, (score) => (Number.isFinite(score) ? score : undefined));
      } catch (thrown) {
        throw signal.aborted ? scoringTimeout() : thrown;
      }
    },

    close: () => pool.close(),
  };
}

function scoringTimeout(): FtiError {
  return new FtiError("timeout", "The scoring function ran out of time");
}
