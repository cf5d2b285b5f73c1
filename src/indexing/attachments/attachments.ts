/**
 * This folder adds the text of attachments to the rows that ask for it, and reads files again when that may give more.
 * Turning a file's bytes into text is left to extract/.
 */
import { UnsendableAttachment } from "../../couch/attachments.ts";
import { DUBLIN_CORE, type Extraction, type Metadata, textsOf, unread } from "../../extract/extraction.ts";
import type { Extractor } from "../../extract/extractor.ts";
import { type AttachmentError, tooLarge } from "../../extract/failure.ts";
import type { Field, LiveDocument, Row, StringField } from "../../model/row.ts";
import type { DocumentWithText, LongField } from "./long-updates.ts";
import type { AttachmentStub } from "../../sandbox/types.ts";

const FILES_AT_ONCE = 8;
/** A document is indexed in one piece, so its files together may have only this many times the text of one. */
const FULL_FILES_PER_DOCUMENT = 4;
/** Between the texts of two files in one field: a phrase with less slop than this cannot span them. */
const POSITIONS_BETWEEN_FILES = 100;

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
const RETRIED_FAILURES = ["tika_unavailable", "attachment_needs_tika"] as const satisfies AttachmentError[];

/** The failures whose documents are worth indexing again now: none while Tika is down or not configured. It costs nothing to ask. */
export function failuresToRetry(extractor: Extractor): readonly AttachmentError[] {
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
    if (!failure) continue;
    const { error, reason, limit, transient } = failure;
    const named = { error, reason: `Attachment ${JSON.stringify(name)} ${reason}.` };
    failures.push({ ...named, ...(limit && { limit }), ...(transient && { transient }) });
  }
  const rows = document.rows.map((row) => withFiles(row, files));
  return { ...document, rows, ...(failures.length > 0 && { failures }) };
}

async function readAll(
  { id, rows }: LiveDocument,
  source: AttachmentSource,
  extractor: Extractor,
): Promise<Map<string, Extraction>> {
  const uses = Map.groupBy(
    rows.flatMap((row) => row.attachments ?? []),
    (request) => request.attachment,
  );
  const names = [...uses.keys()];
  const { maxTextLength } = extractor.limits;
  const noRoom = tooLarge("has more text than is left for its document", {
    name: "maxTextLength",
    value: maxTextLength,
  });
  const files = new Map<string, Extraction>();
  let room = FULL_FILES_PER_DOCUMENT * maxTextLength;
  for (let from = 0; from < names.length; from += FILES_AT_ONCE) {
    const some = names.slice(from, from + FILES_AT_ONCE);
    const results = await Promise.all(some.map((name) => read(id, name, source, extractor)));
    for (const [i, file] of results.entries()) {
      const length = textsOf(file).reduce((sum, text) => sum + text.length, 0) * uses.get(some[i])!.length;
      const fits = length <= room;
      if (fits) room -= length;
      files.set(some[i], fits ? file : unread(noRoom));
    }
  }
  return files;
}

async function read(id: string, name: string, source: AttachmentSource, extractor: Extractor): Promise<Extraction> {
  const stub = source.stubs && Object.hasOwn(source.stubs, name) ? source.stubs[name] : undefined;
  if (!stub) return unread({ error: "attachment_missing", reason: "is not attached to the document" });
  const file = {
    contentType: typeof stub.content_type === "string" ? stub.content_type : undefined,
    length: typeof stub.length === "number" ? stub.length : undefined,
    // A writer can make up a digest, so it stands for the bytes only within its own document.
    identity: stub.digest ? JSON.stringify([source.database, id, stub.digest, stub.length]) : undefined,
    load: (maxBytes: number) => source.fetch(name, maxBytes),
  };
  return extractor.extract(file).catch((thrown: unknown) => {
    if (!(thrown instanceof UnsendableAttachment)) throw thrown;
    return unread({ error: "attachment_missing", reason: `could not be fetched: ${thrown.message}` });
  });
}

function withFiles(row: Row, files: ReadonlyMap<string, Extraction>): DocumentWithText["rows"][number] {
  const fields: (Field | LongField)[] = [...row.fields];
  const names = new Set(fields.map(({ name }) => name));
  const add = (field: StringField | LongField): void => {
    fields.push(names.has(field.name) ? { ...field, positionGap: POSITIONS_BETWEEN_FILES } : field);
    names.add(field.name);
  };
  const described = new Set<string>();
  for (const { attachment, into, nameInto, textOnly } of row.attachments ?? []) {
    const file = files.get(attachment)!;
    for (const value of textsOf(file)) {
      add({ ...into, value } as StringField | LongField);
      if (nameInto) fields.push({ kind: "stored", name: nameInto, value: attachment });
    }
    if (!textOnly && !described.has(attachment)) dublinCoreFields(file.metadata).forEach(add);
    described.add(attachment);
  }
  return { fields };
}

function dublinCoreFields(metadata: Metadata): StringField[] {
  return DUBLIN_CORE.flatMap((name) =>
    (metadata[name] ?? []).map((value): StringField => ({ kind: "text", name: `_dc.${name}`, value, store: true })),
  );
}
