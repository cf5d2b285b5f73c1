import type { CouchTarget } from "../couch-urls.ts";

/** The key in a design document. */
export const API = "indexes";

export const URLS = {
  analyze: "_search_analyze",
  cleanup: "_search_cleanup",
  index: { search: "_search", info: "_search_info", diskSize: "_search_disk_size" },
} as const;

export type ClouseauTarget = CouchTarget<keyof typeof URLS.index>;
