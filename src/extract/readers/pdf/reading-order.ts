/** Hebrew, Arabic, Syriac and Thaana, and their presentation forms; not the Arabic digits, which run left to right. */
export const RIGHT_TO_LEFT =
  /[\u05d0-\u05f4\u0620-\u064a\u066e-\u06d5\u06fa-\u07b1\u08a0-\u08c9\ufb1d-\ufdff\ufe70-\ufefc]/;

// A line is described by one character for each glyph: Right-to-left, Left-to-right, Number, Separator, or a dot.
const RIGHT_TO_LEFT_SPAN = /R(?:[^L]*R)?/g;
const LEFT_TO_RIGHT_RUN = /(?:N+S)*N*L(?:[^R]*[LN])?|N+(?:SN+)*|[^]/g;

/**
 * Undoes Unicode's bidirectional algorithm, as far as words and numbers go. `glyphs` are a line's, from left to right.
 * The line runs the way that most of its letters do.
 */
export function inReadingOrder(glyphs: string[]): string[] {
  const classes = glyphs.map(classOf).join("");
  const reversed = (start: number, end: number): string[] =>
    [...classes.slice(start, end).matchAll(LEFT_TO_RIGHT_RUN)]
      .map(({ 0: run, index }) => glyphs.slice(start + index, start + index + run.length).join(""))
      .reverse();
  if (classes.split("R").length >= classes.split("L").length) return reversed(0, glyphs.length);
  const ordered: string[] = [];
  let at = 0;
  for (const { 0: span, index } of classes.matchAll(RIGHT_TO_LEFT_SPAN)) {
    ordered.push(glyphs.slice(at, index).join(""), reversed(index, (at = index + span.length)).join(""));
  }
  return [...ordered, glyphs.slice(at).join("")];
}

function classOf(glyph: string): string {
  if (RIGHT_TO_LEFT.test(glyph)) return "R";
  if (/\p{L}/u.test(glyph)) return "L";
  if (/\p{N}/u.test(glyph)) return "N";
  return /[-.,:/٫٬]/.test(glyph) ? "S" : ".";
}
