/** An index that is declared by `fields`, and so has no function. */
import type { Selector } from "./selector.ts";

export const FIELD_TYPES = ["text", "exact", "number", "date", "geo"] as const;
export const MAX_WEIGHT = 1e6;

/** The default field of such an index. It stands for every text field. */
export const ALL_TEXT = "_text";

export interface DeclaredField {
  /** Keys with dots between them. `*` or a final `.*` stands for all that lies below, each value under its own path. */
  path: string;
  type: (typeof FIELD_TYPES)[number];
  weight: number;
  store: boolean;
}

/** All that decides what such an index makes of a document. */
export interface FieldMapping {
  fields: Omit<DeclaredField, "weight">[];
  selector?: Selector;
}

/** What every path that a wildcard covers starts with, or undefined if the path is no wildcard. */
export function wildcardPrefixOf(path: string): string | undefined {
  return path === "*" || path.endsWith(".*") ? path.slice(0, -1) : undefined;
}

/** The declaration of just that name, or else of the narrowest wildcard that covers it. */
export function declarationOf<Field extends { path: string }>(
  fields: readonly Field[],
  name: string,
): Field | undefined {
  let narrowest: Field | undefined;
  for (const field of fields) {
    if (field.path === name) return field;
    const prefix = wildcardPrefixOf(field.path);
    if (prefix !== undefined && name.startsWith(prefix) && field.path.length > (narrowest?.path.length ?? 0))
      narrowest = field;
  }
  return narrowest;
}
