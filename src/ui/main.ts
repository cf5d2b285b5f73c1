/**
 * The web page, which runs in the browser and imports only types from the rest of src. Its whole state is its URL, the
 * route: this file loads what the route names, polls for changes, and hands both to one of three views.
 */
import { onUserChange } from "./account.ts";
import { Latest, RequestError } from "./api.ts";
import { IndexList } from "./index-list.ts";
import { el, fill } from "./dom.ts";
import { Header } from "./header.ts";
import { IndexesView } from "./indexes/view.ts";
import { here, onMove, onSave } from "./navigation.ts";
import { ReadinessBanner } from "./readiness.ts";
import { keyOf, type Route } from "./route.ts";
import type { View } from "./scene.ts";
import { SearchView } from "./search/view.ts";
import { TrialView } from "./trial/view.ts";
import { chooseDatabase, noIndex, refused } from "./welcome.ts";
import { failureNotice, notice } from "./widgets.ts";

const BUSY_POLL_MS = 700;
const IDLE_POLL_MS = 3000;

const indexList = new IndexList();
const header = new Header();
const readiness = new ReadinessBanner();
const banner = el("div", { class: "banner" });
const stage = el("div");
const views: Record<Route["view"], View> = {
  search: new SearchView(),
  indexes: new IndexesView(),
  try: new TrialView(),
};
const loading = new Latest();
let current: View | undefined;
/** The JSON of what was last drawn. A poll that brings the same draws nothing, and so keeps selections and focus. */
let drawn = "";
let timer = 0;

function update(): void {
  clearTimeout(timer);
  const route = here();
  const finish = (failure?: unknown): void => {
    draw(route, failure);
    const isBusy = !failure && indexList.known.indexes?.some(({ status }) => status?.state === "indexing");
    timer = window.setTimeout(poll, isBusy ? BUSY_POLL_MS : IDLE_POLL_MS);
  };
  loading.run(async (signal) => {
    await indexList.load(route, signal);
    if (!signal.aborted) finish();
  }, finish);
}

function poll(): void {
  if (document.hidden) return;
  indexList.markStale();
  void readiness.check();
  update();
}

function draw(route: Route, failure: unknown): void {
  const { known } = indexList;
  const next = JSON.stringify([route, known, String(failure)]);
  if (next === drawn) return;
  drawn = next;
  const { session, databases = null, indexes, chosen } = known;
  document.title = [route.view === "search" && route.q, route.db, "couch-fti"].filter(Boolean).join(" · ");
  header.show(route, known, (refusal) => fill(banner, failureNotice(refusal)));

  // Results and drafts stay on the page while the server is down.
  const isOutage = failure instanceof RequestError && (failure.status === 0 || failure.status >= 500);
  if (!session || (failure && !(isOutage && indexes))) {
    fill(banner);
    return present(refused(failure, session?.auth === "couchdb"));
  }
  const isMissing = chosen && route.index && keyOf(chosen) !== route.index;
  const missing = isMissing && notice("warning", `There is no index ${route.index}. This is ${keyOf(chosen)}.`);
  fill(banner, failure ? failureNotice(failure) : missing);
  if (!indexes) return present(chooseDatabase(databases));
  if (!chosen && route.view === "search") return present(noIndex(route.db));
  const view = views[route.view];
  present(view.element, view);
  view.show({ route: { ...route, server: session.server }, session, indexes, chosen });
}

function present(element: HTMLElement, view?: View): void {
  if (view !== current) current?.hide?.();
  current = view;
  fill(stage, element);
}

document.body.append(header.element, el("main", {}, readiness.element, banner, stage));
document.addEventListener("visibilitychange", poll);
onMove(() => {
  // Asking for the same route again repeats a search that failed.
  drawn = "";
  update();
});
onSave(() => {
  indexList.markStale();
  update();
});
onUserChange(() => {
  indexList.forget();
  update();
});
void readiness.check();
update();
