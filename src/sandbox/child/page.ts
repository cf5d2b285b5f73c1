import { FtiError } from "../../model/errors.ts";
import type { LiveDocument } from "../../model/row.ts";
import type { AttachmentStub } from "../types.ts";

/** A row of a page. The document stays as bytes, to be parsed only inside the isolate. */
export interface Change {
  id: string;
  rev: string;
  deleted: boolean;
  /** Where the document lies in the page. */
  start: number;
  end: number;
  /** Where its `_attachments` lie. */
  attachments?: [start: number, end: number];
}

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_ARRAY = 0x5b;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const SPACE = 0x20;
const LETTER_T = 0x74;

/** The rows of `{"results":[…]}` that have an id. Checks the structure only down to each document's keys. */
export function readPage(bytes: Buffer): Change[] {
  return new PageReader(bytes).read();
}

/** Keeps the last row for each id. */
export function latestOf(changes: Change[]): Change[] {
  const latest = new Map<string, Change>();
  for (const change of changes) latest.set(change.id, change);
  return latest.size === changes.length ? changes : [...latest.values()];
}

export function sizeOf(change: Change): number {
  return change.end - change.start;
}

export function isDesignDocument(change: Change): boolean {
  return change.id.startsWith("_design/");
}

export function asksForAttachments(update: LiveDocument): boolean {
  return update.rows.some((row) => row.attachments !== undefined);
}

export function stubsOf({ attachments }: Change, page: Buffer): Map<string, AttachmentStub> {
  const stubs = attachments ? (JSON.parse(page.toString("utf8", ...attachments)) as object) : {};
  return new Map(Object.entries(stubs).filter(([, stub]) => typeof stub === "object" && stub !== null));
}

class PageReader {
  readonly #bytes: Buffer;
  #at = 0;
  #keyStart = 0;
  #keyEnd = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  read(): Change[] {
    let changes: Change[] | undefined;
    for (let more = this.#open(OPEN_OBJECT, CLOSE_OBJECT); more; more = this.#goOn(CLOSE_OBJECT)) {
      this.#readKey();
      if (this.#keyIs("results")) changes = this.#readRows();
      else this.#skipValue();
    }
    return changes ?? this.#fail();
  }

  #readRows(): Change[] {
    const changes: Change[] = [];
    for (let more = this.#open(OPEN_ARRAY, CLOSE_ARRAY); more; more = this.#goOn(CLOSE_ARRAY)) {
      const change = this.#readRow();
      if (change.id !== "") changes.push(change);
    }
    return changes;
  }

  #readRow(): Change {
    const change: Change = { id: "", rev: "", deleted: false, start: 0, end: 0, attachments: undefined };
    for (let more = this.#open(OPEN_OBJECT, CLOSE_OBJECT); more; more = this.#goOn(CLOSE_OBJECT)) {
      const first = this.#readKey();
      if (first === QUOTE && this.#keyIs("id")) change.id = this.#readString();
      else if (first === OPEN_OBJECT && this.#keyIs("doc")) this.#readDocument(change);
      else {
        if (first === LETTER_T && this.#keyIs("deleted")) change.deleted = true;
        this.#skipValue();
      }
    }
    if (change.end === 0) change.deleted = true;
    return change;
  }

  #readDocument(change: Change): void {
    change.start = this.#at;
    for (let more = this.#open(OPEN_OBJECT, CLOSE_OBJECT); more; more = this.#goOn(CLOSE_OBJECT)) {
      const first = this.#readKey();
      const start = this.#at;
      if (first === QUOTE && this.#keyIs("_rev")) change.rev = this.#readString();
      else this.#skipValue();
      if (first === LETTER_T && this.#keyIs("_deleted")) change.deleted = true;
      if (first === OPEN_OBJECT && this.#keyIs("_attachments")) change.attachments = [start, this.#at];
    }
    change.end = this.#at;
  }

  /** Enters an object or array, and says whether it has any members. */
  #open(opening: number, closing: number): boolean {
    this.#expect(opening);
    if (this.#peek() !== closing) return true;
    this.#at++;
    return false;
  }

  /** Says whether another member follows. */
  #goOn(closing: number): boolean {
    const more = this.#peek() === COMMA;
    this.#expect(more ? COMMA : closing);
    return more;
  }

  /** Gives the first byte of the key's value. */
  #readKey(): number {
    if (this.#peek() !== QUOTE) this.#fail();
    this.#keyStart = this.#at + 1;
    this.#skipString();
    this.#keyEnd = this.#at - 1;
    this.#expect(COLON);
    return this.#peek();
  }

  #keyIs(name: string): boolean {
    if (this.#keyEnd - this.#keyStart !== name.length) return false;
    for (let i = 0; i < name.length; i++) if (this.#bytes[this.#keyStart + i] !== name.charCodeAt(i)) return false;
    return true;
  }

  #readString(): string {
    const start = this.#at;
    const hasEscapes = this.#skipString();
    const text = this.#bytes.toString("utf8", start + 1, this.#at - 1);
    try {
      return hasEscapes ? (JSON.parse(`"${text}"`) as string) : text;
    } catch {
      return this.#fail();
    }
  }

  /** Says whether the string holds an escape. */
  #skipString(): boolean {
    const bytes = this.#bytes;
    const length = bytes.length;
    let hasEscapes = false;
    for (let at = this.#at + 1; at < length; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        this.#at = at + 1;
        return hasEscapes;
      }
      if (byte === BACKSLASH) {
        hasEscapes = true;
        at++;
      }
    }
    return this.#fail();
  }

  /** Stops at the comma or closing bracket that follows the value. */
  #skipValue(): void {
    const bytes = this.#bytes;
    for (let depth = 0; this.#at < bytes.length;) {
      const byte = bytes[this.#at];
      if (byte === QUOTE) {
        this.#skipString();
        continue;
      }
      const closes = byte === CLOSE_OBJECT || byte === CLOSE_ARRAY;
      if (depth === 0 && (closes || byte === COMMA)) return;
      if (closes) depth--;
      else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      this.#at++;
    }
    this.#fail();
  }

  #peek(): number {
    while (this.#bytes[this.#at] <= SPACE) this.#at++;
    return this.#bytes[this.#at];
  }

  #expect(byte: number): void {
    if (this.#peek() !== byte) this.#fail();
    this.#at++;
  }

  #fail(): never {
    throw new FtiError("couchdb_error", `The list of changes is cut short or malformed at byte ${this.#at}`);
  }
}
