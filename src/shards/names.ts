/** CouchDB names a shard's index `<node>/shards/<range>/<database>.<creation time>/<signature>`. */
import type { IndexName } from "../backend/backend.ts";
import { FtiError } from "../model/errors.ts";

/** Sets these groups apart from those of the indexes that follow a feed. */
const GROUP_MARK = "nouveau ";

/** All that a cleanup can touch lies in one group, so that it need not list every index. */
export function storedName(name: string): IndexName {
  return { group: GROUP_MARK + (stemOf(name) ?? ""), name };
}

export function isShardIndex({ group }: IndexName): boolean {
  return group.startsWith(GROUP_MARK);
}

/** The group of every name below `pattern`, if they share one. */
export function groupBelow(pattern: string): string | undefined {
  const stem = stemOf(pattern);
  return stem === undefined || stem.includes("*") ? undefined : GROUP_MARK + stem;
}

/** What comes before the creation time. A database's name has no dot. */
function stemOf(name: string): string | undefined {
  const shards = name.indexOf("/shards/");
  const dot = shards < 0 ? -1 : name.indexOf(".", shards);
  return dot < 0 ? undefined : name.slice(0, dot);
}

/** A name never becomes a path, but one that tries to climb is a mistake worth reporting. */
export function checkName(name: string): void {
  if (!name.split("/").some((part) => part === "" || part === "." || part === "..")) return;
  throw new FtiError("bad_request", `${JSON.stringify(name)} is no index name: a part of it is empty, "." or ".."`);
}

export function signatureOf(name: string): string {
  return name.slice(name.lastIndexOf("/") + 1);
}

/** Whether `name` is `pattern` or lies below it. A `*` stands for any text without a slash. */
export function liesBelow(name: string, pattern: string): boolean {
  const parts = name.split("/");
  return pattern.split("/").every((glob, i) => i < parts.length && fitsGlob(parts[i], glob));
}

function fitsGlob(text: string, glob: string): boolean {
  const [first, ...pieces] = glob.split("*");
  const last = pieces.pop();
  if (last === undefined) return text === glob;
  let at = first.length;
  for (const piece of pieces) {
    const found = text.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length;
}
