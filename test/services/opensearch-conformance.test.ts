import { afterAll, describe } from "vitest";
import { forSidecar, withBetterAnswers } from "../conformance/clouseau-better.ts";
import { describeSuite } from "../conformance/suite.ts";
import { describeTenants } from "../http/tenants.ts";
import { clusterForFile, deleteIndexes, newPrefix } from "./opensearch-support.ts";

const url = await clusterForFile();
const SETTINGS = {
  nouveau: { allowLeadingWildcard: false },
  "nouveau-wire": { allowLeadingWildcard: false, nouveau_port: 0 },
  clouseau: { allowLeadingWildcard: false },
  "clouseau-faults": { allowLeadingWildcard: false },
};
const ADAPTERS = { clouseau: forSidecar, "clouseau-faults": (group) => forSidecar(withBetterAnswers(group)) };

describe.each(["queries", "http", "functions", "beyond", "search-box", "reports", ...Object.keys(SETTINGS)])(
  "%s",
  (suite) => {
    const prefix = newPrefix();
    afterAll(() => deleteIndexes(url, prefix));
    describeSuite(
      suite,
      { opensearch_url: url, opensearch_prefix: prefix, timeout: 60_000, ...SETTINGS[suite] },
      ADAPTERS[suite],
    );
  },
);

describe("selectors", () => {
  const prefix = newPrefix();
  afterAll(() => deleteIndexes(url, prefix));
  describeTenants({ opensearch_url: url, opensearch_prefix: prefix }, 15);
});
