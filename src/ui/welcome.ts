/** What the page shows before there is an index to search. */
import { signInForm } from "./account.ts";
import { RequestError } from "./api.ts";
import { el } from "./dom.ts";
import { databaseForm, NEW_DATABASE } from "./header.ts";
import { link } from "./navigation.ts";
import { EXAMPLES } from "./trial/draft.ts";
import { codeBlock, failureNotice, panel } from "./widgets.ts";

export function chooseDatabase(databases: string[] | null): HTMLElement {
  if (databases?.length === 0) {
    return panel("No databases yet", el("p", {}, "Create one in CouchDB, and it will appear here."));
  }
  if (!databases) {
    const why = "The list is closed to you, or too long to show. Type a database's name.";
    return panel("Open a database", el("p", {}, why), databaseForm(""));
  }
  const items = databases.map((db) => el("li", {}, link({ ...NEW_DATABASE, db }, { "data-key": db }, db)));
  return panel("Choose a database", el("ul", { class: "choices" }, items));
}

export function noIndex(db: string): HTMLElement {
  const design = { _id: "_design/search", fulltext: { all: EXAMPLES.fields } };
  return panel(
    `There is no search index in “${db}” yet`,
    el(
      "p",
      {},
      "An index is a list of fields in a design document. This one takes every field. " +
        "Save it in the database, and this page will notice.",
    ),
    codeBlock("the design document", JSON.stringify(design, null, 2)),
    el("p", {}, link({ view: "try" }, {}, "Or have fields proposed from your documents, and save them from here")),
  );
}

export function refused(failure: unknown, canSignIn: boolean): HTMLElement {
  if (!canSignIn || !(failure instanceof RequestError && failure.isAboutAccess)) {
    return panel("This cannot be shown", failureNotice(failure), el("p", { class: "quiet" }, "The page keeps trying."));
  }
  return panel("Sign in to CouchDB", el("p", {}, failure.message), signInForm());
}
