import { gunzipSync } from "node:zlib";
import { messageOf } from "../model/errors.ts";
import { decode, decodeInPieces } from "./charset.ts";
import { corrupt, EMPTY, type FileFailure, NOT_BUILT_IN, ofEmbedded, tooLarge, Unreadable } from "./failure.ts";
import type { Finding } from "./findings.ts";
import { identify, typeByName } from "./identify.ts";
import { ReaderOutput } from "./output.ts";
import type { EmbeddedFile, Reading } from "./readers/reading.ts";

export interface ReadRequest {
  bytes: Uint8Array;
  contentType?: string;
  maxBytes: number;
  maxTextLength: number;
  /** Embedded files that need Tika are reported with their bytes, and are no failure. */
  reportsUnreadFiles?: boolean;
}

/** Real documents unpack to less than this many times their size, or to less than the limit on a file. */
const MOST_EXPANSION = 100;
const MOST_EMBEDDING_DEPTH = 6;
/** An attachment with more files for Tika than this goes there whole, in one request. */
const MOST_UNREAD_FILES = 32;

/**
 * Reads a file with the built-in readers, in this thread and with no limit on time or memory. What was reported before
 * a failure still counts.
 */
export async function readFile(
  request: ReadRequest,
  report: (finding: Finding) => void,
): Promise<FileFailure | undefined> {
  const { bytes, contentType } = request;
  const reading = new FileReading(request, report);
  try {
    await reading.read(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), contentType);
    reading.output.addTitle();
    return reading.failure();
  } catch (thrown) {
    return failureOf(thrown);
  } finally {
    reading.output.flush();
  }
}

function failureOf(thrown: unknown): FileFailure {
  return thrown instanceof Unreadable ? thrown.failure : corrupt(messageOf(thrown));
}

class FileReading implements Reading {
  readonly output: ReaderOutput;
  readonly #request: ReadRequest;
  readonly #report: (finding: Finding) => void;
  /** Bytes that may still be unpacked. */
  #allowance: number;
  /** The names of the embedded files that are open, the outermost first. */
  readonly #path: (string | undefined)[] = [];
  readonly #failures: FileFailure[] = [];
  #unreadFiles = 0;

  constructor(request: ReadRequest, report: (finding: Finding) => void) {
    this.output = new ReaderOutput(request.maxTextLength, report);
    this.#request = request;
    this.#report = report;
    this.#allowance = Math.max(request.maxBytes, MOST_EXPANSION * request.bytes.length);
  }

  /** Of several, one that Tika can mend comes first, since that is what sends a file there. */
  failure(): FileFailure | undefined {
    if (this.#unreadFiles > MOST_UNREAD_FILES) return NOT_BUILT_IN;
    const failures = this.#failures;
    const first = failures.find(({ error }) => error === "attachment_needs_tika") ?? this.output.damage ?? failures[0];
    const others = failures.filter((failure) => failure !== first && failure.embedded).length;
    return others > 0 ? { ...first, reason: `${first.reason} (and ${others} more of its files were not read)` } : first;
  }

  readonly note = (failure: FileFailure): void => {
    const name = this.#path.filter(Boolean).join("/");
    this.#failures.push(this.#path.length > 0 ? ofEmbedded(failure, name) : failure);
  };

  readonly unpack = (bytes: number): void => {
    this.#allowance -= bytes;
    if (this.#allowance < 0) throw this.#unpacksTooFar();
  };

  readonly embed = async ({ name, isNameShown, contentType, isInline, load }: EmbeddedFile): Promise<void> => {
    if (name && isNameShown) this.output.line(name);
    const end = this.output.beginEmbeddedFile();
    this.#path.push(name);
    let bytes: Buffer | undefined;
    try {
      if (this.#path.length > MOST_EMBEDDING_DEPTH) throw new Unreadable(tooLarge("is nested too deeply"));
      bytes = await load();
      const type = contentType ?? typeByName(name);
      if (bytes.length > 0 && !(isInline && identify(bytes, type).kind === "media")) await this.read(bytes, type);
    } catch (thrown) {
      const failure = failureOf(thrown);
      // The limits are the whole attachment's.
      if (failure.limit) throw thrown;
      const isForTika = failure.error === "attachment_needs_tika" && this.#request.reportsUnreadFiles;
      if (!isForTika || !bytes) this.note(failure);
      // The copy keeps the rest of the container from crossing threads with it.
      else if (++this.#unreadFiles <= MOST_UNREAD_FILES) this.#report({ unreadFile: new Uint8Array(bytes), name });
    } finally {
      this.#path.pop();
      end();
    }
  };

  /** Each reader is loaded by the first file that needs it. */
  async read(bytes: Buffer, contentType: string | undefined): Promise<void> {
    let format = identify(bytes, contentType);
    if (format.kind === "gzip") format = identify((bytes = this.#gunzip(bytes)), contentType);
    if (bytes.length === 0) throw new Unreadable(EMPTY);
    const { output } = this;
    switch (format.kind) {
      case "text":
        output.describe("format", "text/plain");
        for (const piece of decodeInPieces(bytes, format.charset)) output.add(piece);
        return;
      case "markdown":
        return (await import("./readers/markdown.ts")).readMarkdown(decode(bytes, format.charset), output);
      case "csv":
        return (await import("./readers/csv.ts")).readCsv(decode(bytes, format.charset), output);
      case "json":
        return (await import("./readers/json.ts")).readJson(decode(bytes, format.charset), output);
      case "html":
        return (await import("./readers/html.ts")).readHtml(decode(bytes, format.charset), output);
      case "xml":
        return (await import("./readers/xml.ts")).readXml(decode(bytes, format.charset), output);
      case "mail":
        return (await import("./readers/mail.ts")).readMail(bytes, this);
      case "rtf":
        return (await import("./readers/rtf.ts")).readRtf(bytes, this);
      case "pdf":
        return (await import("./readers/pdf/pdf.ts")).readPdf(bytes, this);
      case "ole":
        return (await import("./readers/ole.ts")).readOle(bytes, this);
      case "zip":
        return (await import("./readers/package.ts")).readPackage(bytes, this);
      case "gzip":
      case "media":
      case "other":
        throw new Unreadable(NOT_BUILT_IN);
      default:
        return format satisfies never;
    }
  }

  #gunzip(bytes: Buffer): Buffer {
    try {
      const unpacked = gunzipSync(bytes, { maxOutputLength: this.#request.maxBytes });
      this.unpack(unpacked.length);
      return unpacked;
    } catch (thrown) {
      throw thrown instanceof RangeError ? this.#unpacksTooFar() : thrown;
    }
  }

  #unpacksTooFar(): Unreadable {
    return new Unreadable(tooLarge("unpacks to too much", { name: "maxBytes", value: this.#request.maxBytes }));
  }
}
