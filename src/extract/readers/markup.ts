import type { DublinCoreName } from "../extraction.ts";
import { isDublinCore, type ReaderOutput } from "../output.ts";
import type { XmlVisitor } from "./xml-scanner.ts";

/** Where a vocabulary keeps its text. Elements that are not named here do not interrupt a word. */
export interface TextRules {
  /** Only text inside these counts. */
  within: ReadonlySet<string>;
  /** Passed over, with all that they hold. */
  skipped: ReadonlySet<string>;
  /** A word ends where these start and end. */
  breaks: ReadonlySet<string>;
  /** Empty elements that stand for a character. */
  characters: ReadonlyMap<string, string>;
  /** Elements that keep text in an attribute. */
  attributes?: ReadonlyMap<string, string>;
}

export function names(list: string): ReadonlySet<string> {
  return new Set(list.split(" "));
}

export function textVisitor(rules: TextRules, output: ReaderOutput): Required<XmlVisitor> {
  let skipping = 0;
  let inside = 0;
  return {
    open(name, attributes) {
      if (skipping > 0 || rules.skipped.has(name)) skipping++;
      else {
        if (rules.within.has(name)) inside++;
        if (rules.breaks.has(name)) output.separate();
        const character = rules.characters.get(name);
        if (character === " ") output.separate(" ");
        else if (character) output.add(character);
        const attribute = rules.attributes?.get(name);
        if (attribute) output.line(attributes[attribute] ?? "");
      }
    },
    close(name) {
      if (skipping > 0) skipping--;
      else {
        if (rules.within.has(name)) inside--;
        if (rules.breaks.has(name)) output.separate();
      }
    },
    text(text) {
      if (inside > 0 && skipping === 0) output.add(text);
    },
  };
}

/** The Dublin Core name of an element or a `<meta>` such as `dc:title`, `DC.Title` or `dcterms:created`. */
export function dublinCoreName(qualified: string): DublinCoreName | undefined {
  const name = /^dc(?:terms)?[:.](\w+)$/i.exec(qualified)?.[1].toLowerCase();
  if (name === "created") return "date";
  return name !== undefined && isDublinCore(name) ? name : undefined;
}

/** Takes the text of each element that `nameOf` names; one that holds a list gives a value for each item. */
export function metadataVisitor(
  output: ReaderOutput,
  nameOf: (name: string, qualified: string) => DublinCoreName | undefined,
): Required<XmlVisitor> {
  let current: DublinCoreName | undefined;
  let depth = 0;
  let value = "";
  return {
    open(name, _attributes, qualified) {
      current ??= nameOf(name, qualified);
      if (current) depth++;
    },
    close() {
      if (!current) return;
      output.describe(current, value);
      value = "";
      if (--depth === 0) current = undefined;
    },
    text(text) {
      if (current) value += text;
    },
  };
}
