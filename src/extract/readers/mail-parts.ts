/**
 * A message as the tree of its parts. postal-mime's own result joins the bodies, believes their charset labels and
 * drops those of attachments, so this takes the tree that it keeps. That is not in its typings.
 */
import PostalMime, { decodeWords, type Email } from "postal-mime";

export interface MailPart {
  mediaType: string;
  /** Of the content type. */
  parameters: Record<string, string | undefined>;
  disposition: string;
  filename?: string;
  /** It has a `Content-ID`, by which a body can show it. */
  hasId: boolean;
  content: Buffer;
  children: MailPart[];
}

interface ParsedHeader {
  parsed: { value: string; params: MailPart["parameters"] };
}

interface MimeNode {
  contentType: ParsedHeader;
  contentDisposition: ParsedHeader;
  contentId?: string;
  content: ArrayBuffer | null;
  childNodes: MimeNode[];
}

export async function parseMail(bytes: Buffer): Promise<{ mail: Email; root: MailPart }> {
  const parser = new PostalMime({ forceRfc822Attachments: true });
  const mail = await parser.parse(bytes);
  return { mail, root: partOf((parser as unknown as { root: MimeNode }).root) };
}

function partOf({ contentType, contentDisposition, contentId, content, childNodes }: MimeNode): MailPart {
  const filename = contentDisposition.parsed.params.filename || contentType.parsed.params.name;
  return {
    mediaType: contentType.parsed.value,
    parameters: contentType.parsed.params,
    disposition: contentDisposition.parsed.value,
    filename: filename ? decodeWords(filename) : undefined,
    hasId: Boolean(contentId),
    content: Buffer.from(content ?? new ArrayBuffer(0)),
    children: childNodes.map(partOf),
  };
}
