import { hash } from "node:crypto";
import type { IndexDefinition } from "../../model/definition.ts";
import type { SearchContext, SearchedIndex } from "./search-context.ts";

const definitionTags = new WeakMap<IndexDefinition, string>();
/** The last tag is kept to save hashing, since most searches are of the same index, in the same state, as the one before. */
let latest = { text: "", etag: "" };

/**
 * Covers all but the request itself that can change a reply, and also its filters: a proxy may add a selector to a URL
 * that a browser has cached for another user. `versions` default to those that searches see now.
 */
export function etagOf(
  { settings, version }: SearchContext["app"],
  indexes: readonly SearchedIndex[],
  filterFingerprint: string,
  versions?: readonly number[],
): string {
  let text = `${version} ${settings.limit} ${settings.allowLeadingWildcard} ${settings.lowercaseExpandedTerms}`;
  for (const [i, { index, definition }] of indexes.entries()) {
    text += ` ${index.state.uuid} ${versions?.[i] ?? index.state.version} ${definitionTag(definition)}`;
  }
  text += filterFingerprint;
  if (text !== latest.text) latest = { text, etag: hash("sha256", text).slice(0, 16) };
  return latest.etag;
}

function definitionTag(definition: IndexDefinition): string {
  let tag = definitionTags.get(definition);
  if (!tag) {
    const { digest, defaultField, scoringFunctions, fields, synonyms } = definition;
    tag = hash("sha256", JSON.stringify([digest, defaultField, [...scoringFunctions], fields, synonyms])).slice(0, 16);
    definitionTags.set(definition, tag);
  }
  return tag;
}
