/** The server's main thread copies no more than this at a time. */
export const SLICE_BYTES = 2 ** 19;
/** Short pieces are joined up to this many characters before they become a slice. */
const SLICE_LENGTH = 2 ** 17;

/** Text in a form that the main thread can pass on without reading it. */
export interface LongText {
  /** In characters, like a string's. */
  length: number;
  /** Slices of the text as a JSON string in UTF-8. */
  json: Uint8Array[];
}

export function* slicesOf(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += SLICE_BYTES) yield bytes.subarray(at, at + SLICE_BYTES);
}

/** Joins pieces into one text, with no white space at its ends. A long text is never held as a string. */
export class TextBuilder {
  #length = 0;
  #unsliced = "";
  /** Held back until more text follows. */
  #trailingSpace = "";
  readonly #json: Uint8Array[] = [];

  add(piece: string): void {
    const text = this.#length === 0 ? piece.trimStart() : this.#trailingSpace + piece;
    const body = text.trimEnd();
    this.#trailingSpace = text.slice(body.length);
    this.#length += body.length;
    this.#unsliced += body;
    if (this.#unsliced.length >= SLICE_LENGTH) this.#slice(false);
  }

  /** A string if it has at most `longestString` characters. */
  finish(longestString: number): string | LongText {
    if (this.#json.length === 0 && this.#length <= longestString) return this.#unsliced;
    this.#slice(true);
    return { length: this.#length, json: this.#json };
  }

  /** Only the first slice keeps the opening quote, and only the last the closing one. */
  #slice(isLast: boolean): void {
    const quoted = Buffer.from(JSON.stringify(this.#unsliced));
    this.#json.push(...slicesOf(quoted.subarray(this.#json.length === 0 ? 0 : 1, isLast ? undefined : -1)));
    this.#unsliced = "";
  }
}
