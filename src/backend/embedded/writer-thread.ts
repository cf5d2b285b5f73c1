import type { BuildJob, Built, MergeJob } from "../../engine/write/jobs.ts";
import { JobRunner } from "../../engine/write/job-runner.ts";
import { FtiError } from "../../model/errors.ts";
import { serve } from "./serve.ts";

export interface WriterApi {
  build(job: BuildJob): Promise<Built | undefined>;
  discard(draft: string): void;
  merge(job: MergeJob & { cancelFlag?: Int32Array }): Int32Array[];
}

serve<WriterApi>((store, segments, { writeBufferBytes }) => {
  const runner = new JobRunner(store, segments, writeBufferBytes);
  return {
    build: (job) => runner.build(job),
    discard: (draft) => runner.discard(draft),
    merge: (job) =>
      runner.merge(job, () => {
        if (job.cancelFlag && Atomics.load(job.cancelFlag, 0))
          throw new FtiError("cancelled", "The merge was called off");
      }),
  };
});
