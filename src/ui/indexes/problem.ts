import type { IndexReport } from "../../model/replies.ts";
import { el, type Child } from "../dom.ts";
import { link } from "../navigation.ts";
import { notice } from "../widgets.ts";

/** Explains an index that keeps up with its database and yet is of no use. */
export function problemNotice({ problem, first_failure: first }: IndexReport): Child {
  if (!problem) return undefined;
  const trial = (doc: string, text: string): HTMLElement => link({ view: "try", doc }, { "data-key": "problem" }, text);
  return notice(
    problem.kind === "no_rows" ? "warning" : "error",
    el("p", {}, `${problem.reason}.`),
    el(
      "p",
      {},
      first ? ["The first failure is in ", trial(first.id, first.id), `: ${first.reason}`] : trial("", "Try it"),
    ),
  );
}
