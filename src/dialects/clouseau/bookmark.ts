/** The sidecar's bookmarks. Like CouchDB's they are opaque, and hold neither the query nor the limit. */
import { badRequest } from "./arguments.ts";
import type { OrderValue } from "./hits.ts";

export interface Bookmark {
  /** How many rows the earlier pages had. */
  seen: number;
  /** The last of those rows. */
  after?: { order: OrderValue[]; id: string };
}

export const FIRST_PAGE: Bookmark = { seen: 0 };

export function encodeBookmark({ seen, after }: Bookmark): string {
  return Buffer.from(JSON.stringify(after ? [seen, after.id, after.order] : [seen])).toString("base64url");
}

export function decodeBookmark(text: unknown): Bookmark {
  const [seen, id, order] = typeof text === "string" ? partsOf(text) : [];
  if (typeof seen === "number" && Number.isSafeInteger(seen) && seen >= 0) {
    if (id === undefined) return { seen };
    if (typeof id === "string" && Array.isArray(order) && order.every(isOrderValue))
      return { seen, after: { order, id } };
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

function isOrderValue(value: unknown): value is OrderValue {
  return value === null || typeof value === "string" || Number.isFinite(value);
}
