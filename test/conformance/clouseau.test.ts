import { describe } from "vitest";
import { forSidecar, withBetterAnswers } from "./clouseau-better.ts";
import { describeSuite } from "./suite.ts";

const settings = { allowLeadingWildcard: false };

describe("as recorded from Clouseau", () => {
  describeSuite("clouseau", settings, forSidecar);
});

describe("where Clouseau is at fault", () => {
  describeSuite("clouseau-faults", settings, (group) => forSidecar(withBetterAnswers(group)));
});
