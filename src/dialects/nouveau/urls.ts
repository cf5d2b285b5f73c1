import type { CouchTarget } from "../couch-urls.ts";

/** The key in a design document. */
export const API = "nouveau";

export const URLS = {
  analyze: "_nouveau_analyze",
  cleanup: "_nouveau_cleanup",
  index: { search: "_nouveau", info: "_nouveau_info" },
} as const;

export type NouveauTarget = CouchTarget<keyof typeof URLS.index>;
