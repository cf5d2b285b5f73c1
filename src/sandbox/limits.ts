import { MB } from "../util/units.ts";

/** What a function may make of one document. */
export const LIMITS = {
  rows: 100_000,
  values: 2_000_000,
  fieldNames: 10_000,
  nameLength: 1024,
  /** In all its values together. */
  characters: 64_000_000,
  /** Of one unanalysed value, as in Lucene. */
  termBytes: 32_766,
  /** Of a log line, or of an error that a function threw. */
  messageLength: 1000,
  /** Per page. */
  logLines: 100,
  /** Per page, and in the log per index. */
  warnings: 20,
} as const;

export const MOST_UPDATE_BYTES_PER_PAGE = 256 * MB;
