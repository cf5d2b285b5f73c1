/** Arguments arrive as any JSON, from a request's body or from CouchDB. These checks refuse them in Clouseau's words. */
import { FtiError } from "../../model/errors.ts";

export function badRequest(reason: string, hint?: string): FtiError {
  return new FtiError("bad_request", reason, { hint });
}

/** Undefined if the argument is unset. Each name is given once. */
export function namesOf(value: unknown, argument: string): string[] | undefined {
  if (value == null) return undefined;
  if (isStrings(value)) return [...new Set(value)];
  throw badRequest(`${JSON.stringify(value)} is not a valid ${argument} query`, "Give a JSON list of field names");
}

export function isStrings(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}
