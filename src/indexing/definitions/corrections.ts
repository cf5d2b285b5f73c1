import type { IndexDefinition } from "../../model/definition.ts";

/**
 * A change of ours to the terms or values that a definition gives. Indexes that were built without it are rebuilt in
 * the background, and answer every search until then. So the old behaviour has to stay, as the meaning of a definition
 * that the correction has not been applied to.
 */
export interface Correction {
  /** It goes into the digest, so it can never change. */
  name: string;
  /** The parts of the definition that select the new behaviour, or undefined if that would give the same index. */
  apply(definition: IndexDefinition): Partial<Pick<IndexDefinition, "function" | "analyzer">> | undefined;
}

/** Oldest first. A new one goes at the end. */
export const CORRECTIONS: readonly Correction[] = [];
