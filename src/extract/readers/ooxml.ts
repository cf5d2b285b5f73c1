import { posix } from "node:path";
import type { DublinCoreName } from "../extraction.ts";
import { NOT_BUILT_IN, Unreadable } from "../failure.ts";
import { dublinCoreName, metadataVisitor, textVisitor } from "./markup.ts";
import { OFFICE_TEXT } from "./ooxml-text.ts";
import type { Reading } from "./reading.ts";
import { readWorkbook } from "./xlsx.ts";
import { walkXml, type XmlVisitor } from "./xml-scanner.ts";
import { partName, type Zip } from "./zip.ts";

const FORMATS: [mainPart: RegExp, format: string][] = [
  [/(?:wordprocessingml|ms-word)\..*main\+xml$/, "wordprocessingml.document"],
  [/(?:spreadsheetml|ms-excel)\..*main\+xml$/, "spreadsheetml.sheet"],
  [/(?:presentationml|ms-powerpoint)\..*main\+xml$/, "presentationml.presentation"],
];

/** The content types of the parts that hold text, in the order in which they are read. */
const TEXT_PARTS = [
  /\.header\+xml$/,
  /(?:wordprocessingml|ms-word)\..*main\+xml$|\.slide\+xml$/,
  /\.(?:footnotes|endnotes|notesSlide)\+xml$/,
  /(?:comments|commentAuthors)\+xml$/,
  /\.(?:drawing|diagramData|chart|chartex|chartshapes)\+xml$/,
  /\.(?:footer|glossary)\+xml$/,
];
const SLIDE_BACKGROUNDS = /\.(?:slideMaster|slideLayout|notesMaster|handoutMaster)\+xml$/;
/** Report generators put these into a docx, for Word to convert when it opens the file. */
const IMPORTED_CHUNK = /\/aFChunk$/i;
const EMBEDDED_OBJECT = /\/(?:oleObject|package)$/;
/** A part of one of these types is an imported chunk, even where no relationship says so. */
const CHUNK_TYPES = /^(?:text\/(?:html|plain|rtf)|application\/(?:rtf|xhtml\+xml)|message\/rfc822|multipart\/related)$/;

const CORE_PROPERTIES = new Map<string, DublinCoreName>([
  ["keywords", "subject"],
  ["category", "type"],
]);

/** Word, Excel and PowerPoint since 2007. Parts are found by their content types, since their names are free. */
export async function readOfficeOpenXml(zip: Zip, { output, embed }: Reading): Promise<void> {
  const types = contentTypes(zip);
  const linked = linkedFiles(zip);
  // An imported docx has the type of a main part.
  const partsOf = (type: RegExp): string[] =>
    [...types.keys()].filter((name) => type.test(types.get(name)!) && !linked.has(name)).sort(byNumber);
  const format = FORMATS.find(([mainPart]) => partsOf(mainPart).length > 0)?.[1];
  if (!format) throw new Unreadable(NOT_BUILT_IN);

  output.describe("format", `application/vnd.openxmlformats-officedocument.${format}`);
  const describer = metadataVisitor(
    output,
    (name, qualified) => CORE_PROPERTIES.get(name) ?? dublinCoreName(qualified),
  );
  for (const name of partsOf(/core-properties\+xml$/)) walkXml(zip.text(name), describer);

  if (format === "spreadsheetml.sheet") await readWorkbook(zip, partsOf, output);
  for (const name of TEXT_PARTS.flatMap(partsOf)) {
    output.expectWhole(walkXml(zip.text(name), textVisitor(OFFICE_TEXT, output)));
  }
  for (const name of partsOf(SLIDE_BACKGROUNDS))
    walkXml(zip.text(name), withoutPrompts(textVisitor(OFFICE_TEXT, output)));
  const objects = zip.names.filter((name) => name.includes("/embeddings/") && !/(?:\.rels|\/)$/.test(name));
  for (const part of new Set([...partsOf(CHUNK_TYPES), ...linked, ...objects])) {
    const name = posix.basename(zip.writtenName(part));
    await embed({ name, contentType: types.get(part), isInline: true, load: () => zip.bytes(part) });
  }
}

/** The parts that are files of their own, wherever the writer has put them. */
function linkedFiles(zip: Zip): Set<string> {
  const parts = new Set<string>();
  for (const relationships of zip.names.filter((name) => name.endsWith(".rels"))) {
    walkXml(zip.text(relationships), {
      open(_element, { Type = "", Target = "" }) {
        if (!IMPORTED_CHUNK.test(Type) && !EMBEDDED_OBJECT.test(Type)) return;
        const part = partName(posix.resolve("/", relationships, "../..", Target));
        if (zip.has(part)) parts.add(part);
      },
    });
  }
  return parts;
}

function contentTypes(zip: Zip): Map<string, string> {
  const byExtension = new Map<string, string>();
  const byName = new Map<string, string>();
  walkXml(zip.text("[content_types].xml"), {
    open(_element, { PartName, Extension, ContentType = "" }) {
      if (PartName) byName.set(partName(PartName), ContentType);
      else if (Extension) byExtension.set(Extension.toLowerCase(), ContentType);
    },
  });
  const typeOf = (name: string): string =>
    byName.get(name) ?? byExtension.get(name.slice(name.lastIndexOf(".") + 1)) ?? "";
  return new Map(zip.names.map((name) => [name, typeOf(name)]));
}

/** slide2 before slide10. */
function byNumber(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : 1);
}

/** On a master, a placeholder other than a header or footer only says "Click to edit". */
function withoutPrompts(visitor: Required<XmlVisitor>): XmlVisitor {
  let inPrompt = false;
  return {
    open(name, attributes, qualified) {
      if (name === "ph") inPrompt = attributes.type !== "ftr" && attributes.type !== "hdr";
      visitor.open(name, attributes, qualified);
    },
    close(name, qualified) {
      if (name === "sp" || name === "pic" || name === "graphicFrame") inPrompt = false;
      visitor.close(name, qualified);
    },
    text(text) {
      if (!inPrompt) visitor.text(text);
    },
  };
}
