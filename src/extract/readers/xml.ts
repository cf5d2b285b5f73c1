import type { DublinCoreName } from "../extraction.ts";
import { tooLarge, Unreadable } from "../failure.ts";
import type { ReaderOutput } from "../output.ts";
import { dublinCoreName, metadataVisitor, textVisitor } from "./markup.ts";
import { readFlatOpenDocument } from "./opendocument.ts";
import { OFFICE_TEXT } from "./ooxml-text.ts";
import { walkXml, type XmlVisitor } from "./xml-scanner.ts";

const DOCTYPE_WITH_SUBSET = /^<!DOCTYPE[^[>]*\[([^]*?)\]\s*>/;
const INTERNAL_ENTITY = /<!ENTITY\s+([\w.:-]+)\s+(?:"([^"]*)"|'([^']*)')/g;
const MOST_ENTITY_DEPTH = 8;
const MOST_ENTITY_GROWTH = 10_000_000;

const OFFICE_PROPERTIES = new Map<string, DublinCoreName>([
  ["Title", "title"],
  ["Author", "creator"],
  ["Subject", "subject"],
  ["Keywords", "subject"],
  ["Description", "description"],
  ["Created", "date"],
  ["LastSaved", "modified"],
]);

/** Every element ends a word. Office documents that were saved as one XML file are read by their own rules. */
export function readXml(source: string, output: ReaderOutput): void {
  const xml = expandInternalEntities(source);
  const root = /<(?![?!])([^\s/>]+)/.exec(xml)?.[1];
  if (root === "office:document") return readFlatOpenDocument(xml, output);
  output.describe("format", "application/xml");
  const text = root === "w:wordDocument" || root === "pkg:package" ? textVisitor(OFFICE_TEXT, output) : allText(output);
  const isOffice = xml.slice(0, 1000).includes("<?mso-application");
  const metadata = metadataVisitor(
    output,
    (name, qualified) => dublinCoreName(qualified) ?? (isOffice ? OFFICE_PROPERTIES.get(name) : undefined),
  );
  const isWhole = walkXml([xml], {
    open(name, attributes, qualified) {
      text.open(name, attributes, qualified);
      metadata.open(name, attributes, qualified);
    },
    close(name, qualified) {
      text.close(name, qualified);
      metadata.close(name, qualified);
    },
    text(characters) {
      metadata.text(characters);
      text.text(characters);
    },
  });
  // A fragment without a declaration may be any text with angle brackets.
  if (xml.startsWith("<?xml")) output.expectWhole(isWhole);
}

function allText(output: ReaderOutput): Required<XmlVisitor> {
  const separate = (): void => output.separate();
  return {
    open: separate,
    close: separate,
    text: (text) => (/\S/.test(text) ? output.add(text) : output.separate(" ")),
  };
}

/** Entities whose text is in the file are replaced, within a bound. One that names another file or a URL is left as it is. */
function expandInternalEntities(source: string): string {
  const at = Math.max(0, source.indexOf("<!DOCTYPE"));
  const doctype = DOCTYPE_WITH_SUBSET.exec(source.slice(at));
  if (!doctype) return source;
  const entities = new Map([...doctype[1].matchAll(INTERNAL_ENTITY)].map(([, name, a, b]) => [name, a ?? b]));
  let room = MOST_ENTITY_GROWTH + 4 * source.length;
  const expand = (text: string, depth: number): string =>
    text.replace(/&([\w.:-]+);/g, (reference, name: string) => {
      const value = entities.get(name);
      if (value === undefined) return reference;
      room -= value.length + reference.length;
      if (room < 0 || depth === MOST_ENTITY_DEPTH) {
        throw new Unreadable(tooLarge("has entities that expand without bound"));
      }
      return expand(value, depth + 1);
    });
  return source.slice(0, at) + expand(source.slice(at + doctype[0].length), 0);
}
