/** What reading a file gives. All of it is plain data, because it crosses processes and is kept on disk. */
import type { FileFailure } from "./failure.ts";
import type { LongText } from "./long-text.ts";

/**
 * Raise it when a reader changes what it gives. Cached text of another version is not used, and indexes that were
 * written with a lower one read their files again.
 */
export const READERS_VERSION = 4;

export const DUBLIN_CORE = [
  "contributor",
  "coverage",
  "creator",
  "date",
  "description",
  "format",
  "identifier",
  "language",
  "modified",
  "publisher",
  "relation",
  "rights",
  "source",
  "subject",
  "title",
  "type",
] as const;

export type DublinCoreName = (typeof DUBLIN_CORE)[number];
export type Metadata = Partial<Record<DublinCoreName, string[]>>;

export type FileText = string | LongText;

/** An embedded file that the built-in readers leave to Tika. */
export interface UnreadFile {
  name?: string;
  slices: Uint8Array[];
}

/** A file that was read in part has both text and a failure. */
export interface Extraction {
  text: FileText;
  /** The text of each file inside this one. They are kept apart, so that no phrase runs from one into the next. */
  embedded?: FileText[];
  metadata: Metadata;
  failure?: FileFailure;
  /** Only where the job asks for them. */
  unreadFiles?: UnreadFile[];
}

export function unread(failure: FileFailure): Extraction {
  return { text: "", metadata: {}, failure };
}

/** The file's own text and those of the files inside it, without the empty ones. */
export function textsOf({ text, embedded = [] }: Extraction): FileText[] {
  return [text, ...embedded].filter(({ length }) => length > 0);
}

/** An extraction without its slices of bytes, which are sent and stored one by one. */
export interface ExtractionHead {
  extraction: Extraction;
  /** How many slices belong to each long text, and then to each unread file. */
  sliceCounts: number[];
}

export function takeSlices(whole: Extraction): { head: ExtractionHead; slices: Uint8Array[] } {
  const lists = sliceLists(whole);
  const emptied = (text: FileText): FileText => (typeof text === "string" ? text : { ...text, json: [] });
  const extraction = { ...whole, text: emptied(whole.text) };
  if (whole.embedded) extraction.embedded = whole.embedded.map(emptied);
  if (whole.unreadFiles) extraction.unreadFiles = whole.unreadFiles.map((file) => ({ ...file, slices: [] }));
  return { head: { extraction, sliceCounts: lists.map(({ length }) => length) }, slices: lists.flat() };
}

/** Puts the slices back into the head's extraction. */
export function withSlices({ extraction, sliceCounts }: ExtractionHead, slices: Uint8Array[]): Extraction {
  let at = 0;
  for (const [i, list] of sliceLists(extraction).entries()) list.push(...slices.slice(at, (at += sliceCounts[i])));
  return extraction;
}

function sliceLists(extraction: Extraction): Uint8Array[][] {
  const longTexts = textsOf(extraction).filter((text) => typeof text !== "string");
  return [...longTexts.map(({ json }) => json), ...(extraction.unreadFiles ?? []).map(({ slices }) => slices)];
}
