/** Filters change or drop the tokens that a tokenizer made. This file runs a filter over a tokenizer's output. */
import { TermNumbers } from "../term-numbers.ts";
import type { Tokenizer } from "../tokenizers/spans.ts";
import { TokenBuffer } from "../tokens.ts";

/** What a term becomes, or `undefined` to leave it out. It must depend on the term alone. */
export type Rewrite = (term: string) => string | undefined;

const MAX_CACHED_TERMS = 40_000;
const MAX_CACHED_BYTES = 1_000_000;

/** What terms were rewritten to. It starts afresh when full, and common words are soon back. */
export class RewriteCache {
  /** Numbered as in `#terms`. */
  readonly results = new TokenBuffer();
  readonly dropped: boolean[] = [];
  readonly #terms = new TermNumbers();
  readonly #rewrite: Rewrite;
  #bytes = 0;

  constructor(rewrite: Rewrite) {
    this.#rewrite = rewrite;
  }

  /** The number of the result for token `i`. */
  lookUp(tokens: TokenBuffer, i: number): number {
    const known = this.#terms.find(tokens.bytes, tokens.bounds[i], tokens.bounds[i + 1]);
    if (known >= 0) return known;
    if (this.#terms.size === MAX_CACHED_TERMS || this.#bytes > MAX_CACHED_BYTES) {
      this.#terms.clear();
      this.results.clear();
      this.#bytes = 0;
    }
    const term = tokens.term(i);
    const result = this.#rewrite(term);
    this.#bytes += tokens.bounds[i + 1] - tokens.bounds[i];
    this.dropped[this.results.count] = result === undefined;
    this.results.add(result ?? "", 0, 0, 0);
    return this.#terms.add(term);
  }
}

const source = new TokenBuffer();

/** Rewrites each token of a tokenizer. A term that was met lately costs no string. */
export function rewriting(tokenizer: Tokenizer, rewrite: Rewrite): Tokenizer {
  let cache: RewriteCache | undefined;
  return (text, out) => {
    cache ??= new RewriteCache(rewrite);
    tokenizer(text, source);
    out.clear();
    for (let i = 0; i < source.count; i++) {
      const result = cache.lookUp(source, i);
      if (cache.dropped[result]) continue;
      const { bytes, bounds } = cache.results;
      addInPlaceOf(source, i, bytes, bounds[result], bounds[result + 1], out);
    }
    out.nextPosition = source.nextPosition;
  };
}

/** Adds to `out` a term, `bytes` from `from` up to `to`, with the position and offsets of token `i`. */
export function addInPlaceOf(
  tokens: TokenBuffer,
  i: number,
  bytes: Uint8Array,
  from: number,
  to: number,
  out: TokenBuffer,
): void {
  out.reserve(1, to - from);
  const target = out.bytes;
  const added = out.count++;
  let used = out.bounds[added];
  while (from < to) target[used++] = bytes[from++];
  out.bounds[added + 1] = used;
  out.positions[added] = tokens.positions[i];
  out.starts[added] = tokens.starts[i];
  out.ends[added] = tokens.ends[i];
}
