/** Why a file's text is missing or incomplete. */
import { type LimitReached, remedy } from "./limits.ts";

/** The names are stable: `_errors` shows them. */
export const ATTACHMENT_ERRORS = [
  "attachment_missing",
  "attachment_empty",
  "attachment_corrupt",
  "attachment_encrypted",
  "attachment_too_large",
  "attachment_too_slow",
  "attachment_truncated",
  "attachment_unsupported",
  "attachment_no_text",
  "attachment_needs_tika",
  "tika_unavailable",
] as const;

export type AttachmentError = (typeof ATTACHMENT_ERRORS)[number];

/** The errors that a limit can cause. */
export const LIMIT_ERRORS = [
  "attachment_too_large",
  "attachment_too_slow",
  "attachment_truncated",
] as const satisfies AttachmentError[];

export interface FileFailure {
  error: AttachmentError;
  /** Completes a sentence that starts with the file's name: "is empty". */
  reason: string;
  /** The file is worth reading again once this limit has been raised. */
  limit?: LimitReached;
  /** The same file may do better another time, so the result is not cached. */
  transient?: true;
  /** The failure is that of a file inside this one. */
  embedded?: true;
}

/** Thrown by a reader that knows why it cannot go on. */
export class Unreadable extends Error {
  readonly failure: FileFailure;

  constructor(failure: FileFailure) {
    super(failure.reason);
    this.failure = failure;
  }
}

/** The failure of a file that holds the one that failed. `name` is the inner file's, where it has one. */
export function ofEmbedded(failure: FileFailure, name: string | undefined): FileFailure {
  const file = name ? JSON.stringify(name.slice(-200)) : "a file";
  return { ...failure, reason: `holds ${file}, which ${failure.reason}`, embedded: true };
}

export const EMPTY: FileFailure = { error: "attachment_empty", reason: "is empty" };

export const ENCRYPTED: FileFailure = {
  error: "attachment_encrypted",
  reason: "is encrypted; attach a copy without a password",
};

export const NOT_BUILT_IN: FileFailure = {
  error: "attachment_needs_tika",
  reason: "is in a format that is not built in; set tika_url to have it read",
};

export const UNKNOWN_TO_TIKA: FileFailure = {
  error: "attachment_unsupported",
  reason: "is in a format that Tika cannot read",
};

export function corrupt(detail: string): FileFailure {
  return { error: "attachment_corrupt", reason: `is damaged: ${detail.slice(0, 300)}` };
}

/** With `limit`, the reason goes on to name the setting. */
export function tooLarge(reason: string, limit?: LimitReached): FileFailure {
  return limit ? pastLimit("attachment_too_large", reason, limit) : { error: "attachment_too_large", reason };
}

export function outOfMemory(memoryMB: number): FileFailure {
  return tooLarge("needs too much memory to read", { name: "memoryMB", value: memoryMB });
}

export function tooSlow(timeoutMs: number): FileFailure {
  return pastLimit("attachment_too_slow", "takes too long to read", { name: "timeoutMs", value: timeoutMs });
}

export function truncated(maxTextLength: number): FileFailure {
  return pastLimit("attachment_truncated", "is indexed only in part", { name: "maxTextLength", value: maxTextLength });
}

function pastLimit(error: AttachmentError, reason: string, limit: LimitReached): FileFailure {
  return { error, reason: `${reason}; ${remedy(limit)}`, limit };
}
