import { DESIGN_PREFIX } from "../../couch/paths.ts";
import { LIMITS } from "../../http/options.ts";
import { decodeSegment, LOCAL_SERVER } from "../../http/urls.ts";
import type { DefinitionName } from "../../indexing/indexes.ts";
import { FtiError } from "../../model/errors.ts";
import { fulltextForm, TRANSFORM_INDEX } from "./forms.ts";

/** What a `fulltext` URL points at: databases, perhaps an index of theirs, and perhaps a command such as `_optimize`. */
export interface UrlTarget {
  server: string;
  databases: string[];
  index?: DefinitionName;
  command?: string;
}

/** Reads any of the URL forms from a path that is still percent-encoded. Undefined if it is none of them. */
export function parseTarget(path: string): UrlTarget | undefined {
  const segments = path.slice(1, path.endsWith("/") ? -1 : undefined).split("/");
  if (segments.length < 2 || segments.includes("")) return undefined;
  const [first, second, ...rest] = segments.map(decodeSegment);
  const isHookForm = second === "_fti";
  const below = parseBelowDatabase(rest, isHookForm);
  if (!below) return undefined;
  return {
    server: isHookForm ? LOCAL_SERVER : first,
    databases: parseDatabases(isHookForm ? first : second),
    index: below.index,
    command: below.command,
  };
}

function parseBelowDatabase(segments: string[], isHookForm: boolean): Pick<UrlTarget, "index" | "command"> | undefined {
  const [first] = segments;
  if (segments.length === 1 && first === "_cleanup") return { command: first };
  // The 2009 API on a server other than `local`.
  if (first === "_fti" && !isHookForm && segments.length <= 2) return { index: TRANSFORM_INDEX, command: segments[1] };
  if (segments.length < 2) {
    const isTransform = isHookForm && (first === undefined || first.startsWith("_"));
    return isTransform ? { index: TRANSFORM_INDEX, command: first } : undefined;
  }
  if (first === "_design") return parseIndex(segments[1], segments.slice(2));
  if (first.startsWith(DESIGN_PREFIX)) return parseIndex(first.slice(DESIGN_PREFIX.length), segments.slice(1));
  return isHookForm ? parseIndex(first, segments.slice(1)) : undefined;
}

function parseIndex(design: string, below: string[]): Pick<UrlTarget, "index" | "command"> | undefined {
  if (below.length === 0 || below.length > 2) return undefined;
  return { index: { api: fulltextForm.api, design, index: below[0] }, command: below[1] };
}

function parseDatabases(list: string): string[] {
  const names = list.includes(",") ? [...new Set(list.split(","))] : [list];
  if (names.length > LIMITS.databases) {
    throw new FtiError("limit_exceeded", `A search covers at most ${LIMITS.databases} databases, not ${names.length}`);
  }
  return names;
}
