/** Reads a PDF with pdf.js. The other files here turn its positioned glyphs into words, in reading order. */
import { getResolvedPDFJS } from "unpdf";
import { messageOf } from "../../../model/errors.ts";
import { DUBLIN_CORE, type DublinCoreName } from "../../extraction.ts";
import { corrupt, ENCRYPTED, type FileFailure, Unreadable } from "../../failure.ts";
import type { ReaderOutput } from "../../output.ts";
import type { Reading } from "../reading.ts";
import { withActualTextExposed } from "./actual-text.ts";
import { withMatchingOrderings } from "./font-ordering.ts";
import { glyphsOf, type Pdf } from "./glyphs.ts";
import { endsInBrokenWord, joinHyphenated, wordAcrossMargins } from "./hyphens.ts";
import { layOut } from "./layout.ts";
import { CharacterMaps, DirectDecompression } from "./platform.ts";

Object.assign(globalThis, { DecompressionStream: DirectDecompression });

interface Annotation {
  subtype?: string;
  contentsObj?: { str?: string };
  /** The author of a comment. */
  titleObj?: { str?: string };
  url?: string;
  fieldType?: string;
  fieldValue?: unknown;
  fileId?: string;
  file?: AttachedFile;
}

interface AttachedFile {
  filename?: string;
  content?: Uint8Array | null;
}

interface Bookmark {
  title: string;
  items: Bookmark[];
}

const INFO_KEYS: [key: string, name: DublinCoreName][] = [
  ["Title", "title"],
  ["Author", "creator"],
  ["Subject", "subject"],
  ["Keywords", "subject"],
  ["Language", "language"],
];

const NO_TEXT: FileFailure = {
  error: "attachment_needs_tika",
  reason: "has no text, as with a scan; set tika_url to a Tika with OCR to have it read",
};

const UNREADABLE_FONTS: FileFailure = {
  error: "attachment_needs_tika",
  reason: "has fonts that do not tell which letters they show; set tika_url to have Tika try",
};

const XFA_FORM: FileFailure = {
  error: "attachment_needs_tika",
  reason: "is an XFA form, which is not built in; set tika_url to have it read",
};

/** Such a file is only listed: Tika's text would replace ours, and without OCR it would add nothing. */
function partlyScanned([first, ...others]: number[]): FileFailure {
  const pages = `page ${first}${others.length > 0 ? ` and ${others.length} more` : ""}`;
  const reason = `has only a picture on ${pages}; to read a scan there, set tika_reads_all and use a Tika with OCR`;
  return { error: "attachment_no_text", reason };
}

/** What PDF.js gives for a glyph without a character: its number, or a code for private use. */
const NO_CHARACTER = /[\x01-\x08\x0e-\x1f\ue000-\uefff\ufffd]/g;

/** Pages, comments, filled-in forms, bookmarks and attached files. A damaged page does not keep the others from being read. */
export async function readPdf(bytes: Buffer, reading: Reading): Promise<void> {
  const { output, embed, unpack } = reading;
  const pdf = await open(bytes);
  try {
    const { isXfaForm } = await describe(pdf, output);
    const files = new Map<string, AttachedFile>(await pdf.getAttachments());
    const failure = await readPages(pdf, reading, files);
    readBookmarks((await pdf.getOutline()) ?? [], output);
    for (const [id, { filename, content }] of files) {
      const load = async (): Promise<Buffer> => {
        const file = content ?? (await pdf.getAttachmentContent(id)) ?? new Uint8Array();
        unpack(file.length);
        return Buffer.from(file.buffer, file.byteOffset, file.length);
      };
      await embed({ name: filename, load });
    }
    const forTika = isXfaForm ? XFA_FORM : failure;
    output.addTitle();
    if (forTika) throw new Unreadable(forTika);
  } finally {
    await pdf.loadingTask.destroy();
  }
}

