import type { Failure } from "../../model/row.ts";

const SHOWN_LENGTH = 60;

/** Thrown while a document's rows are built, to leave that document out of the index and list it in `_errors`. */
export class Rejection extends Error {
  readonly failure: Failure;

  constructor(error: "bad_value" | "bad_option" | "bad_result" | "limit_exceeded", reason: string) {
    super(reason);
    this.failure = { error, reason };
  }
}

/** A value from a function, short enough for a message. */
export function shown(value: unknown): string {
  if (typeof value === "string") {
    return JSON.stringify(value.length > SHOWN_LENGTH ? `${value.slice(0, SHOWN_LENGTH)}…` : value);
  }
  if (typeof value !== "object" || value === null) return String(value).slice(0, SHOWN_LENGTH);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : "a Date";
  return Array.isArray(value) ? "an array" : "an object";
}
