import { RequestError } from "./api.ts";
import { el, type Child } from "./dom.ts";

const COPIED_MS = 1500;

export function notice(tone: "info" | "warning" | "error", ...children: Child[]): HTMLElement {
  return el("div", { class: `notice ${tone}`, role: tone === "error" && "alert" }, children);
}

export function failureNotice(failure: unknown): HTMLElement {
  const hint = failure instanceof RequestError ? failure.hint : undefined;
  return errorNotice(failure instanceof Error ? failure.message : String(failure), hint);
}

export function errorNotice(reason: string, hint: string | undefined): HTMLElement {
  return notice("error", el("p", {}, reason), hint && el("p", { class: "quiet" }, hint));
}

/** What stands in the middle of a page that has nothing else to show. */
export function panel(title: string, ...children: Child[]): HTMLElement {
  return el("section", { class: "panel" }, el("h2", {}, title), children);
}

/** Text to read and copy. `name` says what it is. */
export function codeBlock(name: string, text: string): HTMLElement {
  const code = el("pre", {}, text);
  const label = el("span", { "aria-live": "polite" }, "Copy");
  const onclick = async (): Promise<void> => {
    label.textContent = (await copy(code)) ? "Copied" : "Selected";
    setTimeout(() => (label.textContent = "Copy"), COPIED_MS);
  };
  const button = el("button", { type: "button", class: "small", "data-key": `copy ${name}`, onclick }, label);
  button.append(el("span", { class: "unseen" }, ` ${name}`));
  return el("div", { class: "code" }, button, code);
}

/** Over plain HTTP there is no clipboard interface, only the older way through the selection. */
async function copy(element: HTMLElement): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(element.textContent);
    return true;
  } catch {
    getSelection()?.selectAllChildren(element);
    return document.execCommand("copy");
  }
}

export function table(caption: string, headings: string[], rows: Child[][]): HTMLElement {
  const line = (cells: Child[]): HTMLElement =>
    el(
      "tr",
      {},
      cells.map((cell) => el("td", {}, cell)),
    );
  const head = headings.map((heading) => el("th", { scope: "col" }, heading));
  return el("table", { "aria-label": caption }, el("thead", {}, el("tr", {}, head)), el("tbody", {}, rows.map(line)));
}

export function definitions(className: string, entries: [Child, Child][]): HTMLElement {
  const pairs = entries.map(([term, meaning]) => el("div", {}, el("dt", {}, term), el("dd", {}, meaning)));
  return el("dl", { class: className }, pairs);
}

/** Each choice is a value and its label. */
export function options(choices: [string, string][], chosen: string): HTMLElement[] {
  return choices.map(([value, label]) => el("option", { value, selected: value === chosen }, label));
}

/** A modal dialog. The browser traps the focus in it and closes it on Escape. */
export function dialog(title: HTMLElement, ...children: Child[]): HTMLDialogElement {
  const close = el("button", { type: "button", class: "small", onclick: () => element.close() }, "Close");
  const element = el(
    "dialog",
    { "aria-labelledby": title.id, closedby: "any" },
    el("header", {}, title, close),
    children,
  );
  return element;
}
