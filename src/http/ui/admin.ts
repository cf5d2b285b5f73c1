import { isIP } from "node:net";
import { FtiError } from "../../model/errors.ts";
import { callerOfRequest, type RequestContext } from "../request-context.ts";
import { serverOf } from "./session.ts";

/** Whatever `auth` says, CouchDB must take the caller for someone who may write the design documents. */
export async function requireAdmin(context: RequestContext, database: string): Promise<void> {
  const { access } = serverOf(context);
  const caller = callerOfRequest(context.request);
  const doing = "asking CouchDB about access";
  await context.waitFor(Promise.resolve(access.check(caller, { level: "databaseAdmin", database })), doing);
  if (isOwnName(context.request.headers.host) || (await context.waitFor(access.nameOf(caller), doing)) !== null) return;
  throw new FtiError(
    "forbidden",
    "This CouchDB takes everyone for an admin, so indexes cannot be tried or saved by host name",
    {
      hint: "Open the page at localhost or at an IP address, or give CouchDB an admin",
    },
  );
}

/** Guards against DNS rebinding: another site can point its own name at us, but cannot be `localhost` or an IP address. */
function isOwnName(host: string | undefined): boolean {
  const name = URL.parse(`http://${host ?? ""}`)?.hostname ?? "";
  return name === "localhost" || isIP(name.replace(/^\[|\]$/g, "")) !== 0;
}
