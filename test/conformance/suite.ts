import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { judge, perform, readSuite, withDatabase } from "./run.mjs";

/**
 * Declares one test for each case of a suite. A group's cases share a database, and each may build on the one before.
 * `adapt` can change a group, drop it by giving `[]`, or give the reason why it is `skipped`.
 * If `settings` name a `nouveau_port`, the requests go there, and with a `clouseau_node` they go to CouchDB.
 */
export function describeSuite(name: string, settings = {}, adapt = (group) => group) {
  const servers = { couch: "", search: "" };
  beforeAll(async () => {
    const couch = await startCouch();
    const fti = await startFti({ couch, allowLeadingWildcard: true, ...settings });
    Object.assign(servers, {
      couch: couch.url,
      search: settings.clouseau_node ? couch.url : (fti.nouveauUrl ?? fti.url),
    });
    return () => fti.close().finally(() => couch.close());
  });
  for (const group of readSuite(fileURLToPath(new URL(`suites/${name}.json`, import.meta.url))).flatMap(adapt)) {
    describe.skipIf(group.skipped)(group.skipped ? `${group.name} (skipped: ${group.skipped})` : group.name, () => {
      declareCases(servers, group);
    });
  }
}

function declareCases(servers, group) {
  const finished = Promise.withResolvers<void>();
  let database: string;
  let removed: Promise<void>;
  let previous;
  beforeAll(async () => {
    database = await new Promise((resolve, reject) => {
      removed = withDatabase(servers.couch, group, (name) => (resolve(name), finished.promise)).catch(reject);
    });
  });
  afterAll(() => (finished.resolve(), removed));

  for (const [i, each] of group.cases.entries()) {
    test(`${i + 1}. ${each.name ?? JSON.stringify(each.params ?? each.path ?? "").slice(0, 120)}`, async () => {
      previous = await perform(servers, database, group, each, previous);
      expect(judge(each, previous)).toBeUndefined();
    });
  }
}
