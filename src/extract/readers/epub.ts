import { posix } from "node:path";
import { corrupt, ENCRYPTED, Unreadable } from "../failure.ts";
import { dublinCoreName, metadataVisitor } from "./markup.ts";
import type { Reading } from "./reading.ts";
import { type Attributes, walkXml } from "./xml-scanner.ts";
import { partName, type Zip } from "./zip.ts";

/** The chapters in reading order, and then any other pages. False if the archive has no package document after all. */
export async function readEpub(zip: Zip, { output, embed }: Reading): Promise<boolean> {
  const packagePart = partName(elements(zip, "meta-inf/container.xml", "rootfile")[0]?.["full-path"] ?? "");
  if (!packagePart.endsWith(".opf") || !zip.has(packagePart)) return false;
  output.describe("format", "application/epub+zip");
  walkXml(
    zip.text(packagePart),
    metadataVisitor(output, (_name, qualified) => dublinCoreName(qualified)),
  );

  const items = elements(zip, packagePart, "item");
  const byId = new Map(items.map((item) => [item.id, item]));
  const spine = elements(zip, packagePart, "itemref")
    .map(({ idref }) => byId.get(idref))
    .filter((item) => item !== undefined);
  const pages = items.filter((item) => item["media-type"]?.includes("html"));
  // Fonts are often scrambled in a book whose text is not.
  const locked = new Set(
    elements(zip, "meta-inf/encryption.xml", "CipherReference").map(({ URI }) => resolve("", URI)),
  );
  for (const { href, "media-type": contentType } of new Set([...spine, ...pages])) {
    const part = resolve(posix.dirname(packagePart), href);
    if (locked.has(part)) throw new Unreadable(ENCRYPTED);
    const load = (): Buffer => {
      if (!zip.has(part)) throw new Unreadable(corrupt("it is missing from the book"));
      return zip.bytes(part);
    };
    await embed({ name: href, contentType, isInline: true, load });
  }
  return true;
}

function elements(zip: Zip, part: string, wanted: string): Attributes[] {
  const found: Attributes[] = [];
  walkXml(zip.text(part), { open: (name, attributes) => void (name === wanted && found.push({ ...attributes })) });
  return found;
}

function resolve(folder: string, href = ""): string {
  const unescaped = href
    .split("#")[0]
    .replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
  return partName(posix.join(folder, unescaped));
}
