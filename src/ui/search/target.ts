import type { FieldEntry } from "../../http/ui/replies.ts";
import type { PageDialect } from "./dialects.ts";

/** The index that is being searched. */
export interface SearchedIndex {
  /** Below the server's root. */
  path: string;
  dialect: PageDialect;
  fields: FieldEntry[];
  /** Absent if `_suggest` needs no `field`. */
  suggestField?: string;
  /** False while it is being built or has failed. Searches then take it as it is. */
  isCurrent: boolean;
}

export function isDate(name: string, fields: FieldEntry[]): boolean {
  return fields.some((field) => field.name === name && field.kinds.includes("date"));
}
