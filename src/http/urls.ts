import { FtiError } from "../model/errors.ts";

/** The server of the URL forms that name none. */
export const LOCAL_SERVER = "local";
/** Where CouchDB 1.x's proxy handler was mounted. Every route is also served below it. */
export const PROXY_MOUNT = "/_fti";

export function decodeSegment(segment: string): string {
  if (!segment.includes("%")) return segment;
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new FtiError("bad_request", `"${segment}" in the path is not percent-encoded UTF-8`);
  }
}

/** The start of a path in which the server is optional. */
export function serverSegments(server: string): string[] {
  return server === LOCAL_SERVER ? [] : [server];
}

export function withoutQuery(url: string): string {
  const mark = url.indexOf("?");
  return mark < 0 ? url : url.slice(0, mark);
}

/** The URL with `mount` taken off its front, or undefined if it does not lie below it. */
export function urlBelow(mount: string, url: string): string | undefined {
  if (!url.startsWith(mount)) return undefined;
  const rest = url.slice(mount.length);
  if (rest.startsWith("/")) return rest;
  return rest === "" || rest.startsWith("?") ? `/${rest}` : undefined;
}

/** Drops the scheme and host, which a client sends if it takes us for a proxy. */
export function withoutOrigin(url: string): string {
  return url.startsWith("/") ? url : url.replace(/^https?:\/\/[^/?]*\/?/i, "/");
}

export function noSuchRoute(url: string): FtiError {
  return new FtiError("not_found", `There is nothing at ${withoutQuery(url)}`, {
    hint: `An index is at /${LOCAL_SERVER}/{db}/_design/{ddoc}/{index}`,
  });
}
