import { onTestFinished } from "vitest";
import { Atom, atom, Float, itemsOf, tuple, Tuple } from "../../src/shards/erlang/terms.ts";
import { connectPeer } from "../erlang/fake-peer.ts";
import { PORT_ONLY } from "../nouveau/support.ts";
import { startFti } from "../support/daemon.ts";

export const COOKIE = "not-to-be-shown";

/** A node that leaves the machine's epmd alone, and needs no CouchDB. */
export const NODE_ONLY = {
  couch: PORT_ONLY.couch,
  clouseau_node: "clouseau@127.0.0.1",
  clouseau_cookie: COOKIE,
  clouseau_own_epmd: true,
  clouseau_epmd_port: 0,
};

export const SHARD = "shards/00000000-7fffffff/shop.1700000000";
export const PATH = `${SHARD}/aaaa`;

export const request = (name, ...args) => (args.length === 0 ? atom(name) : tuple(atom(name), ...args));

/** JSON as CouchDB holds it. Terms pass through. */
export function termOf(json) {
  if (Array.isArray(json)) return json.map(termOf);
  if (typeof json === "number" && !Number.isInteger(json)) return new Float(json);
  if (json?.constructor !== Object) return json;
  return tuple(Object.entries(json).map(([key, value]) => tuple(key, termOf(value))));
}

/** For easy comparing: tuples become arrays, atoms strings, and floats numbers. */
export function plain(term) {
  if (term instanceof Tuple) return plain(term.items);
  if (Array.isArray(term)) return term.map(plain);
  if (term instanceof Float) return term.value;
  return term instanceof Atom ? term.name : term;
}

const NIL = atom("nil");
const SEARCH_DEFAULTS = {
  query: "*:*",
  limit: 25,
  refresh: true,
  sort: atom("relevance"),
  include_fields: NIL,
  highlight_fields: NIL,
  highlight_pre_tag: "<em>",
  highlight_post_tag: "</em>",
  highlight_number: 1,
  highlight_size: 0,
};

export function optionsOf(options) {
  return Object.entries({ ...SEARCH_DEFAULTS, ...options }).map(([key, value]) => tuple(atom(key), termOf(value)));
}

export async function statusOf(fti) {
  return (await fetch(`${fti.url}/_status`)).json();
}

export async function startNode(settings = {}) {
  const fti = await startFti({ ...NODE_ONLY, ...settings });
  onTestFinished(() => fti.close());
  return { fti, couch: await connectCouch(fti) };
}

/** Calls the node as CouchDB's dreyfus does. */
export async function connectCouch(fti, name?) {
  const peer = await connectPeer((await statusOf(fti)).clouseau.port, COOKIE, name);
  const open = async (path = PATH, analyzer = "standard") => {
    const owner = peer.newPid();
    const reply = await peer.call(atom("main"), request("open", owner, path, termOf(analyzer)));
    const [status, pid] = itemsOf(reply);
    if (status.name !== "ok") throw new Error(JSON.stringify(plain(reply)));
    const rawCall = (...items) => peer.call(pid, request(...items));
    const call = async (...items) => plain(await rawCall(...items));
    const rawSearch = (options) =>
      rawCall("search", optionsOf({ partition: NIL, after: NIL, counts: NIL, ranges: NIL, drilldown: [], ...options }));
    /** The reply's properties, with the `ids` and `orders` of its hits; or else `{error}`. */
    const search = async (options = {}) => {
      const [outcome, value] = plain(await rawSearch(options));
      if (outcome !== "ok") return { [outcome]: value };
      const found = Object.fromEntries(value);
      const ids = found.hits.map(([, , fields]) => Object.fromEntries(fields)._id);
      return { ...found, ids, orders: found.hits.map(([, order]) => order) };
    };
    /** Each field is the arguments of one `index()`. */
    const update = (id, ...fields) =>
      call(
        "update",
        id,
        fields.map(([field, value, options = {}]) => tuple(field, termOf(value), termOf(options))),
      );
    const info = async () => Object.fromEntries((await call("info"))[1]);
    return { pid, owner, call, rawCall, rawSearch, search, update, info };
  };
  const call = async (service, ...items) => plain(await peer.call(atom(service), request(...items)));
  return { peer, open, call, cleanUp: (...items) => peer.cast(atom("cleanup"), request(...items)) };
}
