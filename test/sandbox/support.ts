import { decodeUpdates } from "../../src/model/row.ts";

export const apiOf = (dialect) => new URL(`../../src/dialects/${dialect}/function-api.ts`, import.meta.url).href;

export const fulltext = (source, more = {}) => ({ apiModule: apiOf("fulltext"), source, ...more });

/** A function that runs `body` with a new Document `d`, and returns that. */
export const adding = (body, more) => fulltext(`function(doc) { var d = new Document(); ${body}; return d; }`, more);

/** Documents without an `_id` are named d0, d1 and so on. */
export function pageOf(docs) {
  const results = docs.map((doc, i) => {
    const id = doc._id ?? `d${i}`;
    return { seq: i, id, changes: [{ rev: "1-a" }], doc: { _id: id, _rev: "1-a", ...doc } };
  });
  return Buffer.from(JSON.stringify({ results, last_seq: docs.length }));
}

let runs = 0;

/** Runs as an index of its own, unless `context` names one. */
export async function run(sandbox, fn, docs, context = {}) {
  const result = await sandbox.run(fn, pageOf(docs), { index: `index${runs++}`, ...context });
  return { ...result, updates: [...decodeUpdates(result.updates)] };
}

/** The values of an update's fields, or the name of its failure. */
export const gist = (update) =>
  update.failures?.[0].error ?? update.rows.flatMap((row) => row.fields.map((f) => f.value));
