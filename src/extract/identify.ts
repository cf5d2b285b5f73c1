import { type Charset, decode, detectCharset } from "./charset.ts";

type BinaryKind = "pdf" | "rtf" | "zip" | "ole" | "gzip" | "mail" | "media" | "other";
export type TextKind = "text" | "markdown" | "csv" | "json" | "html" | "xml";

/** `media` is a picture, a sound or a film. Like `other`, it has no built-in reader. */
export type Format = { kind: BinaryKind } | ({ kind: TextKind } & Charset);

const HEAD_BYTES = 8192;
/** A page may open with a long comment, and a mail with many headers. */
const LONG_HEAD_BYTES = 2 ** 17;

const SIGNATURES: [kind: BinaryKind, start: RegExp][] = [
  ["zip", /^PK(?:\x03\x04|\x05\x06|\x07\x08)/],
  ["ole", /^\xd0\xcf\x11\xe0/],
  ["gzip", /^\x1f\x8b\x08/],
  ["rtf", /^(?:\xef\xbb\xbf)?\s*\{\\u?rtf/],
  ["pdf", /^(?:\xef\xbb\xbf)?\s*%PDF-/],
  // Some programs write a few lines before the header, which PDF viewers pass over.
  ["pdf", /^[^]{1,1024}%PDF-\d\.\d\s[^]{0,200}\d+ \d+ obj/],
  ["media", /^(?:\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM[^]{4}\0{4}|\xd7\xcd\xc6\x9a|\x01\0\0\0[^]{36} EMF)/],
  ["media", /^(?:ID3[\x02-\x04]|OggS\0|RIFF[^]{4}(?:WAVE|WEBP|AVI )|\0\0[^]{2}ftyp)/],
  // PostScript is written in letters that are not its text. A tar archive of text files has few other bytes.
  ["other", /^(?:%!PS|[^]{257}ustar[\0 ])/],
];

const MEDIA_TYPES: [kind: TextKind, mediaType: RegExp][] = [
  ["markdown", /^text\/(?:x-)?(?:web-)?markdown$/],
  // Browsers on Windows label CSV as a workbook.
  ["csv", /[/-](?:csv|tsv|(?:tab|comma)-separated-values)$|^application\/vnd\.ms-excel$/],
  ["json", /[/+-](?:nd)?json(?:l|lines|-seq)?$/],
];

const TYPES_BY_ENDING = new Map([
  ["csv", "text/csv"],
  ["tsv", "text/csv"],
  ["md", "text/markdown"],
  ["markdown", "text/markdown"],
  ["json", "application/json"],
  ["jsonl", "application/json"],
  ["ndjson", "application/json"],
  ["htm", "text/html"],
  ["html", "text/html"],
  ["xhtml", "text/html"],
  ["eml", "message/rfc822"],
]);

const HTML_TAG =
  /^<(?:!doctype\s+html|html|head|body|meta|title|script|style|link|div|span|table|h[1-6]|p|ul|ol|br|b|i|font|center|iframe|a(?=\s+href))[\s/>]/i;
const HTML_DOCUMENT = /^<(?:!doctype\s+html|html)[\s>]/i;
const PROLOG = /^(?:\s+|<\?[^>]*>|<!--[^]*?-->)*/;
const CONTROLS = /[\0-\x06\x0e-\x19\x1c-\x1f]/g;
const MARKDOWN_BLOCK = /\n\r?\n(?:#{1,6} \S|```)/;

/** A mailbox starts each message with a `From` line, and Apple Mail with its length. */
const MAIL_HEADERS = /^(?:\xef\xbb\xbf)?\s*(?:From .*\r?\n|\d+ *\r?\n)?((?:[!-9;-~]+:.*\r?\n(?:[ \t].*\r?\n)*)+)/;
const MAIL_HEADER =
  /^(?:from|to|subject|date|received|message-id|return-path|mime-version|content-transfer-encoding):/gim;

const JSON_START =
  /^\s*(?:\[\s*)*(?:\{\s*"(?:[^"\\\n]|\\.)*"\s*:|\[\s*(?:"(?:[^"\\\n]|\\.)*"|-?[\d.]+)\s*(?:,|\]\s*$))/;

/** The bytes decide. The declared type only chooses between readings that the bytes allow. */
export function identify(bytes: Buffer, contentType = ""): Format {
  const raw = bytes.toString("latin1", 0, HEAD_BYTES);
  const mediaType = contentType.split(";")[0].trim().toLowerCase();
  if (isMail(bytes.toString("latin1", 0, LONG_HEAD_BYTES), mediaType)) return { kind: "mail" };
  const signed = SIGNATURES.find(([, start]) => start.test(raw));
  if (signed) return { kind: signed[0] };

  const charset = detectCharset(bytes, /charset\s*=\s*["']?([\w:.-]+)/i.exec(contentType)?.[1]);
  const head = decode(bytes.subarray(0, /^\s*<!--/.test(raw) ? LONG_HEAD_BYTES : HEAD_BYTES), charset.charset);
  const kind = textKindOf(head.replace(CONTROLS, ""), mediaType);
  const isMarkup = (kind === "html" || kind === "xml") && /^[\s\0-\x1f]*<[!?a-z]/i.test(head);
  if (isMarkup || isText(head, mediaType)) return { kind, ...charset };
  return { kind: /^(?:image|audio|video)\//.test(mediaType) ? "media" : "other" };
}

/** A file in an archive has no content type, only a name. */
export function typeByName(name: string | undefined): string | undefined {
  return TYPES_BY_ENDING.get(/\.(\w+)(?:\.gz)?$/i.exec(name ?? "")?.[1].toLowerCase() ?? "");
}

/** Random bytes have one control character in ten. A log may hold a few, or be padded with zeros. */
function isText(head: string, mediaType: string): boolean {
  const declared = mediaType.startsWith("text/");
  const content = declared ? head.split("\0\0\0\0", 1)[0] : head;
  const controls = content.match(CONTROLS)?.length ?? 0;
  if (content.length < head.length && controls > 0) return false;
  return content.length > 0 && controls <= content.length / 50 + (declared ? 1 : 0);
}

/** A memo may also start with `From:` and `Subject:`, so it takes a header that only a mail program writes. */
function isMail(head: string, mediaType: string): boolean {
  const headers = MAIL_HEADERS.exec(head)?.[1];
  if (headers === undefined) return false;
  if (/^(?:message|multipart)\/|mbox$|mimearchive$/.test(mediaType)) return true;
  const isByProgram =
    /^(?:received|message-id|return-path|mime-version|content-type|content-transfer-encoding):|=\?[\w-]+\?[bq]\?/im;
  const count = headers.match(MAIL_HEADER)?.length ?? 0;
  return (
    /^content-type:\s*multipart\//im.test(headers) ||
    (count >= 2 && (isByProgram.test(headers) || head.startsWith("From ")))
  );
}

function textKindOf(head: string, mediaType: string): TextKind {
  const start = head.replace(PROLOG, "");
  const declared = MEDIA_TYPES.find(([, pattern]) => pattern.test(mediaType))?.[0];
  if (declared === "markdown") return declared;
  if (HTML_DOCUMENT.test(start)) return "html";
  if (/^\s*<\?xml\s/.test(head)) return mediaType.includes("html") ? "html" : "xml";
  if (mediaType.includes("html")) return "html";
  if (/[/+]xml$/.test(mediaType) && start.startsWith("<")) return "xml";
  if (HTML_TAG.test(start)) return MARKDOWN_BLOCK.test(start) ? "markdown" : "html";
  const root = /^<(?:!DOCTYPE\s+)?([\p{L}_][\p{L}\d:._-]*)(?:\s[^>]*)?>/u.exec(start);
  if (root && /<\/[\p{L}_]|\/>/u.test(start)) return MARKDOWN_BLOCK.test(start) ? "markdown" : "xml";
  if (declared) return declared;
  if (JSON_START.test(head)) return "json";
  return looksLikeCsv(head) ? "csv" : "text";
}

/**
 * Most lines have the same number of commas or semicolons, with no space after them as in prose. One that stands
 * between digits may be part of a number, so it counts only in a line that has others too. Tabs part words anyway.
 */
function looksLikeCsv(head: string): boolean {
  const lines = head
    .replace(/(?<=^|[,;\n])"(?:[^"]|"")*"(?=[,;\r\n]|$)/g, "_")
    .split(/\r\n?|\n/, 50)
    .filter(Boolean);
  return [/,(?! )/g, /;(?! |$)/g].some((delimiter) => {
    const cells = lines.filter((line) =>
      line.replace(/\b\d{1,3}(?:,\d{3})+\b(?!,)|^[^,]*\d,\d[^,]*$/g, "").match(delimiter),
    );
    const byCount = Map.groupBy(lines, (line) => line.match(delimiter)?.length ?? 0);
    return [...byCount].some(
      ([count, same]) =>
        count > 0 && same.length >= Math.max(2, 0.6 * lines.length) && same.some((line) => cells.includes(line)),
    );
  });
}
