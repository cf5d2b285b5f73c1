/** The URLs of the dialects that CouchDB itself serves. They have one shape, and differ only in their words. */
import { DESIGN_PREFIX } from "../couch/paths.ts";
import { decodeSegment, serverSegments } from "../http/urls.ts";
import type { IndexAddress } from "../indexing/indexes.ts";
import type { IndexForm } from "./dialect.ts";

export interface CouchUrls<IndexRoute extends string> {
  /** `/{analyze}` */
  analyze: string;
  /** `/{db}/{cleanup}` */
  cleanup: string;
  /** `/{db}/_design/{ddoc}/{word}/{index}`, by route. Every other word here begins with that of `search`. */
  index: Record<IndexRoute | "search", string>;
}

/** What such a URL points at. One more segment in front of the URL names the server. */
export type CouchTarget<IndexRoute extends string> = { server?: string } & (
  { route: "analyze" } | { route: "cleanup"; database: string } | ({ route: IndexRoute } & IndexTarget)
);

export interface IndexTarget {
  database: string;
  partition?: string;
  design: string;
  index: string;
}

/** The parser reads a path that is still percent-encoded, and gives undefined if it is none of `urls`. */
export function couchUrlParser<IndexRoute extends string>(
  urls: CouchUrls<IndexRoute>,
): (path: string) => CouchTarget<IndexRoute> | undefined {
  const marker = `/${urls.index.search}`;
  const indexRoutes = new Map(Object.entries<string>(urls.index).map(([route, word]) => [word, route as IndexRoute]));

  /** Takes the URL apart from its end, which leaves at most the server in `segments`. */
  function takeTarget(segments: string[]): CouchTarget<IndexRoute> | undefined {
    const last = segments.pop()!;
    if (last === urls.analyze) return { route: "analyze" };
    const before = segments.pop();
    if (before === undefined) return undefined;
    const route = indexRoutes.get(before);
    if (route === undefined) return last === urls.cleanup ? { route: "cleanup", database: before } : undefined;
    const design = takeDesign(segments);
    const partition = segments.at(-2) === "_partition" ? segments.splice(-2)[1] : undefined;
    const database = segments.pop();
    if (design === undefined || database === undefined) return undefined;
    return { route, database, partition, design, index: last };
  }

  return (path) => {
    if (!path.includes(marker)) return undefined;
    const segments = path.split("/").filter(Boolean).map(decodeSegment);
    const target = takeTarget(segments);
    return target && segments.length <= 1 ? { ...target, server: segments[0] } : undefined;
  };
}

function takeDesign(segments: string[]): string | undefined {
  if (segments.at(-2) === "_design") return segments.splice(-2)[1];
  return segments.at(-1)?.startsWith(DESIGN_PREFIX) ? segments.pop()!.slice(DESIGN_PREFIX.length) : undefined;
}

/** Matches `urls` as CouchDB has them: with any query string, and with no server in front. */
export function couchUrlPattern({ analyze, cleanup, index }: CouchUrls<string>): RegExp {
  const name = "[^/?]+";
  const ofIndex = `(?:_partition/${name}/)?_design(?:/|%2[fF])${name}/(?:${Object.values(index).join("|")})/${name}`;
  return new RegExp(`^/(?:${analyze}|${name}/(?:${cleanup}|${ofIndex}))/?(?:\\?|$)`);
}

export function couchPath({ server, database, design, index }: IndexAddress, word: string): string[] {
  return [...serverSegments(server), database, "_design", design, word, index];
}

/** Labels that read as the end of the URL does: `{ddoc}/{word}/{index}`. */
export function couchLabels(word: string): Pick<IndexForm, "label" | "parseLabel"> {
  const pattern = new RegExp(`^(.+)/${word}/(.+)$`, "s");
  return {
    label: ({ design, index }) => `${design}/${word}/${index}`,
    parseLabel(label) {
      const [, design, index] = pattern.exec(label) ?? [];
      return design === undefined ? undefined : { design, index };
    },
  };
}
