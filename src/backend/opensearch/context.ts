import type { Log } from "../../model/log.ts";
import type { Thread } from "../thread.ts";
import type { AnalysisApi } from "./analysis-thread.ts";
import type { IndexRecords } from "./catalog.ts";
import type { Cluster } from "./cluster.ts";

/** What the indexes of one backend share. */
export interface BackendContext {
  cluster: Cluster;
  catalog: IndexRecords;
  /** Two threads, so that a build never holds up a search. */
  encoder: Thread<AnalysisApi>;
  highlighter: Thread<AnalysisApi>;
  log: Log;
}
