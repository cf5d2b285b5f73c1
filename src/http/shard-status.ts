import type { Index } from "../backend/backend.ts";

/** What `_status` and `_metrics` show of an index that CouchDB pushes a shard's rows to. */
export interface ShardStatus {
  name: string;
  /** The shard's sequences, as far as the index has them. */
  update: number;
  purge: number;
  state: Index["state"];
}
