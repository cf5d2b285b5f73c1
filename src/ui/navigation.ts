import { el, type Child } from "./dom.ts";
import { parseRoute, printRoute, type Route } from "./route.ts";

const MOVED = "moved";
const SAVED = "saved";

export function here(): Route {
  return parseRoute(location.search);
}

/** With `replace`, the new route overwrites the present one in the browser's history. */
export function go(change: Partial<Route>, how: "push" | "replace" = "push"): void {
  const url = printRoute({ ...here(), ...change });
  if (how === "push" && url !== location.search) history.pushState(null, "", url);
  else history.replaceState(null, "", url);
  dispatchEvent(new Event(MOVED));
}

export function onMove(listener: () => void): void {
  addEventListener(MOVED, listener);
  addEventListener("popstate", listener);
}

/** Tells the page that a design document has changed, so that its list of indexes is out of date. */
export function announceSave(): void {
  dispatchEvent(new Event(SAVED));
}

export function onSave(listener: () => void): void {
  addEventListener(SAVED, listener);
}

/** A real link, which can be copied or opened in a new tab. A plain click stays on the page. */
export function link(change: Partial<Route>, attributes: Record<string, unknown>, ...children: Child[]): HTMLElement {
  const onclick = (event: MouseEvent): void => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(change);
  };
  return el("a", { ...attributes, href: printRoute({ ...here(), ...change }), onclick }, children);
}
