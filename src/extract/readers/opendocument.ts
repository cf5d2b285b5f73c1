import type { DublinCoreName } from "../extraction.ts";
import { ENCRYPTED, Unreadable } from "../failure.ts";
import type { ReaderOutput } from "../output.ts";
import { dublinCoreName, metadataVisitor, names, type TextRules, textVisitor } from "./markup.ts";
import type { Reading } from "./reading.ts";
import { walkXml, type XmlVisitor } from "./xml-scanner.ts";
import type { Zip } from "./zip.ts";

/** Tracked deletions are kept apart from the text, and count as they do for Tika. */
const TEXT: TextRules = {
  within: names("p h"),
  skipped: names("binary-data note-citation annotation-end scripts date-string creator-initials"),
  breaks: names("p h line-break frame title desc annotation creator note ruby-text"),
  characters: new Map([
    ["s", " "],
    ["tab", " "],
    ["tab-stop", " "],
  ]),
};

/** OpenDocument's `dc:creator` is whoever saved last, and its `dc:date` is when. */
const METADATA = new Map<string, DublinCoreName>([
  ["initial-creator", "creator"],
  ["creation-date", "date"],
  ["date", "modified"],
  ["keyword", "subject"],
]);

export async function readOpenDocument(zip: Zip, { output, embed }: Reading): Promise<void> {
  if (zip.bytes("meta-inf/manifest.xml").includes("encryption-data")) throw new Unreadable(ENCRYPTED);
  output.describe("format", zip.bytes("mimetype").toString("latin1", 0, 200));
  walkXml(zip.text("meta.xml"), describer(output));
  const objects = zip.names.filter((name) => name.endsWith("/content.xml"));
  // Headers, footers and master pages are kept with the styles.
  for (const name of ["content.xml", "styles.xml", ...objects]) {
    output.expectWhole(walkXml(zip.text(name), contentVisitor(output)));
  }
  // An object of another program is one part, where OpenDocument's own are folders.
  for (const part of zip.names.filter(
    (name) => /(?:^|\/)object ?\d+$/.test(name) && !name.includes("objectreplacements/"),
  )) {
    await embed({ name: zip.writtenName(part), isInline: true, load: () => zip.bytes(part) });
  }
}

export function readFlatOpenDocument(xml: string, output: ReaderOutput): void {
  output.describe("format", /office:mimetype="([^"]*)"/.exec(xml)?.[1]);
  const start = xml.indexOf("<office:meta>");
  if (start >= 0) walkXml([xml.slice(start, xml.indexOf("</office:meta>", start))], describer(output));
  output.expectWhole(walkXml([xml], contentVisitor(output)));
}

function describer(output: ReaderOutput): XmlVisitor {
  return metadataVisitor(output, (name, qualified) => METADATA.get(name) ?? dublinCoreName(qualified));
}

function contentVisitor(output: ReaderOutput): XmlVisitor {
  const text = textVisitor(TEXT, output);
  let isSpreadsheet = false;
  /** Programs that write a cell's value often leave its text for the viewer to make. */
  let unshownValue: string | undefined;
  return {
    ...text,
    open(name, attributes, qualified) {
      text.open(name, attributes, qualified);
      if (name === "spreadsheet") isSpreadsheet = true;
      else if (name === "table" && isSpreadsheet) output.line(attributes["table:name"] ?? "");
      else if (name === "p") unshownValue = undefined;
      else if (name === "table-cell") {
        unshownValue =
          attributes["office:string-value"] ?? attributes["office:value"] ?? attributes["office:date-value"];
      }
    },
    close(name, qualified) {
      text.close(name, qualified);
      if (name !== "table-cell" || unshownValue === undefined) return;
      output.line(unshownValue);
      unshownValue = undefined;
    },
  };
}
