/** A shard's index is named `<node>/shards/<range>/<database>.<creation time>/<signature>`. */
import type { IndexName } from "../backend/backend.ts";
import { FtiError } from "../model/errors.ts";

/** It starts the name of each group, which keeps a protocol's indexes apart from all others in the backend. */
export type Protocol = "nouveau" | "clouseau";

/** A group holds the indexes of one shard, so that deleting the shard need not list every index. */
export function storedName(protocol: Protocol, name: string): IndexName {
  return { group: `${protocol} ${stemOf(name) ?? ""}`, name };
}

export function isOfProtocol(protocol: Protocol, { group }: IndexName): boolean {
  return group.startsWith(`${protocol} `);
}

/** The group of every name below `pattern`, if they share one. */
export function groupBelow(protocol: Protocol, pattern: string): string | undefined {
  const stem = stemOf(pattern);
  return stem === undefined || stem.includes("*") ? undefined : `${protocol} ${stem}`;
}

/** What comes before the creation time. A database's name has no dot. */
function stemOf(name: string): string | undefined {
  const shards = name.indexOf("/shards/");
  const dot = shards < 0 ? -1 : name.indexOf(".", shards);
  return dot < 0 ? undefined : name.slice(0, dot);
}

/** Whether the index's shard holds the whole database. */
export function isOnlyShard(name: string): boolean {
  return name.split("/")[2] === "00000000-ffffffff";
}

/** A name is never used as a file's path, so these could do no harm. But they can only be a mistake. */
export function checkName(name: string): void {
  if (!name.split("/").some((part) => part === "" || part === "." || part === "..")) return;
  throw new FtiError("bad_request", `${JSON.stringify(name)} is no index name: a part of it is empty, "." or ".."`);
}

/** Whether a cleanup of `pattern` that keeps the signatures `kept` removes the index. */
export function isToRemove(name: string, pattern: string, kept: ReadonlySet<string>): boolean {
  return liesBelow(name, pattern) && !kept.has(signatureOf(name));
}

function signatureOf(name: string): string {
  return name.slice(name.lastIndexOf("/") + 1);
}

/** Whether `name` is `pattern` or lies below it. A `*` stands for any text without a slash. */
function liesBelow(name: string, pattern: string): boolean {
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
