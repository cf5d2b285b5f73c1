import type { IndexEntry, SessionReply } from "../http/ui/replies.ts";
import type { Route } from "./route.ts";

/** All that a view is shown: the route, and the indexes of its database. */
export interface Scene {
  /** With its `server` filled in. */
  route: Route;
  session: SessionReply;
  indexes: IndexEntry[];
  /** Absent if the database has no index. */
  chosen?: IndexEntry;
}

export interface View {
  readonly element: HTMLElement;
  /** Called whenever the route or an index's state changes. */
  show(scene: Scene): void;
  /** Called when something else is shown instead. */
  hide?(): void;
}
