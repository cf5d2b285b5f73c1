import { getSystemErrorMap } from "node:util";
import { messageOf } from "../model/errors.ts";

/** Such as "no space left on device (ENOSPC)". Node's own message would show a client the server's paths. */
export function systemReason(thrown: unknown): string {
  const known = getSystemErrorMap().get((thrown as NodeJS.ErrnoException).errno ?? 0);
  return known ? `${known[1]} (${known[0]})` : messageOf(thrown);
}
