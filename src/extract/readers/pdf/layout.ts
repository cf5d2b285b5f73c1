/** From glyphs to lines of words. A PDF need not have spaces, so the gaps decide. Distances here are in ems. */
import type { Glyph } from "./glyphs.ts";
import { inReadingOrder, RIGHT_TO_LEFT } from "./reading-order.ts";

const WORD_GAP = 0.13;
/** Joined scripts place their letters freely, so only a wide gap ends a word in a line that has spaces. */
const WIDE_WORD_GAP = 0.3;
/** Letters are never spaced out further than this. */
const COLUMN_GAP = 1.15;
/** Letters that are closer than this touch. */
const TOUCHING = 0.03;
/** Kerning and accents move back by less. */
const BACKWARDS = -0.9;
const NEXT_LINE = 0.6;
const SUPERSCRIPT = 0.2;

const LETTER = /^[\p{L}\p{M}]+$/u;
const MARK = /^\p{M}+$/u;
const IDEOGRAPH = /[\u2e80-\ua4cf\uff00-\uffef]/;
/** Ligatures, the shapes of Arabic letters, and radicals that fonts give for the ideographs that look the same. */
const PRESENTATION_FORMS = /[\ufb00-\ufdff\ufe70-\ufefc\u2e80-\u2fd5]/g;
/** The stroke that lengthens Arabic words to fill a line, and glyphs that have no character. */
const FILLERS = /[\u0640\0]/g;

/** TeX draws an accent, and then the letter below it. */
const ACCENTS = new Map(
  [..."`´ˆ˜¯˘˙¨˚˝ˇ¸˛"].map((accent, i) => [
    accent,
    "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327\u0328"[i],
  ]),
);

/** A glyph that is not a space. */
interface Letter {
  text: string;
  /** To the letter before it. Infinity where a word surely ends. */
  gap: number;
}

/** One string for each line, in the order in which the page draws them. */
export function layOut(glyphs: Glyph[]): string[] {
  return linesOf(glyphs).flatMap((line) => [textOf(line), ...typedOutWords(line)]);
}

function textOf(line: Glyph[]): string {
  const isRightToLeft = line.some(({ text }) => RIGHT_TO_LEFT.test(text));
  const hasSpaces = line.some(({ text }) => text === " ");
  const letters = lettersOf(isRightToLeft ? fromLeftToRight(line) : line);
  if (!isRightToLeft) closeUpSpacedLetters(letters);
  const wordGap = isRightToLeft && hasSpaces ? WIDE_WORD_GAP : WORD_GAP;
  const parts: string[] = [];
  for (const { text, gap } of letters) {
    if (gap > wordGap && parts.length > 0) parts.push(" ");
    parts.push(text);
  }
  const text = (isRightToLeft ? inReadingOrder(parts) : parts).join("");
  return text
    .replace(/\u00ad[-\u2010]$/, "\u00ad")
    .replace(PRESENTATION_FORMS, (form) => form.normalize("NFKC").trim())
    .replace(FILLERS, "");
}

/** A heading that was typed with a space after each letter may also be a row of letters, so it is given both ways. */
function typedOutWords(line: Glyph[]): string[] {
  const typed = line
    .map(({ text }) => text)
    .join("")
    .trim();
  return /^(?:\p{LC} +){4,}\p{LC}$/u.test(typed) ? [typed.replace(/ ( *)/g, "$1")] : [];
}

function linesOf(glyphs: Glyph[]): Glyph[][] {
  const lines: Glyph[][] = [];
  let last: Glyph | undefined;
  for (const glyph of glyphs) {
    if (glyph.text === "") continue;
    // A mark may stand far above its letter.
    const isMark = glyph.text >= "\u0300" && MARK.test(glyph.text);
    if (!last || (!isMark && !isOnOneLine(last, glyph))) lines.push([]);
    lines.at(-1)!.push(glyph);
    if (!isMark || !last) last = glyph;
  }
  return lines;
}

function isOnOneLine(a: Glyph, b: Glyph): boolean {
  return Math.abs(a.angle - b.angle) < 0.01 && Math.abs(a.baseline - b.baseline) < NEXT_LINE * Math.max(a.size, b.size);
}

/** Programs draw right-to-left text in any order. Each mark joins the letter that it stands on. */
function fromLeftToRight(line: Glyph[]): Glyph[] {
  const middle = ({ start, end }: Glyph): number => (start + end) / 2;
  const bases = line.filter(({ text }) => !MARK.test(text)).sort((a, b) => middle(a) - middle(b));
  const letters = bases.filter(({ text }) => text.trim() !== "");
  for (const mark of line.filter(({ text }) => MARK.test(text))) {
    const at = middle(mark) + 0.05 * mark.size;
    const base = letters.find(({ end }) => end > at) ?? letters.at(-1);
    if (base) base.text += mark.text;
  }
  return bases;
}

