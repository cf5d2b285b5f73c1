/**
 * This folder turns text into terms. Tokenizers, filters and languages make up the analyzers that `named-analyzers.ts` names,
 * and `load.ts` builds those that a definition asks for.
 */
import { TokenBuffer } from "./tokens.ts";

export interface Analyzer {
  /** Replaces the contents of `out` with the tokens of `text`. */
  tokenize(text: string, out: TokenBuffer): void;
  /** Folds case and accents as `tokenize` would, without splitting or stemming: for wildcards and suggestions. */
  normalize(text: string): string;
  /** Says so if some of `text` will not be searchable because it is too long. Quick for text of a usual length. */
  omission?(text: string): string | undefined;
  /** The first token at a position is the word itself, unstemmed, and any others there are other ways to find it. */
  readonly keepsWordsFirst?: boolean;
  /** Makes the stems that stand beside the words, in such an analyzer that has a language. */
  readonly stemmer?: Analyzer;
  /** A term may be shorter than its word, because it is a stem. */
  readonly stems?: boolean;
  /** The endings that its stemmer takes off or changes, where those are known. */
  readonly endings?: readonly string[];
  /** The classic syntax, too, passes wildcard and fuzzy terms through `normalize`, and does not just lower their case. */
  readonly foldsPatterns?: boolean;
}

/** The analyzers of one index. */
export interface FieldAnalyzers {
  /** How `debug` names them. */
  readonly description: string;
  forField(field: string): Analyzer;
}

export interface Token {
  term: string;
  position: number;
  start: number;
  end: number;
}

const scratch = new TokenBuffer();

/** The tokens as objects, for all but the indexer's hot path. */
export function tokensOf(analyzer: Analyzer, text: string): Token[] {
  analyzer.tokenize(text, scratch);
  const tokens: Token[] = [];
  for (let i = 0; i < scratch.count; i++)
    tokens.push({
      term: scratch.term(i),
      position: scratch.positions[i],
      start: scratch.starts[i],
      end: scratch.ends[i],
    });
  return tokens;
}
