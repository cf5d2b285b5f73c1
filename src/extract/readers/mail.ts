import { isUtf8 } from "node:buffer";
import PostalMime, { type Address, type Attachment, type Email } from "postal-mime";
import { decode, detectCharset, redecodeWestern } from "../charset.ts";
import { ENCRYPTED } from "../failure.ts";
import type { ReaderOutput } from "../output.ts";
import { readHtml } from "./html.ts";
import type { Reading } from "./reading.ts";

/** Parts that no person reads: signatures, and what a saved page needs in order to be shown. */
const NOT_TEXT =
  /^(?:font\/|text\/css$)|(?:-signature|pgp-keys|script|font-\w+|fontobject|ms-officetheme|x-mso|applefile)$/;
const ENCRYPTED_PART = /^application\/pgp-encrypted$/;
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

async function readMessage(bytes: Buffer, { output, embed, note }: Reading): Promise<void> {
  const mail = await PostalMime.parse(withUtf8Headers(bytes), { forceRfc822Attachments: true });
  describe(mail, output);
  output.line(mail.subject ?? "");
  for (const people of [mail.from, mail.to, mail.cc, mail.bcc]) output.line(namesOf(people).join(", "));
  // The HTML has the plain parts too, except those that are only an alternative to it.
  const before = output.length;
  if (mail.html) readHtml(redecodeWestern(mail.html), output);
  if (mail.text && (!mail.html || mail.text.length > 3 * (output.length - before)))
    output.line(redecodeWestern(mail.text));

  for (const part of mail.attachments) {
    if (ENCRYPTED_PART.test(part.mimeType)) return note(ENCRYPTED);
    if (NOT_TEXT.test(part.mimeType) && (isInline(part) || part.mimeType.endsWith("signature"))) continue;
    await embed({
      name: part.filename ?? undefined,
      contentType:
        part.mimeType === "application/octet-stream" || part.mimeType === "text/plain" ? undefined : part.mimeType,
      isNameShown: !isInline(part),
      isInline: isInline(part),
      load: () => Buffer.from(part.content as ArrayBuffer),
    });
  }
}

function isInline({ disposition, related }: Attachment): boolean {
  return related === true || disposition !== "attachment";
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
