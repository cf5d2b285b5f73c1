import type { Index } from "../../backend/backend.ts";
import type { IndexDefinition } from "../../model/definition.ts";
import type { Log } from "../../model/log.ts";
import type { IndexingContext } from "../options.ts";
import type { Checkpointer } from "./checkpointer.ts";
import type { DatabasePoller } from "./database-poller.ts";

/** What the parts that follow one index have in common. */
export interface IndexContext extends Pick<IndexingContext, "sandbox" | "extractor" | "compareEveryMs"> {
  /** For reading. Every write goes through `checkpointer`. */
  index: Index;
  definition: IndexDefinition;
  /** The server, the database and one of the index's names, as the log shows them. */
  label: string;
  checkpointer: Checkpointer;
  poller: DatabasePoller;
  log: Log;
  /** Aborts when the index is being closed. */
  signal: AbortSignal;
}
