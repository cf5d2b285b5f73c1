import { testProtocol } from "../clouseau-node/protocol.ts";
import { clusterForFile, prefixForTest } from "./opensearch-support.ts";

const url = await clusterForFile();

testProtocol(() => ({ opensearch_url: url, opensearch_prefix: prefixForTest(url), timeout: 60_000 }));
