/** Keeps the page in step with its URL and with the server. */
import { onUserChange } from "./account.ts";
import { Latest, Refusal } from "./api.ts";
import { IndexList } from "./index-list.ts";
import { el, fill } from "./dom.ts";
import { Header } from "./header.ts";
import { IndexesView } from "./indexes/view.ts";
import { here, onMove } from "./navigation.ts";
import { keyOf, type Route } from "./route.ts";
import type { View } from "./scene.ts";
import { SearchView } from "./search/view.ts";
import { TrialView } from "./trial/view.ts";
import { chooseDatabase, noIndex, refused } from "./welcome.ts";
import { failureNotice, notice } from "./widgets.ts";

const BUSY_POLL_MS = 700;
const IDLE_POLL_MS = 3000;

const catalog = new IndexList();
const header = new Header();
const banner = el("div", { class: "banner" });
const stage = el("div");
const views: Record<Route["view"], View> = {
  search: new SearchView(),
  indexes: new IndexesView(),
  try: new TrialView(),
};
const loading = new Latest();
let current: View | undefined;
/** Stands for what is drawn, so that a poll which brings no news disturbs nobody. */
let drawn = "";
let timer = 0;

function update(): void {
  clearTimeout(timer);
  const place = here();
  const finish = (failure?: unknown): void => {
    draw(place, failure);
    const isBusy = !failure && catalog.known.indexes?.some(({ status }) => status?.state === "indexing");
    timer = window.setTimeout(poll, isBusy ? BUSY_POLL_MS : IDLE_POLL_MS);
  };
  loading.run(async (signal) => {
    await catalog.learn(place, signal);
    if (!signal.aborted) finish();
  }, finish);
}

function poll(): void {
  if (document.hidden) return;
  catalog.age();
  update();
}

function draw(place: Route, failure: unknown): void {
  const { known } = catalog;
  const next = JSON.stringify([place, known, String(failure)]);
  if (next === drawn) return;
  drawn = next;
  const { session, databases = null, indexes, chosen } = known;
  document.title = [place.view === "search" && place.q, place.db, "couch-fti"].filter(Boolean).join(" · ");
  header.show(place, known, (refusal) => fill(banner, failureNotice(refusal)));

  // What is being read or written stays through an outage.
  const isOutage = failure instanceof Refusal && (failure.status === 0 || failure.status >= 500);
  if (!session || (failure && !(isOutage && indexes))) {
    fill(banner);
    return present(refused(failure, session?.auth === "couchdb"));
  }
  const isMissing = chosen && place.index && keyOf(chosen) !== place.index;
  const missing = isMissing && notice("warning", `There is no index ${place.index}. This is ${keyOf(chosen)}.`);
  fill(banner, failure ? failureNotice(failure) : missing);
  if (!indexes) return present(chooseDatabase(databases));
  if (!chosen && place.view !== "try") return present(noIndex(place.db));
  const view = views[place.view];
  present(view.element, view);
  view.show({ place: { ...place, server: session.server }, session, indexes, chosen });
}

function present(element: HTMLElement, view?: View): void {
  if (view !== current) current?.hide?.();
  current = view;
  fill(stage, element);
}

document.body.append(header.element, el("main", {}, banner, stage));
document.addEventListener("visibilitychange", poll);
onMove(() => {
  // Asking for the same place again repeats a search that failed.
  drawn = "";
  update();
});
onUserChange(() => {
  catalog.forget();
  update();
});
update();
