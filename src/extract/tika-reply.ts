import { isObject } from "../util/is-object.ts";
import { DUBLIN_CORE, type Extraction } from "./extraction.ts";
import {
  corrupt,
  EMPTY,
  ENCRYPTED,
  type FileFailure,
  ofEmbedded,
  tooLarge,
  truncated,
  UNKNOWN_TO_TIKA,
  Unreadable,
} from "./failure.ts";
import { type Finding, Findings } from "./findings.ts";
import { ReaderOutput } from "./output.ts";

/** The metadata of one file, with its text among them. */
type Part = Record<string, unknown>;

/** Each key as Tika 4 spells it, and as earlier releases do. */
const KEYS = {
  content: ["tk:content", "X-TIKA:content"],
  name: ["tk:resource-name", "resourceName"],
  parsedBy: ["tk:parsed-by", "X-TIKA:Parsed-By", "X-Parsed-By"],
  exception: ["tk:exception:container-exception", "X-TIKA:EXCEPTION:container_exception"],
  embeddedException: ["tk:exception:embedded-exception", "X-TIKA:EXCEPTION:embedded_exception"],
  writeLimit: ["tk:exception:write-limit-reached", "X-TIKA:EXCEPTION:write_limit_reached"],
  embeddedLimit: [
    "tk:exception:embedded-resource-limit-reached",
    "tk:exception:embedded-depth-limit-reached",
    "X-TIKA:EXCEPTION:embedded_resource_limit_reached",
  ],
  deadline: ["tk:exception:task-deadline-reached"],
};

/** Where Tika keeps a Dublin Core value when `dc:` has none. */
const OTHER_KEYS = new Map([
  ["date", ["dcterms:created"]],
  ["modified", ["dcterms:modified"]],
  ["language", ["Content-Language"]],
]);

export const PAST_TIKAS_TIMEOUT: FileFailure = {
  error: "attachment_too_slow",
  reason: "takes longer to read than Tika's own settings allow",
};

const NOT_UNDERSTOOD: FileFailure = {
  error: "tika_unavailable",
  reason: "got a reply from Tika that is not understood; is tika_url a Tika server of release 2, 3 or 4?",
  transient: true,
};

/**
 * Reads the reply to `PUT /rmeta/text`: the file, and then each file embedded in it. Tika reports a file's failures
 * inside it. Tika 4 sends all the text whatever we ask, so the limit is applied here.
 */
export function readTikaReply(
  body: Uint8Array,
  maxTextLength: number,
  report: (finding: Finding) => void,
): FileFailure | undefined {
  const parts = parseParts(body);
  if (!parts) return NOT_UNDERSTOOD;
  const output = new ReaderOutput(maxTextLength, report);
  describe(parts[0], output);
  try {
    for (const [i, part] of parts.entries()) {
      if (i > 0) output.beginEmbeddedFile();
      output.line(contentOf(part));
    }
    return failureOf(parts, maxTextLength);
  } catch (thrown) {
    if (thrown instanceof Unreadable) return thrown.failure;
    throw thrown;
  } finally {
    output.flush();
  }
}

export function fromTikaReply(body: Uint8Array, maxTextLength: number): Extraction {
  const findings = new Findings();
  return findings.finish(readTikaReply(body, maxTextLength, findings.add));
}

/** Undefined unless it has a key that Tika sets itself: a reply in unknown words must not pass for a file without text. */
function parseParts(body: Uint8Array): Part[] | undefined {
  try {
    const parts: unknown = JSON.parse(new TextDecoder().decode(body));
    if (!Array.isArray(parts) || parts.length === 0 || !parts.every(isObject)) return undefined;
    return valuesOf(parts[0], Object.values({ ...KEYS, name: [] }).flat()).length > 0 ? parts : undefined;
  } catch {
    return undefined;
  }
}

function valuesOf(part: Part, keys: string[]): string[] {
  return keys.flatMap((key) => part[key]).filter((value) => typeof value === "string");
}

function contentOf(part: Part): string {
  return valuesOf(part, KEYS.content).join("\n").trim();
}

function mediaTypeOf(part: Part): string | undefined {
  return valuesOf(part, ["Content-Type"])[0]?.split(";")[0];
}

function describe(file: Part, output: ReaderOutput): void {
  output.describe("format", mediaTypeOf(file));
  for (const name of DUBLIN_CORE) {
    // HTML's own spellings are passed on as they are.
    for (const key of [`dc:${name}`, ...(OTHER_KEYS.get(name) ?? []), `DC.${name}`, `dc.${name}`]) {
      if (!output.has(name)) for (const value of valuesOf(file, [key])) output.describe(name, value);
    }
  }
}

function failureOf(parts: Part[], maxTextLength: number): FileFailure | undefined {
  const reached = (keys: string[]): boolean => parts.some((part) => valuesOf(part, keys).includes("true"));
  if (reached(KEYS.writeLimit)) return truncated(maxTextLength);
  if (reached(KEYS.deadline)) return PAST_TIKAS_TIMEOUT;
  const [file, ...embedded] = parts;
  const [trace] = valuesOf(file, KEYS.exception);
  if (trace !== undefined) return fromException(trace);
  if (valuesOf(file, KEYS.parsedBy).some((parser) => parser.endsWith(".EmptyParser"))) return UNKNOWN_TO_TIKA;
  if (mediaTypeOf(file) === "application/pdf" && (parts.every(hasOnlyItsTitle) || hasBlankPages(file))) {
    return { error: "attachment_no_text", reason: "has no text, and Tika found none; a scan needs Tika with OCR" };
  }
  if (reached(KEYS.embeddedLimit)) return tooLarge("holds more files than Tika's own settings allow");
  for (const part of embedded) {
    const failure = valuesOf(part, KEYS.embeddedException).map(fromException)[0];
    const isMedia = /^(?:image|audio|video)\//.test(mediaTypeOf(part) ?? "");
    if (failure && failure !== EMPTY && !isMedia) return ofEmbedded(failure, valuesOf(part, KEYS.name)[0]);
  }
  return undefined;
}

/** Bookmarks and comments give a scan some text. Tika counts a page's characters before any OCR, which is a further parser. */
function hasBlankPages(file: Part): boolean {
  const counts = valuesOf(file, ["pdf:chars-per-page", "pdf:charsPerPage"]);
  const parsers = valuesOf(file, [...KEYS.parsedBy, "tk:parsed-by-full-set", "X-TIKA:Parsed-By-Full-Set"]);
  const hadOcr = parsers.some((parser) => !/\.(?:Default|Composite|PDF|Empty)Parser$/.test(parser));
  return counts.length > 0 && counts.every((count) => count === "0") && !hadOcr;
}

function hasOnlyItsTitle(part: Part): boolean {
  const content = contentOf(part);
  return content === "" || valuesOf(part, ["dc:title"]).some((title) => title.trim() === content);
}

/** Tika gives nothing but Java's stack trace, so the names of classes in it decide. */
function fromException(trace: string): FileFailure {
  if (/Encrypted\w*Exception|InvalidPasswordException/.test(trace)) return ENCRYPTED;
  if (/ZeroByteFileException/.test(trace)) return EMPTY;
  if (/SecureSAXException|ZipArchiveThresholdInputStream/.test(trace)) return tooLarge("unpacks to too much for Tika");
  return corrupt(trace.split("\n", 1)[0].trim());
}
