import { afterAll, describe } from "vitest";
import { describeSuite } from "../conformance/suite.ts";
import { describeTenants } from "../http/tenants.ts";
import { clusterForFile, deleteIndexes, newPrefix } from "./opensearch-support.ts";

const url = await clusterForFile();
const SETTINGS = {
  nouveau: { allowLeadingWildcard: false },
  "nouveau-wire": { allowLeadingWildcard: false, nouveau_port: 0 },
};

describe.each(["queries", "http", "functions", "beyond", "nouveau", "nouveau-wire", "search-box"])("%s", (suite) => {
  const prefix = newPrefix();
  afterAll(() => deleteIndexes(url, prefix));
  describeSuite(suite, { opensearch_url: url, opensearch_prefix: prefix, timeout: 60_000, ...SETTINGS[suite] });
});

describe("selectors", () => {
  const prefix = newPrefix();
  afterAll(() => deleteIndexes(url, prefix));
  describeTenants({ opensearch_url: url, opensearch_prefix: prefix }, 15);
});
