import type { IndexDefinition, Json } from "../../model/definition.ts";

/**
 * A change of ours to the terms or values that a definition gives. Indexes that were built without it are rebuilt in
 * the background, and answer every search until then. So where old and new rows cannot share an index, the old behaviour
 * has to stay, as the meaning of a definition that the correction has not been applied to.
 */
export interface Correction {
  /** It goes into the digest, so it can never change. */
  name: string;
  /** The parts of the definition that select the new behaviour, if any. Undefined if that would give the same index. */
  apply(definition: IndexDefinition): Partial<Pick<IndexDefinition, "function" | "analyzer">> | undefined;
}

/** Oldest first. A new one goes at the end. */
export const CORRECTIONS: readonly Correction[] = [
  {
    // `folding` evens out apostrophes, invisible marks, and spellings beyond Latin and Greek.
    name: "folding 2",
    apply: ({ analyzer }) =>
      analyzer.family === "fulltext" && mentionsFolding(analyzer.setting)
        ? { analyzer: { ...analyzer, revision: 2 } }
        : undefined,
  },
  {
    // A `string` field's length plays no part in its score. Only scores differ, so old and new rows can share an index.
    name: "nouveau strings without norms",
    apply: ({ analyzer, function: fn }) =>
      analyzer.family === "nouveau" && /["'`]string["'`]/.test(fn.source) ? {} : undefined,
  },
  {
    // A helper that nothing used could be taken for the index function. What it made is not worth making more of.
    name: "main function",
    apply: ({ function: fn }) => (hasRivalFunctions(fn.source) ? {} : undefined),
  },
];

function mentionsFolding(setting: Json): boolean {
  return /\bfolding\b/i.test(JSON.stringify(setting).replace(/\\[nrt]/g, " "));
}

const COMMENT_OR_STRING = /\/\/.*|\/\*[^]*?(?:\*\/|$)|\\[^]|"(?:[^"\\\n]|\\.)*"?|'(?:[^'\\\n]|\\.)*'?/g;

/**
 * Whether a source has several functions at its top, and not just one of them without a name. It goes by braces, since
 * only the sandbox loads a parser; a wrong yes costs one needless build. Digests depend on it, so it can never change.
 */
function hasRivalFunctions(source: string): boolean {
  let [depth, functions, nameless] = [0, 0, 0];
  const code = source.replace(COMMENT_OR_STRING, " ");
  for (const [token, inExpression, parenthesis] of code.matchAll(/[{}]|=>|([=(] *)?\bfunction\b\s*(\()?/g)) {
    if (token === "{" || token === "}") depth += token === "{" ? 1 : -1;
    else if (depth === 0) {
      functions++;
      if (parenthesis && !inExpression) nameless++;
    }
  }
  return functions > 1 && nameless !== 1;
}
