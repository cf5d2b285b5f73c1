import { Tokenizer } from "htmlparser2";
import type { DublinCoreName } from "../extraction.ts";
import type { ReaderOutput } from "../output.ts";
import { dublinCoreName, names } from "./markup.ts";
import type { Attributes } from "./xml-scanner.ts";

const CODE = names("script style");
/** Hidden only in a page that closes them, since prose may mention such a tag without escaping it. */
const DATA = ["template", "xml"];
/** Any other element ends a word. */
const INLINE = names(
  "a abbr acronym b bdi bdo big cite code data del dfn em font i ins kbd mark nobr s samp small span strike strong sub sup time tt u var wbr",
);
const META_NAMES = new Map<string, DublinCoreName>([
  ["author", "creator"],
  ["description", "description"],
  ["keywords", "subject"],
  ["copyright", "rights"],
  ["content-language", "language"],
]);

interface HtmlVisitor {
  open(name: string, attributes: Attributes): void;
  close(name: string): void;
  text(text: string): void;
}

export function readHtml(html: string, output: ReaderOutput): void {
  output.describe("format", "text/html");
  const closedData = DATA.filter((name) => new RegExp(`</${name}[\\s>]`, "i").test(html));
  /** The outermost hidden element, and how many of its name are open. */
  let hidden: { name: string; depth: number } | undefined;
  let title: string | undefined;
  let titleSeen = false;
  const endTitle = (): void => {
    if (title === undefined) return;
    title = title.replace(/\s+/g, " ");
    output.describe("title", title);
    output.line(title);
    title = undefined;
    titleSeen = true;
  };
  scanHtml(html, {
    open(name, attributes) {
      if (CODE.has(name) || closedData.includes(name)) hidden ??= { name, depth: 0 };
      if (name === hidden?.name) hidden.depth++;
      if (!INLINE.has(name)) output.separate();
      // Later titles are the tooltips of drawings.
      if (name === "title" && !titleSeen) title = "";
      else if (name === "meta") describeMeta(attributes, output);
      else if (name === "iframe" && attributes.srcdoc && !hidden) readHtml(attributes.srcdoc, output);
      else if (name === "html") output.describe("language", attributes.lang ?? attributes["xml:lang"]);
    },
    close(name) {
      if (name === hidden?.name && --hidden.depth === 0) hidden = undefined;
      if (!INLINE.has(name)) output.separate();
      if (name === "title") endTitle();
    },
    text(text) {
      if (hidden) return;
      if (title !== undefined) title += text;
      // A browser drops zero bytes.
      else if (/\S/.test(text)) output.add(text.replaceAll("\0", ""));
      else output.separate(" ");
    },
  });
  endTitle();
}

/** Tags as they are written. No tree is kept, so elements that are never closed cost nothing. */
function scanHtml(html: string, visitor: HtmlVisitor): void {
  let tag = "";
  let attributes: Attributes = {};
  let attribute = "";
  let value = "";
  const ignore = (): void => {};
  // XHTML writes `<script src="…"/>`, which would otherwise hide the rest of the page.
  const tokenizer = new Tokenizer(
    { recognizeSelfClosing: true },
    {
      onopentagname(start, end) {
        tag = html.slice(start, end).toLowerCase();
        attributes = {};
      },
      onattribname(start, end) {
        attribute = html.slice(start, end).toLowerCase();
        value = "";
      },
      onattribdata: (start, end) => (value += html.slice(start, end)),
      onattribentity: (code) => (value += String.fromCodePoint(code)),
      onattribend: () => (attributes[attribute] ??= value),
      onopentagend: () => visitor.open(tag, attributes),
      onselfclosingtag() {
        visitor.open(tag, attributes);
        visitor.close(tag);
      },
      onclosetag: (start, end) => visitor.close(html.slice(start, end).toLowerCase()),
      ontext: (start, end) => visitor.text(html.slice(start, end)),
      ontextentity: (code) => visitor.text(String.fromCodePoint(code)),
      oncdata: (start, end, offset) => visitor.text(html.slice(start, end - offset)),
      oncomment: ignore,
      ondeclaration: ignore,
      onprocessinginstruction: ignore,
      onend: ignore,
    },
  );
  tokenizer.write(html);
  tokenizer.end();
}

function describeMeta(attributes: Attributes, output: ReaderOutput): void {
  const key = (attributes.name ?? attributes.property ?? attributes["http-equiv"] ?? "").toLowerCase();
  const name = dublinCoreName(key) ?? META_NAMES.get(key);
  if (name) output.describe(name, attributes.content);
}
