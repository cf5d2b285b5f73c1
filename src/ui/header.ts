import type { IndexEntry, SessionReply } from "../http/ui/replies.ts";
import { openSignIn, signOut } from "./account.ts";
import { el, fill, form, labelled, VERBATIM, type Child } from "./dom.ts";
import { go, link } from "./navigation.ts";
import { keyOf, NEW_INDEX, VIEWS, type Route } from "./route.ts";
import { options } from "./widgets.ts";

/** What the pickers offer. A member is absent until it has been loaded. */
export interface Choices {
  session?: SessionReply;
  databases?: string[] | null;
  indexes?: IndexEntry[];
  chosen?: IndexEntry;
}

export const NEW_DATABASE = { ...NEW_INDEX, index: "", q: "" } satisfies Partial<Route>;

const VIEW_NAMES = { search: "Search", indexes: "Indexes", try: "Try a function" };

/** The bar at the top: what to look at, in which view, and as whom. */
export class Header {
  readonly #pickers = el("div", { class: "pickers" });
  readonly #account = el("div", { class: "account" });
  readonly #tabs = el("nav", { class: "tabs", "aria-label": "Views" });
  readonly #brand = el("a", { href: "./" }, el("img", { src: "icon.svg", alt: "" }), "couch-fti");
  readonly element = el(
    "header",
    { class: "top" },
    el("div", { class: "bar" }, el("h1", {}, this.#brand), this.#pickers, this.#account),
    this.#tabs,
  );
  #shown = "";

  show(route: Route, choices: Choices, onFailure: (failure: unknown) => void): void {
    fill(this.#tabs, route.db && VIEWS.map((view) => tab(view, route)));
    const { session, databases, indexes = [], chosen } = choices;
    // Drawing a picker again would close it, or lose what is being typed into it.
    const shown = JSON.stringify([route.db, session, databases, indexes.map(keyOf), chosen && keyOf(chosen)]);
    if (shown === this.#shown) return;
    this.#shown = shown;
    fill(
      this.#pickers,
      session && session.servers.length > 1 && serverPicker(session),
      route.db && (databases ? databasePicker(databases, route.db) : databaseForm(route.db)),
      chosen && indexPicker(indexes, chosen),
    );
    fill(this.#account, session && account(session, onFailure));
  }
}

/** For when the databases cannot be listed. */
export function databaseForm(db: string): HTMLElement {
  const input = el("input", { ...VERBATIM, value: db, required: true, "data-key": "Database" });
  const open = (): void => go({ ...NEW_DATABASE, db: input.value.trim() });
  return form({ class: "inline" }, open, labelled("Database", input), el("button", {}, "Open"));
}

function tab(view: Route["view"], route: Route): HTMLElement {
  return link({ view, doc: "" }, { "aria-current": view === route.view && "page", "data-key": view }, VIEW_NAMES[view]);
}

function serverPicker({ servers, server }: SessionReply): HTMLElement {
  return picker("Server", servers, server, (picked) => go({ ...NEW_DATABASE, server: picked, db: "" }));
}

function databasePicker(databases: string[], db: string): HTMLElement {
  const names = databases.includes(db) ? databases : [db, ...databases];
  return picker("Database", names, db, (picked) => go({ ...NEW_DATABASE, db: picked }));
}

function indexPicker(indexes: IndexEntry[], chosen: IndexEntry): HTMLElement {
  return picker("Index", indexes.map(keyOf), keyOf(chosen), (index) => go({ ...NEW_INDEX, index }));
}

function picker(label: string, names: string[], chosen: string, pick: (name: string) => void): HTMLElement {
  const choices = names.map((name): [string, string] => [name, name]);
  const select = el("select", { "data-key": label, onchange: () => pick(select.value) }, options(choices, chosen));
  return labelled(label, select);
}

function account({ auth, user }: SessionReply, onFailure: (failure: unknown) => void): Child {
  const button = (text: string, onclick: () => void): HTMLElement =>
    el("button", { type: "button", class: "small", "data-key": "account", onclick }, text);
  if (user === null) return auth === "couchdb" && button("Sign in", () => openSignIn());
  return [el("span", { class: "quiet" }, user), button("Sign out", () => signOut().catch(onFailure))];
}
