/**
 * Where each glyph of a page stands (ISO 32000, 9.4). PDF.js has text of its own, but it drops soft hyphens and the
 * difference between a space and a gap, and it orders right-to-left text only within one string.
 */
import { type getDocumentProxy, getResolvedPDFJS } from "unpdf";

export type Pdf = Awaited<ReturnType<typeof getDocumentProxy>>;
export type PdfPage = Awaited<ReturnType<Pdf["getPage"]>>;

/** Lengths are in the page's units, measured along and across the direction of writing. */
export interface Glyph {
  /** In reading order, where one glyph stands for several characters. */
  text: string;
  start: number;
  end: number;
  baseline: number;
  /** Of the direction of writing, in radians. */
  angle: number;
  /** One em. */
  size: number;
}

type Matrix = ArrayLike<number>;

interface Font {
  fontMatrix?: Matrix;
  vertical?: boolean;
  isType3Font?: boolean;
}

/** A number moves the next glyph back, in thousandths of an em. */
type Shown = (number | { unicode: string; width: number; isSpace: boolean; vmetric?: number[] })[];

/** What `q` saves and `Q` restores. */
interface State {
  matrix: Matrix;
  fontId: string;
  fontSize: number;
  charSpacing: number;
  wordSpacing: number;
  scale: number;
  leading: number;
  rise: number;
}

const IDENTITY = [1, 0, 0, 1, 0, 0];
const NO_ANNOTATIONS = 0;
const { OPS } = await getResolvedPDFJS();

export interface PageContent {
  /** In the order in which they are drawn. */
  glyphs: Glyph[];
  /** False if the page has a font that could not be loaded. */
  isWhole: boolean;
  /** A picture covers at least a third of the page. */
  hasLargePicture: boolean;
}

export async function glyphsOf(page: PdfPage): Promise<PageContent> {
  const { fnArray, argsArray } = await page.getOperatorList({ annotationMode: NO_ANNOTATIONS });
  const interpreter = new Interpreter();
  for (let i = 0; i < fnArray.length; i++) {
    if (fnArray[i] !== OPS.showText) {
      interpreter.run(fnArray[i], argsArray[i]);
      continue;
    }
    const { fontId, fonts } = interpreter;
    if (!fonts.has(fontId)) fonts.set(fontId, await fontOf(page, fontId));
    interpreter.show(argsArray[i][0]);
  }
  const [left, bottom, right, top] = page.view;
  return {
    glyphs: interpreter.glyphs,
    isWhole: ![...interpreter.fonts.values()].includes(undefined),
    hasLargePicture: interpreter.largestUnitArea >= ((right - left) * (top - bottom)) / 3,
  };
}

/** PDF.js gives the reason in place of a font that it could not load. */
async function fontOf(page: PdfPage, id: string): Promise<Font | undefined> {
  if (id === "") return {};
  const font = await new Promise<Font | string | null>((resolve) => page.commonObjs.get(id, resolve));
  if (!font || typeof font === "string") return undefined;
  return { fontMatrix: font.fontMatrix, vertical: font.vertical, isType3Font: font.isType3Font };
}

