/** Clouseau's suites through a real CouchDB on this machine, with couch-fti as its node. No Clouseau may be running. */
import { describe } from "vitest";
import { startCouch } from "../support/couch.ts";
import { withBetterAnswers } from "./clouseau-better.ts";
import { describeSuite } from "./suite.ts";

/** CouchDB makes these replies itself, whatever its node says. */
const COUCHDB_FAULTS = ["an empty range counts as an object", "groups ignore drilldown and counts", "no function"];

const { COUCHDB_URL, COUCHDB_COOKIE } = process.env;
const canRun = Boolean(COUCHDB_URL && COUCHDB_COOKIE);
const dreyfus = canRun ? (await (await startCouch()).request("GET", "/_node/_local/_config/dreyfus")).body : {};
const settings = {
  allowLeadingWildcard: false,
  clouseau_node: dreyfus.name ?? "clouseau@127.0.0.1",
  clouseau_cookie: COUCHDB_COOKIE,
};

describe.skipIf(!canRun)("the node (skipped without a real CouchDB at COUCHDB_URL, and its COUCHDB_COOKIE)", () => {
  describe.each([1, 3])("as recorded from Clouseau, in %i shards", (count) => {
    // `shards` may go on with other parameters of the database.
    const resharded = (group) => ({ ...group, shards: String(group.shards ?? 1).replace(/^\d+/, count) });
    describeSuite("clouseau", settings, resharded);
  });

  describe("where Clouseau is at fault", () => {
    describeSuite("clouseau-faults", settings, (group) => {
      const better = withBetterAnswers(group).cases;
      return { ...group, cases: group.cases.map((each, i) => (COUCHDB_FAULTS.includes(each.name) ? each : better[i])) };
    });
  });
});
