import { isUtf8 } from "node:buffer";
import type { Address, Email } from "postal-mime";
import { decode, detectCharset } from "../charset.ts";
import { corrupt, ENCRYPTED } from "../failure.ts";
import { typeByName } from "../identify.ts";
import { ReaderOutput } from "../output.ts";
import { readHtml } from "./html.ts";
import { type MailPart, parseMail } from "./mail-parts.ts";
import type { Reading } from "./reading.ts";

/** Parts that no person reads: signatures, and what a saved page needs in order to be shown. */
const NOT_TEXT =
  /^(?:font\/|text\/css$)|(?:-signature|pgp-keys|(?:java|ecma|vb|j)script|font-\w+|fontobject|ms-officetheme|x-mso|applefile)$/;
const WORD = /[\p{L}\p{M}\p{N}]+/gu;
/** In a mailbox, such a line starts each message. The header after it tells it from a line of a letter. */
const MAILBOX_SEPARATOR = /(?<=^|\n)From .*\r?\n(?=[!-9;-~]+:)/g;

/** A MIME message: a mail (eml, emlx), a saved web page (MHT), or a mailbox of several (mbox). */
export async function readMail(bytes: Buffer, reading: Reading): Promise<void> {
  const messages = messagesIn(bytes);
  if (messages.length === 1) return readMessage(messages[0], reading);
  reading.output.describe("format", "application/mbox");
  for (const message of messages) await reading.embed({ contentType: "message/rfc822", load: () => message });
}

function messagesIn(file: Buffer): Buffer[] {
  const [lead, length] = /^(?:\xef\xbb\xbf)?\s*(?:(\d+) *\r?\n)?/.exec(file.toString("latin1", 0, 1000))!;
  const bytes = file.subarray(lead.length, length ? lead.length + Number(length) : undefined);
  const starts =
    bytes.toString("latin1", 0, 5) === "From " ? [...bytes.toString("latin1").matchAll(MAILBOX_SEPARATOR)] : [];
  if (starts.length === 0) return [bytes];
  return starts.map(({ 0: line, index }, i) => bytes.subarray(index + line.length, starts[i + 1]?.index));
}

async function readMessage(bytes: Buffer, reading: Reading): Promise<void> {
  const { output } = reading;
  const { mail, root } = await parseMail(withUtf8Headers(withFoldedHeaders(bytes)));
  describe(mail, output);
  output.line(mail.subject ?? "");
  for (const people of [mail.from, mail.to, mail.cc, mail.bcc]) output.line(namesOf(people).join(", "));
  await readPart(root, reading);
}

async function readPart(part: MailPart, reading: Reading): Promise<void> {
  const { mediaType, children } = part;
  if (isBody(part)) return readBody(part, reading.output);
  if (!mediaType.startsWith("multipart/")) return readAttachment(part, reading);
  if (mediaType === "multipart/encrypted") return reading.note(ENCRYPTED);
  if (children.length === 0 && /\S/.test(part.content.toString("latin1"))) {
    reading.note(corrupt("its parts are not marked as its header says"));
    return readBody(part, reading.output);
  }
  const isPlain = (child: MailPart): boolean => isBody(child) && child.mediaType === "text/plain";
  const alternatives = mediaType === "multipart/alternative" ? children.filter(isPlain) : [];
  const others = children.filter((child) => !alternatives.includes(child));
  for (const child of others) await readPart(child, reading);
  if (alternatives.length === 0) return;
  // A plain alternative mostly repeats the HTML, so only its lines with a further word are added.
  const known = wordsOfBodies(others);
  for (const line of alternatives.flatMap((plain) => textOf(plain).split("\n"))) {
    if (wordsIn(line).some((word) => !known.has(word))) reading.output.line(line);
  }
}

function isBody({ mediaType, disposition, filename }: MailPart): boolean {
  return disposition !== "attachment" && !filename && /^text\/(?:plain|html)$/.test(mediaType);
}