class Interpreter {
  readonly glyphs: Glyph[] = [];
  readonly fonts = new Map<string, Font | undefined>();
  /** PDF.js leaves pictures out. But each is drawn into the unit square, and little else stretches that over a page. */
  largestUnitArea = 0;
  readonly #saved: State[] = [];
  /** For each open stretch of marked content: its first glyph, and the text that stands for its glyphs. */
  readonly #marked: { from: number; actualText: unknown }[] = [];
  /** By Type 3 font. */
  readonly #widths = new Map<string, { sum: number; count: number }>();
  #state: State = {
    matrix: IDENTITY,
    fontId: "",
    fontSize: 1,
    charSpacing: 0,
    wordSpacing: 0,
    scale: 1,
    leading: 0,
    rise: 0,
  };
  #lineMatrix: Matrix = IDENTITY;
  /** How far the text has come from the start of its line. */
  #advance = 0;

  get fontId(): string {
    return this.#state.fontId;
  }

  // oxlint-disable-next-line no-explicit-any -- each operator has arguments of its own
  run(operator: number, args: any): void {
    const state = this.#state;
    switch (operator) {
      case OPS.save:
        return void this.#saved.push({ ...state });
      case OPS.paintFormXObjectBegin:
        this.#saved.push({ ...state });
        return void (state.matrix = multiply(args[0] ?? IDENTITY, state.matrix));
      case OPS.restore:
      case OPS.paintFormXObjectEnd:
        return void (this.#state = this.#saved.pop() ?? state);
      case OPS.transform: {
        const [a, b, c, d] = (state.matrix = multiply(args, state.matrix));
        return void (this.largestUnitArea = Math.max(this.largestUnitArea, Math.abs(a * d - b * c)));
      }
      case OPS.setFont:
        return void ([state.fontId, state.fontSize] = args);
      case OPS.setGState:
        for (const [key, value] of args[0]) if (key === "Font") this.run(OPS.setFont, value);
        return;
      case OPS.setCharSpacing:
        return void (state.charSpacing = args[0]);
      case OPS.setWordSpacing:
        return void (state.wordSpacing = args[0]);
      case OPS.setHScale:
        return void (state.scale = args[0] / 100);
      case OPS.setLeading:
        return void (state.leading = args[0]);
      case OPS.setTextRise:
        return void (state.rise = args[0]);
      case OPS.beginText:
        return this.#beginLine(IDENTITY);
      case OPS.setTextMatrix:
        return this.#beginLine(args[0]);
      case OPS.setLeadingMoveText:
        state.leading = -args[1];
        return this.#move(args[0], args[1]);
      case OPS.moveText:
        return this.#move(args[0], args[1]);
      case OPS.nextLine:
        return this.#move(0, -state.leading);
      case OPS.beginMarkedContent:
      case OPS.beginMarkedContentProps:
        // `exposeActualText` has put it in the place of the content's id.
        return void this.#marked.push({ from: this.glyphs.length, actualText: args[1] });
      case OPS.endMarkedContent:
        return this.#endMarkedContent();
    }
  }

  show(shown: Shown): void {
    const { fontId, fontSize, charSpacing, wordSpacing, scale, rise } = this.#state;
    const { fontMatrix, vertical, isType3Font } = this.fonts.get(fontId) ?? {};
    const unit = fontMatrix?.[0] ?? 0.001;
    const [a, b, c, d, e, f] = multiply(this.#lineMatrix, this.#state.matrix);
    // One unit of advance, on the page. A negative font size turns the text around.
    const sign = Math.sign(fontSize) || 1;
    const [dx, dy] = vertical ? [-c * sign, -d * sign] : [a * scale * sign, b * scale * sign];
    const stretch = Math.hypot(dx, dy) || 1;
    const [x, y] = [e + c * rise, f + d * rise];
    const origin = (x * dx + y * dy) / stretch;
    const baseline = (y * dx - x * dy) / stretch;
    const angle = Math.atan2(dy, dx);
    const em = Math.abs(fontSize);
    const size = em * (isType3Font ? this.#type3Em(shown, unit) * stretch : Math.hypot(c, d)) || 1;
    const direction = vertical ? -sign : sign;
    for (const glyph of shown) {
      if (typeof glyph === "number") {
        this.#advance += ((vertical ? glyph : -glyph) * em) / 1000;
        continue;
      }
      const width = (vertical ? -(glyph.vmetric?.[0] ?? -1000) : glyph.width) * unit * em || 0;
      const start = origin + this.#advance * stretch;
      this.glyphs.push({ text: glyph.unicode, start, end: start + width * stretch, baseline, angle, size });
      this.#advance += width + direction * (charSpacing + (glyph.isSpace ? wordSpacing : 0));
    }
  }

  /** A Type 3 font has no em of its own. Letters are about half an em wide. */
  #type3Em(shown: Shown, unit: number): number {
    const widths = this.#widths.get(this.fontId) ?? { sum: 0, count: 0 };
    this.#widths.set(this.fontId, widths);
    for (const glyph of shown) {
      if (typeof glyph === "number" || !glyph.width) continue;
      widths.sum += Math.abs(glyph.width * unit);
      widths.count++;
    }
    const estimate = (2 * widths.sum) / widths.count;
    return estimate > 0.3 && estimate < 3 ? 1 : estimate;
  }

  #beginLine(matrix: Matrix): void {
    this.#lineMatrix = matrix;
    this.#advance = 0;
  }

  #move(x: number, y: number): void {
    this.#beginLine(multiply([1, 0, 0, 1, x, y], this.#lineMatrix));
  }

  /** The glyphs become one, which has the text that they stand for. */
  #endMarkedContent(): void {
    const { from = 0, actualText } = this.#marked.pop() ?? {};
    if (typeof actualText !== "string" || from >= this.glyphs.length) return;
    const glyphs = this.glyphs.splice(from);
    const widest = glyphs.reduce((best, glyph) => (glyph.end - glyph.start > best.end - best.start ? glyph : best));
    const spacing = glyphs.filter(({ start, end }) => end > start);
    const start = spacing.reduce((least, glyph) => Math.min(least, glyph.start), widest.start);
    const end = spacing.reduce((most, glyph) => Math.max(most, glyph.end), widest.end);
    this.glyphs.push({ ...widest, start, end, text: decodeTextString(actualText) });
  }
}

/** `bytes` has a character for each byte. */
function decodeTextString(bytes: string): string {
  const buffer = Buffer.from(bytes, "latin1");
  if (bytes.startsWith("\xfe\xff")) return new TextDecoder("utf-16be").decode(buffer);
  return bytes.startsWith("\xef\xbb\xbf") ? buffer.toString("utf8", 3) : bytes;
}

function multiply(m: Matrix, n: Matrix): number[] {
  return [
    m[0] * n[0] + m[1] * n[2],
    m[0] * n[1] + m[1] * n[3],
    m[2] * n[0] + m[3] * n[2],
    m[2] * n[1] + m[3] * n[3],
    m[4] * n[0] + m[5] * n[2] + n[4],
    m[4] * n[1] + m[5] * n[3] + n[5],
  ];
}
