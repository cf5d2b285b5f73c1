/**
 * Browsers draw Arabic and Indic scripts with glyphs that have no character, and give the text as the `ActualText` of
 * the marked content around them. Of that dictionary PDF.js passes on only `MCID`, so we rename the key before it looks.
 */
import { deflateSync, inflateSync } from "node:zlib";

const KEY = "/ActualText";
/** The rest of a dictionary of marked content, from the value of its `ActualText`. */
const MARKED_CONTENT = /^\s*(?:<[\s\da-f]*>|\((?:[^\\)]|\\[^])*\))[^<>]*>>\s*BDC/i;
/** PDF.js unpacks a shorter stream itself, where `DirectDecompression` does not see it. */
const SHORT_STREAM_BYTES = 1024;

/** Changes `content` in place, and keeps its length. */
export function exposeActualText(content: Buffer): Buffer {
  for (let at = content.indexOf(KEY); at >= 0; at = content.indexOf(KEY, at + 1)) {
    const rest = content.toString("latin1", at + KEY.length, at + 500);
    if (MARKED_CONTENT.test(rest)) content.write("/MCID".padEnd(KEY.length), at, "latin1");
  }
  return content;
}

/** A copy of a PDF, with the key renamed in the streams that are short or not packed. Nothing in it moves. */
export function withActualTextExposed(original: Buffer): Uint8Array {
  const copy = new Uint8Array(original);
  const file = exposeActualText(Buffer.from(copy.buffer));
  for (let at = file.indexOf("stream"); at >= 0; at = file.indexOf("stream", at + 1)) {
    const start = at + (file[at + 6] === 0x0d ? 8 : 7);
    // The first byte of zlib's format names the method in its lower half.
    const length =
      (file[start] & 15) === 8 ? file.subarray(start, start + SHORT_STREAM_BYTES + 16).indexOf("endstream") : -1;
    if (length > 0) repack(file.subarray(start, start + length));
  }
  return copy;
}

function repack(stream: Buffer): void {
  try {
    const content = inflateSync(stream);
    if (!content.includes(KEY)) return;
    const shorter = exposeActualText(content)
      .toString("latin1")
      .replace(/\/MCID {6,7}/g, "/MCID");
    const packed = deflateSync(Buffer.from(shorter, "latin1"), { level: 9 });
    // The stream is followed by a line end.
    if (packed.length < stream.length) packed.copy(stream);
  } catch {
    // It is encrypted or damaged, which is for PDF.js to say.
  }
}
