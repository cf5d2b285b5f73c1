import type { IndexEntry, SessionReply } from "../http/ui/replies.ts";
import type { Route } from "./route.ts";

/** All that a view is shown: a place in a database, and what the server has said about it. */
export interface Scene {
  /** With its `server` filled in. */
  place: Route;
  session: SessionReply;
  indexes: IndexEntry[];
  /** Absent if the database has no index. */
  chosen?: IndexEntry;
}

export interface View {
  readonly element: HTMLElement;
  /** Called whenever the place or an index's state changes. */
  show(scene: Scene): void;
  /** Called when something else takes the view's place. */
  hide?(): void;
}
