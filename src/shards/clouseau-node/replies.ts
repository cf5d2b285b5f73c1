import { isFtiError } from "../../model/errors.ts";
import type { Log } from "../../model/log.ts";
import { clip } from "../../http/errors.ts";
import { atom, type Term, tuple } from "../erlang/terms.ts";

export const OK = atom("ok");

export function ok(...values: Term[]): Term {
  return tuple(OK, ...values);
}

/** `[{Atom, Value}]`, without the values that are undefined. */
export function propertyList(properties: Record<string, Term | undefined>): Term[] {
  return Object.entries(properties).flatMap(([key, value]) => (value === undefined ? [] : [tuple(atom(key), value)]));
}

export function errorReply(thrown: unknown, log: Log): Term {
  return tuple(atom("error"), errorReason(thrown, log));
}

/**
 * CouchDB turns these into the statuses 400, 503 and 500. Hints are left out, since clients compare the reason with
 * Clouseau's. An unexpected error is logged, and not shown.
 */
export function errorReason(thrown: unknown, log: Log): Term {
  if (!isFtiError(thrown) || thrown.error === "internal") {
    log.error({ err: thrown }, "A request from CouchDB failed");
    return tuple(atom("internal_server_error"), "An unexpected fault; couch-fti's log has it");
  }
  return tuple(atom(thrown.status < 500 ? "bad_request" : "service_unavailable"), clip(thrown.message));
}

/** An exit with this reason makes CouchDB open the index again, and repeat the searches that were waiting for it. */
export function retryReason(why: string): Term {
  return tuple(atom("exit"), atom(why));
}
