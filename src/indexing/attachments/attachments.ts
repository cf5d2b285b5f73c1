import { type AttachmentFailure, DUBLIN_CORE, type Metadata, unread } from "../../extract/extraction.ts";
import type { Extractor } from "../../extract/extractor.ts";
import { remedy } from "../../extract/limits.ts";
import type { Extracted } from "../../extract/long-text.ts";
import type { Field, LiveDocument, Row } from "../../model/row.ts";
import type { DocumentWithText, LongField } from "./long-updates.ts";

export { ATTACHMENT_FAILURES, type AttachmentFailure } from "../../extract/extraction.ts";

const FILES_AT_ONCE = 8;
/** A document is indexed in one piece, so its files together may have only this many times the text of one. */
const FULL_FILES_PER_DOCUMENT = 4;

/** One entry of a document's `_attachments`. */
export interface AttachmentStub {
  content_type?: string;
  digest?: string;
  length?: number;
}

export interface AttachmentSource {
  /** The document's `_attachments`. */
  stubs: Readonly<Record<string, AttachmentStub>> | undefined;
  /** Tells this database from every other, on any server. Text kept for one is never given to another by digest. */
  database: string;
  /**
   * The attachment's bytes at the document's revision, or undefined if CouchDB does not have them. It throws the
   * FtiError `too_large` past `maxBytes`, and any other FtiError when CouchDB is down.
   */
  fetch(name: string, maxBytes: number): Promise<Uint8Array | undefined>;
}

/** The failures that can pass without the document changing. */
const RETRIED_FAILURES = ["tika_unavailable", "attachment_needs_tika"] as const satisfies AttachmentFailure[];

/** The failures whose documents are worth indexing again now: none while Tika is down or not configured. It costs nothing to ask. */
export function failuresToRetry(extractor: Extractor): readonly AttachmentFailure[] {
  return extractor.tika === "up" ? RETRIED_FAILURES : [];
}

/**
 * The document with its rows' attachment requests replaced by fields, and a failure listed for each file that was not
 * read whole. It throws only when the batch should be repeated: CouchDB is down, or the extractor cannot work.
 * Calls for several documents may overlap; the extractor bounds how much is fetched at once.
 */
export async function readAttachments(
  document: LiveDocument,
  source: AttachmentSource,
  extractor: Extractor,
): Promise<DocumentWithText> {
  const files = await readAll(document, source, extractor);
  const failures = [...(document.failures ?? [])];
  for (const [name, { failure }] of files) {
    if (failure)
      failures.push({ error: failure.error, reason: `Attachment ${JSON.stringify(name)} ${failure.reason}.` });
  }
  const rows = document.rows.map((row) => withFiles(row, files));
  return { ...document, rows, ...(failures.length > 0 && { failures }) };
}

async function readAll(
  { id, rows }: LiveDocument,
  source: AttachmentSource,
  extractor: Extractor,
): Promise<Map<string, Extracted>> {
  const uses = Map.groupBy(
    rows.flatMap((row) => row.attachments ?? []),
    (request) => request.attachment,
  );
  const names = [...uses.keys()];
  const { maxTextLength } = extractor.limits;
  const noRoom = `has more text than is left for its document; ${remedy("maxTextLength", maxTextLength)}`;
  const files = new Map<string, Extracted>();
  let room = FULL_FILES_PER_DOCUMENT * maxTextLength;
  for (let from = 0; from < names.length; from += FILES_AT_ONCE) {
    const some = names.slice(from, from + FILES_AT_ONCE);
    const results = await Promise.all(some.map((name) => read(id, name, source, extractor)));
    for (const [i, file] of results.entries()) {
      const length = file.text.length * uses.get(some[i])!.length;
      const fits = length <= room;
      if (fits) room -= length;
      files.set(some[i], fits ? file : unread("attachment_too_large", noRoom));
    }
  }
  return files;
}

async function read(id: string, name: string, source: AttachmentSource, extractor: Extractor): Promise<Extracted> {
  const stub = source.stubs && Object.hasOwn(source.stubs, name) ? source.stubs[name] : undefined;
  if (!stub) return unread("attachment_missing", "is not attached to the document");
  return extractor.extract({
    contentType: typeof stub.content_type === "string" ? stub.content_type : undefined,
    length: typeof stub.length === "number" ? stub.length : undefined,
    // A writer can make up a digest, so it stands for the bytes only within its own document.
    identity: stub.digest ? JSON.stringify([source.database, id, stub.digest, stub.length]) : undefined,
    load: (maxBytes) => source.fetch(name, maxBytes),
  });
}

function withFiles(row: Row, files: ReadonlyMap<string, Extracted>): DocumentWithText["rows"][number] {
  const fields: (Field | LongField)[] = [...row.fields];
  const described = new Set<string>();
  for (const { attachment, into, nameInto } of row.attachments ?? []) {
    const { text, metadata } = files.get(attachment)!;
    if (text) fields.push({ ...into, value: text } as Field | LongField);
    if (text && nameInto) fields.push({ kind: "stored", name: nameInto, value: attachment });
    if (!described.has(attachment)) fields.push(...dublinCoreFields(metadata));
    described.add(attachment);
  }
  return { fields };
}

function dublinCoreFields(metadata: Metadata): Field[] {
  return DUBLIN_CORE.flatMap((name) =>
    (metadata[name] ?? []).map((value): Field => ({ kind: "text", name: `_dc.${name}`, value, store: true })),
  );
}
