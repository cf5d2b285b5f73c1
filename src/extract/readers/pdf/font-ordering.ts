const SIMPLIFIED_MAP = "/UniGB-";
/** A font's dictionary holds its widths, and is seldom longer than this. */
const LONGEST_FONT_BYTES = 2 ** 13;

/**
 * ReportLab pairs its Traditional Chinese font with the map for Simplified Chinese, so PDF.js numbers the glyphs by one
 * collection and names them by another. This gives such a font the map's collection, in place. Nothing moves.
 */
export function withMatchingOrderings(bytes: Uint8Array): Uint8Array {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let at = file.indexOf(SIMPLIFIED_MAP); at >= 0; at = file.indexOf(SIMPLIFIED_MAP, at + 1)) {
    const from = Math.max(0, at - LONGEST_FONT_BYTES);
    const around = file.toString("latin1", from, at + LONGEST_FONT_BYTES);
    const start = Math.max(0, around.lastIndexOf(" obj", at - from));
    const ordering = /(?<=\/Ordering\s*)\(CNS1\)/.exec(around.slice(start, around.indexOf("endobj", at - from)));
    if (ordering) file.write("(GB1) ", from + start + ordering.index, "latin1");
  }
  return bytes;
}