/** Adds the files that are pinned to pages to `files`. Gives the failure if the pages show words that were not read. */
async function readPages(
  pdf: Pdf,
  { output, note }: Reading,
  files: Map<string, AttachedFile>,
): Promise<FileFailure | undefined> {
  const count = { characters: 0, unknown: 0, damagedPages: 0 };
  let hasAllFonts = true;
  const scannedPages: number[] = [];
  /** A page's last line, if its last word goes on overleaf. */
  let carried: string[] = [];
  let previousLines: string[] = [];
  for (let number = 1; number <= pdf.numPages; number++) {
    try {
      const page = await pdf.getPage(number);
      const [{ glyphs, isWhole, hasLargePicture }, annotations] = await Promise.all([
        glyphsOf(page),
        page.getAnnotations(),
      ]);
      page.cleanup();
      const ownLines = layOut(glyphs).filter(Boolean);
      const lines = [...carried, ...ownLines];
      carried = endsInBrokenWord(lines.at(-1) ?? "") ? lines.splice(-1) : [];
      const text = joinHyphenated(lines);
      output.line(text);
      output.line(wordAcrossMargins(previousLines, ownLines));
      previousLines = ownLines;
      if (hasLargePicture && glyphs.every((glyph) => glyph.text.trim() === "")) scannedPages.push(number);
      hasAllFonts &&= isWhole;
      count.characters += text.length + carried.length;
      count.unknown += text.match(NO_CHARACTER)?.length ?? 0;
      for (const annotation of annotations as Annotation[]) {
        readAnnotation(annotation, output);
        if (annotation.file) files.set(annotation.fileId ?? `${number} ${files.size}`, annotation.file);
      }
      output.flush();
    } catch (thrown) {
      if (thrown instanceof Unreadable) throw thrown;
      if (count.damagedPages++ === 0) note(corrupt(`page ${number}: ${messageOf(thrown)}`));
    }
  }
  output.line(carried.join(""));
  if (!hasAllFonts || count.unknown > count.characters / 5) return UNREADABLE_FONTS;
  if (count.characters > 0 && scannedPages.length > 0) note(partlyScanned(scannedPages));
  return count.characters === 0 && count.damagedPages === 0 ? NO_TEXT : undefined;
}

function readAnnotation(
  { subtype, titleObj, contentsObj, url, fieldType, fieldValue }: Annotation,
  output: ReaderOutput,
): void {
  // A popup repeats its comment, and a button's value is only the name of a state.
  if (subtype !== "Popup") output.line(strings([titleObj?.str, contentsObj?.str, url]).join("\n").trim());
  if (fieldType !== "Btn") output.line(strings(fieldValue).join("\n"));
}

async function open(bytes: Buffer): Promise<Pdf> {
  // `getDocumentProxy` would search the disk for optional packages, for every file.
  const { getDocument } = await getResolvedPDFJS();
  try {
    // PDF.js takes over the memory that it is given, so it gets a copy.
    return await getDocument({
      data: withMatchingOrderings(withActualTextExposed(bytes)),
      verbosity: 0,
      disableFontFace: true,
      BinaryDataFactory: CharacterMaps,
      // No picture is decoded.
      maxImageSize: 0,
      useSystemFonts: true,
      useWasm: false,
    }).promise;
  } catch (thrown) {
    const isEncrypted = (thrown as Error).name === "PasswordException" || /encrypt/i.test(messageOf(thrown));
    throw isEncrypted ? new Unreadable(ENCRYPTED) : thrown;
  }
}

async function describe(pdf: Pdf, output: ReaderOutput): Promise<{ isXfaForm: boolean }> {
  output.describe("format", "application/pdf");
  const { info, metadata } = await pdf.getMetadata();
  const entries = new Map<string, unknown>(Object.entries(info));
  for (const [key, name] of INFO_KEYS) for (const value of strings(entries.get(key))) output.describe(name, value);
  output.describe("date", parseDate(entries.get("CreationDate")));
  output.describe("modified", parseDate(entries.get("ModDate")));
  for (const name of DUBLIN_CORE) {
    if (name === "format" || (name === "date" && output.has(name))) continue;
    for (const value of strings(metadata?.get(`dc:${name}`))) output.describe(name, value);
  }
  // XMP calls the subject a description.
  if (!output.has("description")) output.describe("description", strings(entries.get("Subject"))[0]);
  // Such a form's one page only asks for another viewer.
  return { isXfaForm: entries.get("IsXFAPresent") === true && entries.get("IsAcroFormPresent") !== true };
}

function strings(value: unknown): string[] {
  return [value].flat().filter((item) => typeof item === "string");
}

/** `D:20070915110231+02'00'`, of which all after the year is optional. */
function parseDate(value: unknown): Date | undefined {
  const parts = /^(?:D:)?(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?(?:([+-]\d\d)'?(\d\d)?)?/.exec(
    strings(value)[0] ?? "",
  );
  if (!parts) return undefined;
  const [, year, month = "01", day = "01", hour = "00", minute = "00", second = "00", zone = "+00", zoneMinute = "00"] =
    parts;
  return new Date(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone}:${zoneMinute}`);
}

function readBookmarks(bookmarks: Bookmark[], output: ReaderOutput): void {
  for (const { title, items } of bookmarks) {
    output.line(title);
    readBookmarks(items, output);
  }
}
