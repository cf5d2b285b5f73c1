/** Reads `If-None-Match`. Its tags may be bare, as couchdb-lucene gave them, or quoted or weakened by a proxy. */
export function matchesEtag(ifNoneMatch: string, etag: string): boolean {
  return ifNoneMatch.split(",").some((tag) => [etag, "*"].includes(tag.trim().replace(/^(?:W\/)?"?|"$/g, "")));
}
