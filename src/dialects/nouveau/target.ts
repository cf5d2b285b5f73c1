import { decodeSegment } from "../../http/target.ts";

/** What one of CouchDB's Nouveau URLs points at. One more segment in front of the URL names the server. */
export type NouveauTarget = { server?: string } & (
  { route: "analyze" } | { route: "cleanup"; database: string } | ({ route: "search" | "info" } & IndexTarget)
);

export interface IndexTarget {
  database: string;
  partition?: string;
  design: string;
  index: string;
}

const DESIGN = "_design/";

/** Reads a path that is still percent-encoded. Undefined if it is none of Nouveau's. */
export function parseNouveauTarget(path: string): NouveauTarget | undefined {
  if (!path.includes("/_nouveau")) return undefined;
  const segments = path.split("/").filter(Boolean).map(decodeSegment);
  // The URL is taken apart from its end, which leaves at most the server.
  const target = takeTarget(segments);
  return target && segments.length <= 1 ? { ...target, server: segments[0] } : undefined;
}

function takeTarget(segments: string[]): NouveauTarget | undefined {
  const last = segments.pop()!;
  if (last === "_nouveau_analyze") return { route: "analyze" };
  const before = segments.pop();
  if (before === "_nouveau" || before === "_nouveau_info") {
    const design = takeDesign(segments);
    const partition = segments.at(-2) === "_partition" ? segments.splice(-2)[1] : undefined;
    const database = segments.pop();
    if (design === undefined || database === undefined) return undefined;
    return { route: before === "_nouveau" ? "search" : "info", database, partition, design, index: last };
  }
  return last === "_nouveau_cleanup" && before !== undefined ? { route: "cleanup", database: before } : undefined;
}

function takeDesign(segments: string[]): string | undefined {
  if (segments.at(-2) === "_design") return segments.splice(-2)[1];
  return segments.at(-1)?.startsWith(DESIGN) ? segments.pop()!.slice(DESIGN.length) : undefined;
}
