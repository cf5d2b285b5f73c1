import { describe } from "vitest";
import { withBetterAnswers } from "./clouseau-better.ts";
import { describeSuite } from "./suite.ts";

const settings = { allowLeadingWildcard: false };

/** Mango's groups are not a sidecar's to answer: `_find` is CouchDB's own route. */
function forSidecar(group) {
  if (group.name.includes("Mango")) return [];
  const lacksPartitions = String(group.shards).includes("partitioned") && !process.env.COUCHDB_URL;
  return lacksPartitions ? { ...group, skipped: "it needs a real CouchDB, at COUCHDB_URL" } : group;
}

describe("as recorded from Clouseau", () => {
  describeSuite("clouseau", settings, forSidecar);
});

describe("where Clouseau is at fault", () => {
  describeSuite("clouseau-faults", settings, (group) => forSidecar(withBetterAnswers(group)));
});
