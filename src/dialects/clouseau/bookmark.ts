/** The sidecar's bookmarks. Like CouchDB's they are opaque, and hold neither the query nor the limit. */
import { badRequest } from "./arguments.ts";
import { isOrderValue } from "./hits.ts";
import type { LastHit } from "./search.ts";

export interface ClouseauBookmark {
  /** How many rows the earlier pages had. */
  seen: number;
  /** The last of those rows. */
  after?: Required<LastHit>;
}

export const FIRST_PAGE: ClouseauBookmark = { seen: 0 };

export function encodeBookmark({ seen, after }: ClouseauBookmark): string {
  return Buffer.from(JSON.stringify(after ? [seen, after.id, after.order, after.isBestFirst] : [seen])).toString(
    "base64url",
  );
}

export function decodeBookmark(text: unknown): ClouseauBookmark {
  const [seen, id, order, isBestFirst] = typeof text === "string" ? partsOf(text) : [];
  if (typeof seen === "number" && Number.isSafeInteger(seen) && seen >= 0) {
    if (id === undefined) return { seen };
    if (typeof id === "string" && Array.isArray(order) && order.every(isOrderValue) && typeof isBestFirst === "boolean")
      return { seen, after: { order, id, isBestFirst } };
  }
  throw badRequest("Invalid bookmark parameter supplied", "Send one that this server gave, or none for the first page");
}

function partsOf(text: string): unknown[] {
  try {
    const parts: unknown = JSON.parse(Buffer.from(text, "base64url").toString());
    return Array.isArray(parts) ? parts : [];
  } catch {
    return [];
  }
}
