// clouseau-faults.json records what Clouseau gets wrong, and says in words what would be better. These are those answers.
const refused = (reason: string, error = "bad_request") => ({
  status: 400,
  body: { error, reason: `<matches>${reason}` },
});
const found = (ids: string) => ({ ids, body: { total_rows: ids.split(" ").length } });
const docs = (...ids: string[]) => ({ body: { docs: ids.map((_id) => ({ _id })) } });

export const BETTER = {
  "digits indexed as text are not found bare": found("t01 t08"),
  "nor in a range": found("t05 t07 t11"),
  "nor is a word that Java reads as a number": found("t11"),
  "a star ends a text range at the word Infinity": found("t01 t02 t03 t04 t06 t07 t08 t09 t10 t11 t12"),
  "a dash in a sort field": { body: { total_rows: 12 } },
  "capitalised text sorts as 0, without the usual error": refused("^cannot sort string field as numeric field$"),
  "a bad regex": refused("^Cannot parse"),
  "more than 1,024 clauses": { ids: "", body: { total_rows: 0 } },
  "an empty range counts as an object": { body: { ranges: { price: { all: 12, none: 0 } } } },
  "one field drilled down twice": found("t02"),
  "groups ignore drilldown and counts": {
    body: {
      total_rows: 1,
      groups: [{ by: "white", total_rows: 1, rows: [{ id: "t09" }] }],
      counts: { kind: { white: 1 } },
    },
  },
  "groups with limit 0": {
    body: { total_rows: 12, groups: Array(5).fill({ by: "<string>", total_rows: "<number>", rows: [] }) },
  },
  "a latitude out of range": refused("latitude 95"),
  "a sort given as a number": refused("^Unrecognized sort parameter: 5$"),
  "not empty": found("row1 row2"),
  empty: found("row3 row4"),
  "a facet that one shard lacks": { body: { counts: { rare: { yes: 1 } } } },
  "counts on an index without facets are left out": refused('^dim "kind" does not exist$'),
  "two numbers in one facet stop the index": found("a b c d e f"),
  "a bad termvector stops the index": found("a b c d e f"),
  "a number among text spoils phrases": found("b c d e f"),
  "an unknown analyzer": refused("klingon"),
  "no function": refused("must be a function", "invalid_design_doc"),
  klingon: refused("klingon"),
  "an analyzer with options": { body: { tokens: ["the"] } },
  "greater than a string": docs("t09", "t02"),
  "a negative number": docs("t03"),
};

/** The group with each case's recorded answer replaced by the one that `answers` has for it. */
export function withBetterAnswers(group, answers = BETTER) {
  const cases = group.cases.map(({ name, path, params, json }) => {
    if (!answers[name]) throw new Error(`No better answer is given for "${name}"`);
    return { name, path, params, json, ...answers[name] };
  });
  return { ...group, cases };
}

/** Mango's groups are not a sidecar's to answer: `_find` is CouchDB's own route. */
export function forSidecar(group) {
  if (group.name.includes("Mango")) return [];
  const lacksPartitions = String(group.shards).includes("partitioned") && !process.env.COUCHDB_URL;
  return lacksPartitions ? { ...group, skipped: "it needs a real CouchDB, at COUCHDB_URL" } : group;
}
