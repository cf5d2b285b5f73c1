/** The process in which users' functions run. */
import { setFlagsFromString } from "node:v8";
import { FtiError, toPlainError } from "../../model/errors.ts";
import type { Heartbeat } from "../../util/supervised-child.ts";
import { MB } from "../../util/units.ts";
import type { Job, Outcome, PageProgress, ScoreJob } from "../protocol.ts";
import { IsolateCache, loadApi, loadFunction } from "./functions.ts";
import { Stopped } from "./isolate.ts";
import { mapPage } from "./mapping-job.ts";
import { PageJob } from "./page-job.ts";

const HEARTBEAT_MS = 1000;
const MOST_SPENT_BUFFER_BYTES = 10 * MB;
const cache = new IsolateCache();

/** Resolves once the message is in the pipe, where the server gets it even if this process then dies. */
function send(message: Heartbeat | PageProgress | Outcome): Promise<void> {
  return new Promise((resolve) => process.send!(message, () => resolve()));
}

/** Each search gets a new isolate, so that none can leave anything behind for the next. */
async function score({ source, values, args, deadline, budget }: ScoreJob): Promise<Float64Array> {
  const { isolate } = await loadFunction(undefined, source, budget);
  const scores = await isolate.call("score", [values, args], { cpuMs: () => budget.cpuMs, deadline });
  isolate.dispose();
  if (scores instanceof Float64Array && scores.length === values.length) return scores;
  throw new FtiError(
    "bad_definition",
    `The scoring function threw ${typeof scores === "string" ? scores : "an error"}`,
  );
}

async function perform(job: Job): Promise<unknown> {
  if (job.type === "score") return score(job);
  const api = await loadApi(job.fn);
  if ("mapperFor" in api) return job.type === "run" ? mapPage(job, api.mapperFor(job.fn), send) : [];
  if (job.type === "run") return new PageJob(job, api, send).perform(cache);
  // Making a reader checks the definition's defaults.
  api.optionReader(job.fn, () => {});
  const { isolate, notes } = await loadFunction(api, job.fn.source, job.budget);
  isolate.dispose();
  return notes;
}

async function outcomeOf(job: Job): Promise<Outcome> {
  const heartbeat = setInterval(() => void send("alive"), HEARTBEAT_MS);
  try {
    return { type: "done", value: await perform(job) };
  } catch (thrown) {
    return thrown instanceof Stopped ? thrown.stop : { type: "refused", error: toPlainError(thrown) };
  } finally {
    clearInterval(heartbeat);
  }
}

/** Left alone, V8 lets the buffers of earlier pages pile up to several times the size of this process's heap. */
function dropSpentPages(): void {
  if (process.memoryUsage().arrayBuffers > MOST_SPENT_BUFFER_BYTES) globalThis.gc?.();
}

/** It kills itself, since `process.exit` would wait for a function that is still running. */
function end(): void {
  process.kill(process.pid, "SIGKILL");
}

// Nearly all that is allocated here dies with its call. Set now, since a Node that lacked one would refuse to start.
setFlagsFromString("--heap-growing-percent=30");
setFlagsFromString("--no-allocation-site-pretenuring");
// This process has its gc() already; the isolates get none.
setFlagsFromString("--no-expose-gc");

process.on("message", (job: Job) => void outcomeOf(job).then(send).then(dropSpentPages));
process.on("disconnect", end);
// Ctrl-C and service managers signal the whole group, but the server decides when its last page is done.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
if (process.connected) void send("alive");
else end();
