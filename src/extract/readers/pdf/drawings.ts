/** A shorter stream costs little, whatever it holds. */
const LONG_STREAM_BYTES = 2 ** 18;
const SAMPLE_BYTES = 2 ** 16;

/** A text object, or an operator that builds, paints or colours a path, with its numbers. */
const TEXT_OR_DRAWING = /\bBT\b[^]*?\sET\b|(?<=\s)(?:[-\d.]+\s+){0,6}(?:re|rg|RG|[mlcvyhSsfFBbnWwgGkK]\*?)(?=\s)/g;

/**
 * Blanks the lines and shapes of a map or a plan, in place. PDF.js would hold a kilobyte or two for each, and they
 * move no text. A stream may also be a font or a file, so it is left alone unless most of its start is drawing.
 */
export function withoutDrawings(stream: Buffer): Buffer {
  if (stream.length < LONG_STREAM_BYTES) return stream;
  let drawn = 0;
  for (const { length } of drawingsIn(stream.subarray(0, SAMPLE_BYTES))) drawn += length;
  if (drawn < SAMPLE_BYTES / 2) return stream;
  for (const drawing of drawingsIn(stream)) drawing.fill(" ");
  return stream;
}

function* drawingsIn(stream: Buffer): Generator<Buffer> {
  for (const { 0: match, index } of stream.toString("latin1").matchAll(TEXT_OR_DRAWING)) {
    if (!match.startsWith("BT")) yield stream.subarray(index, index + match.length);
  }
}
