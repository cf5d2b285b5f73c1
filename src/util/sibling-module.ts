import { extname } from "node:path";

/** The module `name` beside the caller's, for a thread or child to run: `.ts` in the checkout, `.js` once built. */
export function siblingModule(callerUrl: string, name: string): URL {
  return new URL(name + extname(callerUrl), callerUrl);
}
