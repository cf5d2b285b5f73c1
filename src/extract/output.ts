import { DUBLIN_CORE, type DublinCoreName, type Metadata } from "./extraction.ts";
import { corrupt, type FileFailure, truncated, Unreadable } from "./failure.ts";
import type { Finding } from "./findings.ts";

const MOST_VALUES = 100;
const LONGEST_VALUE = 32_000;
/** Text is reported in pieces of about this many characters. */
const PIECE_LENGTH = 2 ** 15;

/** Soft hyphens, stray byte-order marks and a terminal's colour codes lie against words, and would hide them. */
const INVISIBLE = /[\u00ad\ufeff]|\x1b\[[\d;]{0,40}[mK]/g;
const CONTROLS = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]/g;

function tidy(text: string): string {
  return text.replace(INVISIBLE, "").replace(CONTROLS, " ").toWellFormed().normalize("NFC");
}

export function isDublinCore(name: string): name is DublinCoreName {
  return (DUBLIN_CORE as readonly string[]).includes(name);
}

/** Where a reader writes text and metadata. It tidies them, holds them to the limit, and passes them to `report`. */
export class ReaderOutput {
  /** Damage that did not stop the reader. */
  damage: FileFailure | undefined;
  readonly #limit: number;
  readonly #report: (finding: Finding) => void;
  readonly #metadata: Metadata = {};
  #metadataChanged = false;
  #length = 0;
  #unreported = "";
  #separated = true;
  #textHasTitle = false;
  /** The file being read: 0 for the attachment itself. */
  #file = 0;
  #embeddedFiles = 0;

  constructor(maxTextLength: number, report: (finding: Finding) => void) {
    this.#limit = maxTextLength;
    this.#report = report;
  }

  /** Characters written so far. */
  get length(): number {
    return this.#length;
  }

  /** Continues the current word. At the limit it keeps what fits and throws, which stops the reader. */
  add(text: string): void {
    if (text === "") return;
    const kept = Math.max(0, Math.min(text.length, this.#limit - this.#length));
    this.#separated = false;
    this.#length += kept;
    for (let at = 0; at < kept; at += PIECE_LENGTH) this.#append(text.slice(at, Math.min(kept, at + PIECE_LENGTH)));
    if (kept < text.length) throw new Unreadable(truncated(this.#limit));
  }

  /** Ends the current word. */
  separate(separator: "\n" | " " = "\n"): void {
    if (this.#separated) return;
    this.#separated = true;
    this.#length++;
    this.#append(separator);
  }

  line(text: string): void {
    this.separate();
    this.add(text);
    this.separate();
  }

  /** Adds a Dublin Core value of the attachment itself, unless it is blank or known already. */
  describe(name: DublinCoreName, value: string | Date | undefined): void {
    const text = value instanceof Date ? dateText(value) : tidy((value ?? "").slice(0, LONGEST_VALUE)).trim();
    if (text === "" || this.#file > 0 || (name === "format" && this.has(name))) return;
    const values = (this.#metadata[name] ??= []);
    if (values.length < MOST_VALUES && !values.includes(text)) values.push(text);
    this.#metadataChanged = true;
  }

  has(name: DublinCoreName): boolean {
    return this.#metadata[name] !== undefined;
  }

  /** A search of the text finds the title too, as it does with Tika. */
  addTitle(): void {
    this.flush();
    if (!this.#textHasTitle && this.#file === 0) this.line(this.#metadata.title?.[0] ?? "");
  }

  /** Notes XML that ends too soon, while the reader goes on. Embedded files are not judged. */
  expectWhole(isWhole: boolean): void {
    if (!isWhole && this.#file === 0) this.damage ??= corrupt("its XML is cut short");
  }

  /** What is written until the returned function is called belongs to a file inside the current one. */
  beginEmbeddedFile(): () => void {
    const outer = this.#file;
    this.flush();
    this.#file = ++this.#embeddedFiles;
    return () => {
      this.flush();
      this.#file = outer;
    };
  }

  /** Ends the current word, and reports all that was written. Call it before work that may run out of time. */
  flush(): void {
    this.separate();
    this.#reportText(this.#unreported);
    this.#unreported = "";
  }

  /** Pieces end at white space, since `tidy` must see a letter together with its accents. */
  #append(text: string): void {
    const isDue = this.#unreported.length + text.length >= PIECE_LENGTH;
    const end = isDue ? text.lastIndexOf("\n") + 1 || text.lastIndexOf(" ") + 1 : 0;
    if (end > 0) {
      this.#reportText(this.#unreported + text.slice(0, end));
      this.#unreported = text.slice(end);
    } else this.#unreported += text;
  }

  #reportText(untidy: string): void {
    if (this.#metadataChanged) this.#report({ metadata: this.#metadata });
    this.#metadataChanged = false;
    if (untidy === "") return;
    const text = tidy(untidy);
    const title = this.#metadata.title?.[0];
    this.#textHasTitle ||= title !== undefined && hasWords(text, title);
    this.#report({ file: this.#file, text });
  }
}

/** `Test` is not a word of `Testing`. */
function hasWords(text: string, words: string): boolean {
  for (let at = text.indexOf(words); at >= 0; at = text.indexOf(words, at + 1)) {
    if (!/[\p{L}\p{N}_]/u.test(text.charAt(at - 1) + text.charAt(at + words.length))) return true;
  }
  return false;
}

function dateText(date: Date): string {
  return Number.isNaN(date.getTime()) ? "" : date.toISOString().replace(/\.\d+Z$/, "Z");
}
