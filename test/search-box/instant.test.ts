import { beforeAll, describe } from "vitest";
import { startCouch } from "../support/couch.ts";
import { startFti } from "../support/daemon.ts";
import { declareInstantTests } from "./instant-cases.ts";

describe("syntax=instant", () => {
  const servers = {};
  beforeAll(async () => {
    const couch = await startCouch();
    const fti = await startFti({ couch });
    Object.assign(servers, { couch, fti });
    return () => fti.close().finally(() => couch.close());
  });
  declareInstantTests(servers);
});