function readBody(part: MailPart, output: ReaderOutput): void {
  output.separate();
  if (part.mediaType === "text/html") readHtml(textOf(part), output);
  else output.add(textOf(part));
  output.separate();
}

/** A part's label is trusted as far as an attachment's is. With `delsp`, a line that ends in a space may break a word. */
function textOf({ content, parameters: { charset, delsp } }: MailPart): string {
  const text = decode(content, detectCharset(content, charset).charset);
  return delsp?.toLowerCase() === "yes" ? text.replace(/(?<!^--) \r?\n/gm, "") : text;
}

function wordsIn(text: string): string[] {
  return text.toLowerCase().match(WORD) ?? [];
}

function wordsOfBodies(parts: MailPart[]): Set<string> {
  const words = new Set<string>();
  const output = new ReaderOutput(Infinity, (finding) => {
    if ("text" in finding) for (const word of wordsIn(finding.text)) words.add(word);
  });
  const visit = (part: MailPart): void => (isBody(part) ? readBody(part, output) : part.children.forEach(visit));
  parts.forEach(visit);
  output.flush();
  return words;
}

async function readAttachment(part: MailPart, { embed }: Reading): Promise<void> {
  const { mediaType, parameters, disposition, filename, hasId, content } = part;
  const isMedia = /^(?:image|audio|video)\//.test(mediaType);
  const isInline = disposition !== "attachment" || (hasId && isMedia);
  if (NOT_TEXT.test(mediaType) && (isInline || mediaType.endsWith("signature"))) return;
  const isVague = mediaType === "application/octet-stream" || mediaType === "text/plain";
  const type = (isVague && typeByName(filename)) || mediaType;
  await embed({
    name: filename,
    contentType: parameters.charset ? `${type}; charset=${parameters.charset}` : type,
    isNameShown: !(isInline && isMedia),
    isInline,
    load: () => content,
  });
}

/** A header that goes on in a line without an indent would end the headers, and hide those that say how to decode the body. */
function withFoldedHeaders(bytes: Buffer): Buffer {
  const text = bytes.toString("latin1", 0, 2 ** 17);
  const headers = text.slice(0, /\n\r?\n/.exec(text)?.index ?? 0);
  const last = [...headers.matchAll(/\ncontent-(?:type|transfer-encoding):/gi)].at(-1)?.index ?? 0;
  const folded = headers.slice(0, last).replace(/\n(?![ \t]|--|[!-9;-~]+[ \t]*:)/g, "\n ");
  return folded.length === last ? bytes : Buffer.concat([Buffer.from(folded, "latin1"), bytes.subarray(last)]);
}

/** Old mail programs write the subject in the charset of the body, without encoding it. */
function withUtf8Headers(bytes: Buffer): Buffer {
  const text = bytes.toString("latin1", 0, 2 ** 17);
  const headers = bytes.subarray(0, /\n\r?\n/.exec(text)?.index ?? 0);
  if (isUtf8(headers)) return bytes;
  const { charset } = detectCharset(headers, /charset\s*=\s*"?([\w:.-]+)/i.exec(text)?.[1]);
  return Buffer.concat([Buffer.from(decode(headers, charset)), bytes.subarray(headers.length)]);
}

function describe(mail: Email, output: ReaderOutput): void {
  const contentType = mail.headers.find(({ key }) => key === "content-type")?.value ?? "";
  const isPage = /^multipart\/related/i.test(contentType) && !mail.to;
  output.describe("format", isPage ? "multipart/related" : "message/rfc822");
  output.describe("title", mail.subject);
  output.describe("subject", mail.subject);
  if (!isPage) for (const sender of namesOf(mail.from)) output.describe("creator", sender);
  if (mail.date) output.describe("date", new Date(mail.date));
}

function namesOf(people: Address | Address[] | undefined): string[] {
  return [people ?? []]
    .flat()
    .flatMap(({ name, address, group }) =>
      group ? namesOf(group) : name && address ? `${name} <${address}>` : name || address,
    );
}
