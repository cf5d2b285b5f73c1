import { NOT_BUILT_IN, Unreadable } from "../failure.ts";
import { readEpub } from "./epub.ts";
import { readOfficeOpenXml } from "./ooxml.ts";
import { readOpenDocument } from "./opendocument.ts";
import type { Reading } from "./reading.ts";
import { Zip } from "./zip.ts";

/** Parts by which Java archives and Apple's Pages, Numbers and Keynote are known. Tika knows what is text in them. */
const OTHER_FORMATS =
  /^(?:meta-inf\/manifest\.mf|buildversionhistory\.plist|index\.apxl|(?:[^/]+\/)?index(?:\.zip|\/document\.iwa))$/;
/** Folders, and what macOS and Windows leave in them. */
const NOT_FILES = /\/$|(?:^|\/)(?:__macosx\/|\.ds_store$|thumbs\.db$)/;

/** A zip file: a document whose parts are packed in one, or a plain archive. */
export async function readPackage(bytes: Buffer, reading: Reading): Promise<void> {
  const zip = new Zip(bytes, reading.unpack);
  const hasContent = zip.has("content.xml") || zip.has("encrypted-package");
  if (hasContent && (zip.has("mimetype") || zip.has("meta-inf/manifest.xml"))) return readOpenDocument(zip, reading);
  if (zip.has("[content_types].xml")) return readOfficeOpenXml(zip, reading);
  if (zip.has("meta-inf/container.xml") && (await readEpub(zip, reading))) return;
  if (zip.names.some((name) => OTHER_FORMATS.test(name))) throw new Unreadable(NOT_BUILT_IN);

  reading.output.describe("format", "application/zip");
  for (const part of zip.names.filter((name) => !NOT_FILES.test(name))) {
    const name = zip.writtenName(part);
    reading.output.line(name);
    await reading.embed({ name, load: () => zip.bytes(part) });
  }
}
