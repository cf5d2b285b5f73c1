/** What `couch-fti check` says of OpenSearch. Loaded only when `opensearch_url` is set. */
import { checkCluster, type ClusterReport } from "../backend/opensearch/check.ts";
import type { Settings } from "../config/settings.ts";
import { createLog } from "../server/logger.ts";
import { openSearchOptionsOf } from "../server/opensearch.ts";
import { homeOfIndexes } from "../server/parts.ts";
import { counted } from "./terminal/output.ts";

export async function reportOnCluster(settings: Settings): Promise<{ report: ClusterReport; lines: string[] }> {
  const report = await checkCluster(openSearchOptionsOf(settings, await createLog("silent", "json", process.stderr)));
  const verdict = report.usable
    ? `usable; version ${report.version}, ${counted(report.data_nodes!, "data node")}, health ${report.health}`
    : `CANNOT BE USED. ${report.problem}`;
  return {
    report,
    lines: [`${homeOfIndexes(settings)}: ${verdict}`, ...report.notes.map((note) => `  note: ${note}`)],
  };
}
