/** The fast lookup of stop words. The lists themselves are in data/stop-words/, and `stopWordsOf` in data.ts reads one. */
import { TermNumbers } from "./term-numbers.ts";

/** Words to leave out, which a tokenizer recognises by their bytes. */
export class StopWords {
  readonly #table = new TermNumbers();
  /** By first byte, a bit for each length (modulo 32) that some word has. Most terms are cleared by this alone. */
  readonly #lengths = new Int32Array(256);

  constructor(words: Iterable<string> = []) {
    for (const word of new Set(words)) {
      if (word === "") continue;
      const bytes = Buffer.from(word);
      this.#lengths[bytes[0]] |= 1 << bytes.length;
      this.#table.add(word);
    }
  }

  has(bytes: Uint8Array, start: number, end: number): boolean {
    return (this.#lengths[bytes[start]] & (1 << (end - start))) !== 0 && this.#table.find(bytes, start, end) >= 0;
  }
}
