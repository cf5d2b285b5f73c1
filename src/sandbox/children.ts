/** How the sandbox's child processes are started, and how a job is run in one. */
import { FtiError, toPlainError } from "../model/errors.ts";
import { siblingModule } from "../util/sibling-module.ts";
import { type SupervisedChild, Supervisor } from "../util/supervised-child.ts";
import type { Job, Outcome, PageProgress } from "./protocol.ts";
import type { SandboxOptions } from "./types.ts";

export type SandboxSupervisor = Supervisor<Job, PageProgress | Outcome>;
export type SandboxChild = SupervisedChild<Job, PageProgress | Outcome>;

/** V8 does no work in the background, so that CPU time is the running function's and no isolate waits on another. */
const NODE_FLAGS = [
  "--no-node-snapshot",
  "--max-semi-space-size=2",
  "--expose-gc",
  "--single-threaded-gc",
  "--no-concurrent-recompilation",
];

export function sandboxSupervisor({ log, timeZone }: SandboxOptions): SandboxSupervisor {
  return new Supervisor({
    module: siblingModule(import.meta.url, "child/main"),
    nodeFlags: NODE_FLAGS,
    // glibc would otherwise keep large freed buffers, and an arena for each isolate's thread.
    env: { MALLOC_ARENA_MAX: "1", MALLOC_MMAP_THRESHOLD_: "131072", ...(timeZone && { TZ: timeZone }) },
    longestSilenceMs: 30_000,
    onSilence: (child) => log?.warn({ child }, "A process that runs index functions fell silent, and is replaced"),
  });
}

/** Never rejects: a death is an outcome. */
export async function performIn(
  child: SandboxChild,
  job: Job,
  onProgress?: (progress: PageProgress) => void,
): Promise<Outcome> {
  const outcome = await child.perform([job], (message) => {
    if (message.type === "part" || message.type === "alone") return void onProgress?.(message);
    if (message.type === "stopped" && message.fatal) child.kill();
    return message;
  });
  if (!outcome.exit) return outcome.result;
  const { wasReady, description } = outcome.exit;
  if (wasReady) return { type: "stopped", cause: "crash", detail: description };
  const error = new FtiError(
    "sandbox_unavailable",
    `The process that runs index functions could not start (${description})`,
  );
  return { type: "refused", error: toPlainError(error) };
}
