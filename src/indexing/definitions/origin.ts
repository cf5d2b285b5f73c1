/** Works out which definition a stored index was built by, so that it is found again after the rules have changed. */
import type { StringTypeVersion } from "../../model/definition.ts";
import { defineIndex, digestOf, type IndexVersion, type WrittenIndex } from "./definitions.ts";
import type { DefinitionRules } from "./form.ts";
import { everyTimeZone, systemTimeZone } from "./time-zone.ts";

/** With a definition as it is written, this gives the very index again. Checkpoints store it. */
export interface Origin {
  digest: string;
  /** The server's. */
  stringTypeVersion: StringTypeVersion;
  /** Absent where the zone cannot matter. */
  timeZone?: string | null;
}

/** Undefined if this version of couch-fti cannot make that index. */
export function versionAt(written: WrittenIndex, origin: Origin, rules: DefinitionRules): IndexVersion | undefined {
  const { stringTypeVersion, timeZone } = origin;
  const defined = defineIndex(written, { ...rules, stringTypeVersion, timeZone });
  if (defined.error) return undefined;
  return [defined, ...defined.predecessors].find(({ definition }) => definition.digest === origin.digest);
}

/**
 * For an index of the first release, whose checkpoint has no origin. It was stored under a digest that always covered
 * the time zone, so the settings are found by trying them all, the likeliest first.
 */
export function guessOrigin(storedName: string, written: WrittenIndex, rules: DefinitionRules): Origin | undefined {
  const uncorrected = (stringTypeVersion: StringTypeVersion, timeZone: string | null): IndexVersion | undefined => {
    const defined = defineIndex(written, { ...rules, corrections: [], stringTypeVersion, timeZone });
    return defined.error ? undefined : defined;
  };
  for (const zones of [() => [systemTimeZone()], everyTimeZone]) {
    for (const stringTypeVersion of new Set([rules.stringTypeVersion, 1, 2] as const)) {
      const definition = uncorrected(stringTypeVersion, "UTC")?.definition;
      const zone = definition && zones().find((each) => digestOf(written.api, definition, each) === storedName);
      if (zone !== undefined) return uncorrected(stringTypeVersion, zone)?.origin;
    }
  }
  return undefined;
}
