/** What a database's stored indexes are to its definitions: the index of one, its previous index, or unused. */
import type { StoredIndexDetails } from "../../backend/backend.ts";
import { type DefinedIndex, defineIndex, type IndexVersion } from "../definitions/definitions.ts";
import type { DefinitionRules } from "../definitions/form.ts";
import { guessOrigin, type Origin, versionAt } from "../definitions/origin.ts";
import { type Checkpoint, checkpointOf, everyNameOf, isSameName } from "../follow/checkpoint.ts";

export interface StoredFollowedIndex extends Omit<StoredIndexDetails, "checkpoint"> {
  /** Of the definition that it was built by. It is not the stored `name` where an earlier release made digests otherwise. */
  digest: string;
  checkpoint?: Checkpoint;
  origin?: Origin;
}

/** The index that answers for a definition until the definition's own is built. */
export interface Previous extends IndexVersion {
  /** Whether fresh searches use it too. */
  answersAll: boolean;
}

export function identify(stored: StoredIndexDetails, rules: DefinitionRules): StoredFollowedIndex {
  const checkpoint = checkpointOf(stored);
  const written = checkpoint && everyNameOf(checkpoint)[0];
  const origin = checkpoint?.origin ?? (written && guessOrigin(stored.name, written, rules));
  return { ...stored, checkpoint, origin, digest: origin?.digest ?? stored.name };
}

export function isComplete({ checkpoint }: StoredFollowedIndex): boolean {
  return checkpoint !== undefined && !checkpoint.building;
}

/** The first release may have built one definition under several names, one for each time zone. The most useful counts. */
export function storedFor(digest: string, all: readonly StoredFollowedIndex[]): StoredFollowedIndex | undefined {
  const savedAt = (stored: StoredFollowedIndex): number => stored.checkpoint?.savedAt ?? 0;
  const candidates = all.filter((stored) => stored.digest === digest);
  return candidates.sort((a, b) => Number(isComplete(b)) - Number(isComplete(a)) || savedAt(b) - savedAt(a))[0];
}

/** A complete index of this very definition from before a correction of ours, or else the last one that its name led to. */
export function findPrevious(
  defined: DefinedIndex,
  all: readonly StoredFollowedIndex[],
  rules: DefinitionRules,
): Previous | undefined {
  const complete = all.filter((stored) => isComplete(stored) && stored.digest !== defined.definition?.digest);
  for (const { definition, origin } of defined.error ? [] : defined.predecessors) {
    if (storedFor(definition.digest, complete)) return { definition, origin, answersAll: true };
  }
  const uses = complete.flatMap(({ checkpoint, origin }) => {
    const written = everyNameOf(checkpoint!).find((name) => isSameName(name, defined));
    return written && origin ? [{ written, origin }] : [];
  });
  for (const { written, origin } of uses.sort((a, b) => b.written.until - a.written.until)) {
    const version = versionAt(written, origin, rules);
    if (version) return { definition: version.definition, origin, answersAll: defined.prefersPrevious };
  }
  return undefined;
}

/** The zone of a stored index that would be this version's, but for the time zone. */
export function formerTimeZone(
  { definition, origin: { timeZone } }: IndexVersion,
  all: readonly StoredFollowedIndex[],
  rules: DefinitionRules,
): string | null | undefined {
  if (timeZone === undefined) return undefined;
  return all.find(({ checkpoint, origin }) => {
    const written = checkpoint && everyNameOf(checkpoint)[0];
    if (!written || origin?.timeZone === undefined || origin.timeZone === timeZone) return false;
    return defineIndex(written, rules).definition?.digest === definition.digest;
  })?.origin?.timeZone;
}