function lettersOf(line: Glyph[]): Letter[] {
  const letters: Letter[] = [];
  let last: Glyph | undefined;
  let space: Glyph | undefined;
  for (const glyph of line) {
    const { text } = glyph;
    if (text.trim() === "") {
      space = glyph;
      continue;
    }
    if (!last) letters.push({ text, gap: Infinity });
    else if (text >= "\u0300" && MARK.test(text)) {
      letters.at(-1)!.text += text;
      last = { ...last, end: Math.max(last.end, glyph.end) };
      continue;
    } else if (overlap(last, glyph) > 0.5 && (ACCENTS.has(last.text) || ACCENTS.has(text))) {
      const isAccentFirst = ACCENTS.has(last.text);
      const [letter, accent] = isAccentFirst ? [text, last.text] : [last.text, text];
      letters.at(-1)!.text = letter.replace("ı", "i") + ACCENTS.get(accent);
      if (!isAccentFirst) continue;
    } else if (text !== last.text || overlap(last, glyph) < 0.8) {
      // Otherwise it is the same glyph drawn again, to look bold.
      letters.push({ text, gap: gapBetween(last, glyph, space) });
    }
    last = glyph;
    space = undefined;
  }
  return letters;
}

/** As a share of the narrower glyph. */
function overlap(a: Glyph, b: Glyph): number {
  return (Math.min(a.end, b.end) - Math.max(a.start, b.start)) / Math.min(a.end - a.start, b.end - b.start) || 0;
}

function gapBetween(last: Glyph, next: Glyph, space: Glyph | undefined): number {
  const gap = (next.start - last.end) / Math.min(last.size, next.size);
  // Some programs draw a space and then the next letter on top of it.
  const isSpaceCovered = space && space.end - space.start > WORD_GAP * space.size && Math.abs(gap) < TOUCHING;
  if ((space && !isSpaceCovered) || gap < BACKWARDS || gap > COLUMN_GAP) return Infinity;
  if (isFootnoteNumber(next, last) || isFootnoteNumber(last, next)) return Infinity;
  return gap > WORD_GAP && IDEOGRAPH.test(last.text) && IDEOGRAPH.test(next.text) ? 0 : gap;
}

function isFootnoteNumber(glyph: Glyph, beside: Glyph): boolean {
  const isRaised = glyph.baseline - beside.baseline > SUPERSCRIPT * beside.size;
  return isRaised && glyph.size < 0.9 * beside.size && /\d/.test(glyph.text);
}

/** Takes the spacing of a heading such as `W O R K` out of its gaps, which leaves only those between its words. */
function closeUpSpacedLetters(letters: Letter[]): void {
  let spacing = 0;
  const undecided: Letter[][] = [];
  for (const stretch of splitBefore(letters, ({ gap }) => gap === Infinity)) {
    if (isSpacedOut(stretch, 3)) spacing = closeUp(stretch);
    else undecided.push(stretch);
  }
  for (const stretch of undecided) {
    // Short words and numbers are known by having the same spacing as the words beside them.
    if (spacing > 0 && stretch.slice(1).every(({ gap }) => gap > TOUCHING && gap < spacing + WORD_GAP))
      closeUp(stretch);
    else for (const run of loneLetters(stretch)) if (isSpacedOut(run, 4)) closeUp(run);
  }
}

function isSpacedOut(letters: Letter[], fewest: number): boolean {
  if (letters.length < fewest) return false;
  const apart = letters.slice(1).filter(({ gap }) => gap > TOUCHING).length;
  if (apart < 0.8 * (letters.length - 1)) return false;
  return letters.filter(({ text }) => LETTER.test(text)).length >= Math.max(fewest, 0.6 * letters.length);
}

/** Gives the spacing that it took out. */
function closeUp([, ...letters]: Letter[]): number {
  const spacing = letters.map(({ gap }) => gap).sort((a, b) => a - b)[(letters.length - 1) >> 1];
  for (const letter of letters) letter.gap -= spacing;
  return spacing;
}

/** The runs of letters that have a gap on both sides, within ordinary text. */
function loneLetters(letters: Letter[]): Letter[][] {
  const runs: Letter[][] = [[]];
  for (const [i, letter] of letters.entries()) {
    if (letter.gap > TOUCHING && (letters[i + 1]?.gap ?? Infinity) > TOUCHING) runs.at(-1)!.push(letter);
    else if (runs.at(-1)!.length > 0) runs.push([]);
  }
  return runs;
}

function splitBefore<T>(items: T[], startsPart: (item: T) => boolean): T[][] {
  const parts: T[][] = [];
  for (const item of items) {
    if (parts.length === 0 || startsPart(item)) parts.push([]);
    parts.at(-1)!.push(item);
  }
  return parts;
}
