import type { Index } from "../../backend/backend.ts";

const FAILURES_AT_ONCE = 10_000;

/** The documents that the index lists with any of these errors, each once. */
export async function idsWithFailures(index: Index, errors: readonly string[]): Promise<string[]> {
  const ids = new Set<string>();
  for (const error of errors) {
    for (let skip = 0, isLast = false; !isLast; skip += FAILURES_AT_ONCE) {
      const { rows } = await index.failures({ skip, limit: FAILURES_AT_ONCE, error });
      for (const { id } of rows) ids.add(id);
      isLast = rows.length < FAILURES_AT_ONCE;
    }
  }
  return [...ids];
}
