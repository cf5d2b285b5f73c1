import { hash } from "node:crypto";
import type { FtiError } from "../model/errors.ts";
import type { SortPosition, SortKey, SortValue } from "../model/search.ts";
import { badParameter } from "./parameters.ts";

/** Where a page begins: beyond `after`, with `seen` rows before it. The first page has no `after`. */
export interface Bookmark {
  seen: number;
  after?: SortPosition;
}

const START = "start";
const SEAL_LENGTH = 16;

/**
 * The position as base64url JSON, then a digest of that and of `search`, the text that tells one search from another.
 * There is no secret in it, so any server can read it; a forged one can only name another position in the same search.
 */
export function encodeBookmark({ seen, after }: Bookmark, search: string): string {
  if (!after) return START;
  const parts = [seen, after.id, after.source, after.ordinal, after.values.map(encodeValue)];
  const payload = Buffer.from(JSON.stringify(parts)).toString("base64url");
  return payload + seal(payload, search);
}

export function decodeBookmark(text: string, search: string, sort: readonly SortKey[]): Bookmark {
  if (text === START) return { seen: 0 };
  const payload = text.slice(0, -SEAL_LENGTH);
  if (text.slice(-SEAL_LENGTH) !== seal(payload, search)) throw badBookmark();
  try {
    const [seen, id, source, ordinal, encoded] = JSON.parse(Buffer.from(payload, "base64url").toString());
    const values = (encoded as (string | null)[]).map(decodeValue);
    const isWhole = [seen, source, ordinal].every((count) => Number.isSafeInteger(count) && count >= 0);
    if (isWhole && typeof id === "string" && fitsSort(values, sort))
      return { seen, after: { values, id, source, ordinal } };
  } catch {
    // Refused below, like any other that was not made here.
  }
  throw badBookmark();
}

function badBookmark(): FtiError {
  return badParameter(
    "bookmark",
    "is not one that this search gave",
    "Keep q, sort and the filters as they were, or begin with bookmark=start",
  );
}

function seal(payload: string, search: string): string {
  return hash("sha256", `${payload}\n${search}`, "base64url").slice(0, SEAL_LENGTH);
}

/** A letter for the type, then the value, since JSON holds neither bigints nor infinities. */
function encodeValue(value: SortValue): string | null {
  return value === null ? null : `${(typeof value)[0]}${value}`;
}

function decodeValue(encoded: string | null): SortValue {
  if (encoded === null) return null;
  const text = encoded.slice(1);
  if (encoded.startsWith("s")) return text;
  return encoded.startsWith("b") && text.length <= 20 ? BigInt(text) : Number(text);
}

/** The kind of a key can change between pages, when a field of numbers is given its first text. */
function fitsSort(values: SortValue[], sort: readonly SortKey[]): boolean {
  const kinds = sort.length > 0 ? sort.map((key) => key.by) : ["score" as const];
  return values.length === kinds.length && kinds.every((kind, i) => fitsKey(values[i], kind));
}

function fitsKey(value: SortValue, kind: SortKey["by"]): boolean {
  if (value === null) return kind !== "score" && kind !== "number";
  if (typeof value === "string") return kind === "string" || kind === "collated";
  if (typeof value === "bigint") return kind === "number";
  return kind !== "string" && kind !== "collated" && kind !== "doc" && !Number.isNaN(value);
}
